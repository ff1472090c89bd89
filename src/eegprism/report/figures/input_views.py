"""What the axes of each renderer's image mean, so that it can be drawn for a person to read."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from eegprism import render
from eegprism.render.prism_spectra import SHAPE_EDGES
from eegprism.render.ten_features import FEATURE_NAMES


@dataclass(frozen=True)
class Axis:
    """It runs over a ``span``, or has one of ``names`` for each row or column."""

    label: str
    span: tuple[float, float] | None = None
    names: Sequence[str] = ()


@dataclass(frozen=True)
class View:
    """``planes`` is ``(image, plane, row, column)``, with a last axis of three if coloured.

    A scalp map has the row and column of its ``electrodes``, and no axes.
    """

    planes: np.ndarray
    names: Sequence[str]
    quantity: str
    rows: Axis = Axis("Row")
    columns: Axis = Axis("Column")
    electrodes: dict[str, np.ndarray] | None = None
    head_radius: float = 0.0  # in pixels
    is_waveform: bool = False  # a mean over windows would be blank


def view_of(renderer: render.Renderer | None, images: np.ndarray, channels: Sequence[str]) -> View:
    """``images`` has a batch axis. A user's own renderer gets what its shape shows."""
    if renderer is not None and (describe := _VIEWS.get(type(renderer))) is not None:
        return describe(renderer, images)
    is_by_channel = images.shape[1:2] == (len(channels),)
    if images.ndim > 3:
        planes = images.reshape(*images.shape[:3], -1)
        numbers = [f"plane {number + 1}" for number in range(planes.shape[1])]
        return View(planes, channels if is_by_channel else numbers, "Value")
    rows = Axis("", names=channels) if is_by_channel else Axis("Row")
    planes = images.reshape(len(images), 1, images.shape[1], -1)
    return View(planes, [""], "Value", rows, Axis("Feature"))


def _seconds(renderer: render.Renderer) -> Axis:
    return Axis("Seconds", (0, renderer.samples / renderer.sfreq))


def _centred_on(label: str, centres: np.ndarray) -> Axis:
    half = (centres[1] - centres[0]) / 2 if len(centres) > 1 else 0.5
    return Axis(label, (float(centres[0] - half), float(centres[-1] + half)))


def _hertz(bands: Sequence[Sequence[float]]) -> list[str]:
    return [f"{low:g}–{high:g} Hz" for low, high in bands]


def _spectrogram(renderer: render.Spectrogram, images: np.ndarray) -> View:
    power = renderer.power
    starts = np.arange(0, renderer.samples - power.length + 1, power.step)
    seconds = _centred_on("Seconds", (starts + power.length / 2) / renderer.sfreq)
    hertz = _centred_on("Hz", power.frequencies.numpy())
    return View(images, renderer.channels, "Power (dB)", hertz, seconds)


def _stft(renderer: render.StftAce, images: np.ndarray) -> View:
    hertz = renderer.power.frequencies.numpy()
    planes = images.reshape(*images.shape[:2], len(hertz), -1)
    seconds = np.arange(planes.shape[-1]) * renderer.power.step / renderer.sfreq
    quantity = "Log magnitude" if renderer.log else "Magnitude (µV)"
    rows, columns = _centred_on("Hz", hertz), _centred_on("Seconds", seconds)
    return View(planes, renderer.channels, quantity, rows, columns)


def _field(renderer: render.GramianField, images: np.ndarray) -> View:
    quantity = "Cosine of the sum" if renderer.kind == "summation" else "Sine of the difference"
    seconds = _seconds(renderer)
    return View(images, renderer.channels, quantity, seconds, seconds, is_waveform=True)


def _signal(renderer: render.Raw, images: np.ndarray) -> View:
    order = getattr(renderer, "order", np.arange(len(renderer.channels))).tolist()
    rows = Axis("", names=[renderer.channels[index] for index in order])
    return View(images[:, None], [""], "Signal (µV)", rows, _seconds(renderer), is_waveform=True)


def _foundation_input(renderer: render.FoundationInput, images: np.ndarray) -> View:
    rows, seconds = Axis("", names=renderer.image_row_names), images.shape[-1] / renderer.sfreq
    columns = Axis("Seconds", (0, seconds))
    return View(images[:, None], [""], "Scaled signal", rows, columns, is_waveform=True)


def _on_scalp(renderer: Any, planes: np.ndarray, names: Sequence[str], quantity: str) -> View:
    zoom = planes.shape[2] / renderer.side
    places = (renderer.drawn_positions() + 0.5) * zoom - 0.5
    electrodes = dict(zip(renderer.channels, places, strict=True))
    radius = renderer.head_radius() * zoom
    return View(planes, names, quantity, electrodes=electrodes, head_radius=radius)


def _power_map(renderer: render.RpsdMap, images: np.ndarray) -> View:
    quantity = "relative power" if renderer.relative else "power (µV²)"
    quantity = f"Log {quantity}" if renderer.log else quantity[0].upper() + quantity[1:]
    if renderer.levels is not None:
        images = np.moveaxis(images.reshape(len(images), -1, 3, *images.shape[2:]), 2, -1)
    return _on_scalp(renderer, images, _hertz(renderer.bands), quantity)


def _wavelet_names(renderer: Any) -> list[str]:
    edges = [0, *(renderer.sfreq / 2**level for level in range(5, 0, -1))]
    bands = _hertz(list(pairwise(edges))[0 if renderer.delta else 1 :])
    kinds = ["log energy" if renderer.log else "energy", *["entropy"] * renderer.entropy]
    return [f"{band} {kind}" for kind in kinds for band in bands]


def _wavelet_map(renderer: render.WaveletMap, images: np.ndarray) -> View:
    return _on_scalp(renderer, images, _wavelet_names(renderer), "Wavelet feature")


def _by_electrode(renderer: Any, images: np.ndarray, names: Sequence[str], quantity: str) -> View:
    planes = images.reshape(len(images), 1, len(renderer.channels), -1)
    return View(planes, [""], quantity, Axis("", names=renderer.channels), Axis("", names=names))


def _wavelet_matrix(renderer: render.WaveletMatrix, images: np.ndarray) -> View:
    return _by_electrode(renderer, images, _wavelet_names(renderer), "Wavelet feature")


def _band_power(renderer: render.BandPower, images: np.ndarray) -> View:
    names = _hertz(renderer.bands) + ["level"] * renderer.separate_level
    return _by_electrode(renderer, images, names, "Log power")


def _entropy(renderer: render.DifferentialEntropy, images: np.ndarray) -> View:
    return _by_electrode(renderer, images, _hertz(renderer.bands), "Differential entropy")


def _band_numbers(renderer: render.Renderer) -> list[str]:
    return [f"band {number + 1}" for number in range(renderer.samples)]


def _band_features(renderer: render.BandFeatures, images: np.ndarray) -> View:
    names = _band_numbers(renderer) + ["level"] * renderer.separate_level
    return _by_electrode(renderer, images, names, "Band feature")


def _band_feature_map(renderer: render.BandFeatureMap, images: np.ndarray) -> View:
    return _on_scalp(renderer, images, _band_numbers(renderer), "Band feature")


def _ten_features(renderer: render.TenFeatures, images: np.ndarray) -> View:
    return _by_electrode(renderer, images, FEATURE_NAMES, "Feature")


def _prism(renderer: Any, images: np.ndarray) -> View:
    """Its first view alone. The others are matrices of hundreds of columns."""
    hertz, bands = renderer.power.frequencies.numpy(), list(pairwise(SHAPE_EDGES))
    if renderer.shape_members.shape[1] < len(bands):
        bands = [(low, high) for low, high in bands if ((hertz >= low) & (hertz < high)).any()]
    rows, columns = Axis("", names=renderer.channels), Axis("Hz", names=[str(b[0]) for b in bands])
    planes = images[:, None, :, : len(bands)]
    return View(planes, ["the spectrum view"], "Log relative power", rows, columns)


def _tangent_space(renderer: render.TangentSpace, images: np.ndarray) -> View:
    count, electrodes = len(renderer.channels), Axis("", names=renderer.channels)
    planes = np.full((len(images), 1, count, count), np.nan)
    planes[:, 0, *np.triu_indices(count)] = images
    return View(planes, [""], "Log covariance", electrodes, electrodes)


_VIEWS: dict[type, Callable[[Any, np.ndarray], View]] = {
    render.BandFeatureMap: _band_feature_map,
    render.BandFeatures: _band_features,
    render.BandPower: _band_power,
    render.DifferentialEntropy: _entropy,
    render.FoundationInput: _foundation_input,
    render.GramianField: _field,
    render.Hemispheres: _signal,
    render.PrismSpectra: _prism,
    render.PrismViews: _prism,
    render.WhitenedViews: _prism,
    render.Raw: _signal,
    render.RpsdMap: _power_map,
    render.Spectrogram: _spectrogram,
    render.StftAce: _stft,
    render.TangentSpace: _tangent_space,
    render.TenFeatures: _ten_features,
    render.WaveletMap: _wavelet_map,
    render.WaveletMatrix: _wavelet_matrix,
}
