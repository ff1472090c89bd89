"""What each tuned twin of plain PyTorch code saves: ``python -m benchmarks.twins DATA``.

Each piece of work runs with the twin and without it, in turn, on one thread. The figures are the
medians of its CPU time, and of the ratio within each pair of runs.
"""

import argparse
import copy
import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from unittest.mock import patch

import numpy as np
import torch
from pytorch_lightning import Trainer
from torch import Tensor, nn

from benchmarks.studies import CHANNELS_62, scratch
from eegprism.reproduction.grid import load_grid
from eegprism.runs.devices import quiet_lightning
from eegprism.runs.startup import tune_memory
from eegprism.training.recipe import load_recipe, resolve

Work = Callable[[], Tensor]

_SECONDS = 12
_FEWEST_PAIRS, _MOST_PAIRS = 3, 15


def fold(name: str, path: str) -> Work:
    """A recipe's network, fitted on one fold and then embedding every window."""
    recipe = load_recipe(name)
    data = recipe.datamodule(path=path, validation_share=0.0)
    assert data.pipeline  # measured and scaled before the clock starts
    extras = ("logger", "enable_checkpointing", "enable_progress_bar", "enable_model_summary")
    settings = recipe.config["trainer"] | dict.fromkeys(extras, False)

    def work() -> Tensor:
        with quiet_lightning():
            Trainer(**settings, accelerator="cpu").fit(network := recipe.network(), data)
        with torch.no_grad():
            images = data.pipeline.images(np.arange(len(data.windows)))
            return torch.cat([network.eval().embed(part) for part in images])

    return work


def features(name: str, path: str) -> Work:
    """A recipe's renderer, measuring and scaling every window."""
    data = load_recipe(name).datamodule(path=path, keep_features=False)
    rows, renderer = np.arange(len(data.windows)), data.built_renderer
    batches = [batch["signals"] for batch in data.pipeline.batches(rows)]

    def work() -> Tensor:
        measured = torch.cat([renderer.measure(signals) for signals in batches])
        renderer.fit(measured)
        return renderer.scale(measured)

    return work


def paper(name: str, shape: tuple[int, int, int], changes: dict, _: str) -> Work:
    """All that a paper's fit does with ``(batch, channel, time)`` noise: each epoch, and embed."""
    recipe = resolve(name, load_grid(name).cell("", changes, {}, quick=False).configs[0], name)
    data, (batch, channels, samples) = recipe.datamodule(), shape
    renderer = data.renderer.build(CHANNELS_62[:channels], data.preprocessing.sfreq, samples)
    windows, labels = 10 * torch.randn(shape), torch.arange(batch) % 2
    untrained = recipe.network().build(renderer.image_shape, 2)

    def work() -> Tensor:
        network, measured = copy.deepcopy(untrained), renderer.measure(windows)
        optimizer = torch.optim.AdamW(network.parameters(), fused=True)
        for _ in range(recipe.config["trainer"]["max_epochs"]):
            measured = measured if data.keep_features else renderer.measure(windows)
            network.loss(renderer.draw(measured), labels).backward()
            optimizer.step()
            optimizer.zero_grad()
        with torch.no_grad():
            return network.eval().embed(renderer.draw(measured))

    return work


def layer_by_layer(first: nn.Module, signals: Tensor) -> Tensor:
    return first.spatial(first.norm(first.temporal(signals[:, None])))[:, :, 0]


def var_mean(values: Tensor, axes: tuple[int, ...]) -> tuple[Tensor, Tensor]:
    return torch.var_mean(values, axes, correction=0, keepdim=True)[::-1]


def in_each(modules: str, name: str, plain: object) -> dict[str, object]:
    return {f"{module}.{name}": plain for module in modules.split()}


def without_numba(module: str) -> dict[str, object]:
    return {f"render.{module}.can_run_compiled": lambda _: False}


# Malallah's 100 epochs are cut to 10: the raw signal is not measured, so the ratio is the same.
_LAWHERN = {
    "data.renderer": {"class_path": "eegprism.render.Raw"},
    "model.kernel": [1, 50],
    "model.separable_kernel": 16,
    "trainer.max_epochs": 10,
}

# Each twin: the plain code to put in its place, by its path below eegprism, and the work to time.
TWINS = {
    "spatial_first": (
        {"models.layers.spatial_first.SpatialFirst.forward": layer_by_layer},
        [partial(fold, "stft_ace_eegnet")],
    ),
    "elu": (
        {"models.eegnet.run_layers": nn.Sequential.__call__},
        [partial(fold, "stft_ace_eegnet")],
    ),
    "narrow_convolution": (
        {"models.layers.cpu_kernels.NarrowConv2d.forward": nn.Conv2d.forward},
        [partial(fold, "spectrogram_cnn_lstm")],
    ),
    "channels_last": (
        in_each("models.rpsd_cnn models.wavelet_cnn", "fastest_layout", Tensor.contiguous),
        [partial(fold, "rpsd_cnn"), partial(fold, "wavelet_map_cnn")],
    ),
    "grouped_convolution": (
        {"models.layers.cpu_kernels._SMALL_KERNEL": np.inf},
        [partial(paper, "malallah", (32, 30, 500), _LAWHERN)],
    ),
    "neighbours": (without_numba("ten_features"), [partial(paper, "vafaei", (2, 32, 1024), {})]),
    "wavelets": (without_numba("ops.wavelets"), [partial(features, "wavelet_map_cnn")]),
    "contrast": (without_numba("stft_ace"), [partial(features, "stft_ace_eegnet")]),
    "spectra": (
        without_numba("ops.fourier"),
        [partial(features, name) for name in ("prism", "spectrogram_cnn_lstm", "rpsd_cnn")],
    ),
    "variance": (
        in_each("render.base render.prism_views", "mean_and_variance", var_mean),
        [partial(features, "stft_ace_eegnet")],
    ),
    "parts": (
        {"render.ops.compiled._VALUES_IN_CACHE": 2**40},
        [partial(features, name) for name in ("prism", "autoencoder_svm")],
    ),
}


def timed(work: Work, replacements: dict[str, object]) -> tuple[float, Tensor]:
    with ExitStack() as stack:
        for path, plain in replacements.items():
            stack.enter_context(patch(f"eegprism.{path}", plain))
        torch.manual_seed(0)
        start, result = time.process_time(), work()
        return time.process_time() - start, result


def compare(work: Work, replacements: dict[str, object]) -> str:
    pairs: list[tuple[float, float]] = []
    while len(pairs) < _FEWEST_PAIRS or (len(pairs) < _MOST_PAIRS and np.sum(pairs) < _SECONDS):
        (tuned, ours), (plain, theirs) = timed(work, {}), timed(work, replacements)
        pairs.append((tuned, plain))
    tuned, plain = np.median(pairs, axis=0)
    ratio = np.median([plain / tuned for tuned, plain in pairs])
    rounding = "the same bits" if torch.equal(ours, theirs) else "other rounding"
    return f"{tuned:6.2f} s, plain {plain:6.2f} s, {ratio:5.2f}x, {rounding}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", help="a data set or a manifest")
    parser.add_argument("--only", nargs="+", choices=TWINS, default=list(TWINS))
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    torch.set_num_threads(1)
    tune_memory()  # as the command line does
    for twin in given.only:
        replacements, cases = TWINS[twin]
        for case in cases:
            figures = compare(case(given.data), replacements)
            print(f"{twin:20}{case.func.__name__:9}{case.args[0]:21}{figures}", flush=True)


if __name__ == "__main__":
    with scratch():
        main()
