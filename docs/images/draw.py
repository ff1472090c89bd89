"""Draws the pictures of methods.md from one simulated trial."""

from pathlib import Path

import torch
from matplotlib.figure import Figure

import eegprism
from eegprism import render
from eegprism.render.rpsd_map import SEED_GRID

CHANNELS = tuple(name for name in SEED_GRID if name != ".")
STUDY = eegprism.Simulation(channels=CHANNELS, planted=("F3",), seconds=20, effect=2.5, seed=2)
TRIAL = next(trial for trial in STUDY.source().trials() if trial.label == "positive")
SIGNAL, F3 = torch.tensor(TRIAL.recording.signal)[None], CHANNELS.index("F3")


def image(renderer: render.Renderer, seconds: float, scaled: bool = False) -> torch.Tensor:
    windows = SIGNAL[..., : int(128 * seconds)]
    renderer.build(CHANNELS, 128, windows.shape[-1])
    if scaled:
        renderer.fit(renderer.measure(windows))
    return renderer(windows)[0]


def save(name: str, pictures: dict[str, torch.Tensor], width: float = 2.6) -> None:
    figure = Figure(figsize=(width * len(pictures), 2.2), layout="constrained")
    for place, (title, picture) in enumerate(pictures.items(), start=1):
        axes = figure.add_subplot(1, len(pictures), place, xticks=[], yticks=[])
        square = picture.shape[0] == picture.shape[1]
        axes.imshow(picture, cmap="cividis", aspect="equal" if square else "auto")
        axes.set_title(title, size=9)
    figure.savefig(Path(__file__).with_name(f"{name}.png"), dpi=80)


fields = {"GASF of F3, 1 s": "summation", "GADF of F3, 1 s": "difference"}
save(
    "kucukler",
    {
        "Spectrogram of F3, 20 s": image(render.Spectrogram(2, 0.875, size=(480, 640)), 20)[
            F3
        ].flip(0)
    }
    | {
        title: image(render.GramianField((128, 128), kind), 1)[F3] for title, kind in fields.items()
    },
)
maps = {t: render.RpsdMap([(8, 32)], t == "RPSD", size=192, levels=20) for t in ("RPSD", "PSD")}
save("rahman", {title: image(each, 20, True).permute(1, 2, 0) for title, each in maps.items()})
stfts = {"STFT of F3": render.StftAce(neighbourhood=None), "With ACE": render.StftAce()}
save("malallah", {title: image(each, 5)[F3].view(65, -1).flip(0) for title, each in stfts.items()})
ten = image(render.TenFeatures(log=True), 8).T
ten = (ten - ten.mean(1, keepdim=True)) / ten.std(1, keepdim=True)
save("vafaei", {"Ten features (rows, standardised) of 62 channels": ten}, width=6)
methods = ("idw", "idw_zero", "nearest", "bilinear", "bspline")
save(
    "mokatren", {m: image(render.WaveletMap(log=True, interpolation=m), 4)[2] for m in methods}, 1.9
)
