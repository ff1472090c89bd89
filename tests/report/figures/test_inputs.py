import numpy as np
import pytest
import torch
from matplotlib.figure import Figure

import eegprism
from eegprism import render
from tests.studies import EIGHT, noise

CONCRETE = [name for name in render.__all__ if name not in ("Renderer", "ScalpMap")]


def drawn(renderer, windows, plane=0):
    sfreq = 200 if isinstance(renderer, render.FoundationInput) else 128
    image = renderer.build(EIGHT, sfreq, windows.shape[-1])(torch.tensor(windows))[0]
    return eegprism.plot_input(renderer, image, plane, Figure().subplots())


def brightest(axes):
    """Where the largest value is drawn, in the axes' own units."""
    (image,) = axes.images
    values, (left, right, bottom, top) = image.get_array(), image.get_extent()
    row, column = (np.array(np.unravel_index(values.argmax(), values.shape)) + 0.5) / values.shape
    first, last = (bottom, top) if image.origin == "lower" else (top, bottom)
    return left + column * (right - left), first + row * (last - first)


def burst():
    """20 Hz at F3, three seconds in."""
    windows, seconds = noise(1, len(EIGHT), 512) / 10, np.arange(512) / 128
    windows[0, 1] += 50 * np.sin(2 * np.pi * 20 * seconds) * np.exp(-((seconds - 3) ** 2) / 0.2)
    return windows


@pytest.mark.parametrize("name", CONCRETE)
def test_every_input_has_a_colour_bar_and_named_axes_or_a_head(name):
    axes = drawn(getattr(render, name)(), noise(1, len(EIGHT), 512))
    assert axes.figure.axes[-1].get_ylabel() not in ("", "Value")
    rows = {label.get_text() for label in axes.get_yticklabels()}
    assert axes.patches or axes.get_ylabel() in ("Hz", "Seconds") or rows <= set(EIGHT)


@pytest.mark.parametrize(
    "renderer",
    [render.Spectrogram(), render.Spectrogram(size=(90, 21)), render.StftAce(neighbourhood=None)],
    ids=["spectrogram", "resized", "stft"],
)
def test_a_burst_is_drawn_at_its_time_and_frequency(renderer):
    assert brightest(drawn(renderer, burst(), "F3")) == pytest.approx((3, 20), abs=0.3)


@pytest.mark.parametrize(
    ("renderer", "plane"),
    [(render.RpsdMap(size=64), "13–30 Hz"), (render.WaveletMap(), "16–32 Hz energy")],
    ids=["power", "wavelets"],
)
def test_a_map_names_its_band_and_peaks_at_the_electrode(renderer, plane):
    axes = drawn(renderer, burst(), plane)
    places = {text.get_text(): np.array(text.get_position()) for text in axes.texts}
    assert min(places, key=lambda name: np.hypot(*(places[name] - brightest(axes)))) == "F3"


def test_a_whole_batch_or_an_unknown_plane_is_refused():
    renderer = render.Spectrogram().build(EIGHT, 128, 512)
    images = renderer(torch.tensor(burst()))
    with pytest.raises(eegprism.InputError, match="one window"):
        eegprism.plot_input(renderer, images)
    with pytest.raises(eegprism.InputError, match="Choose one of: Fp1"):
        eegprism.plot_input(renderer, images[0], "Cz")
