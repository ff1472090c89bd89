"""Four views of a window, which the input of the prism recipe begins with."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import torch
from einops import rearrange, repeat
from torch import Tensor
from torch.nn.functional import pad

from eegprism.render.base import Renderer, mean_and_variance
from eegprism.render.hemispheres import mirror_images
from eegprism.render.ops import hermitian
from eegprism.render.ops.compiled import in_parts
from eegprism.render.ops.fourier import POWER_FLOOR, ShortTimePower
from eegprism.render.prism_spectra import COVARIANCE_EDGES, SHAPE_EDGES

COHERENCE_EDGES = (1, 4, 8, 13, 20, 30, 46)
CROSS_SPECTRUM_SHRINKAGE = 0.03
COHERENCE_SHRINKAGE = 0.01
LARGEST_GROUP = 32
SHARED_SHARE = 0.5
LEAST_SPREAD = 0.01  # every feature is a logarithm, so less than this is rounding error

_BANDS = (len(COVARIANCE_EDGES) - 1, len(COHERENCE_EDGES) - 1)  # of cross-spectra, of coherence
_WAVEFORM_STATISTICS = 8
_SERIES_TERMS = 13


class PrismViews(Renderer):
    """Four views of a window, side by side in ``(batch, channel, feature)``.

    - ``spectrum``: log power in 21 bands less its mean, and the diagonal of the next view.
    - ``waveform``: Hjorth's ratios, and the skewness and peakedness of the signal and its slope.
    - ``cross_spectra``: the matrix logarithm of the complex cross-spectrum in 10 bands.
    - ``coherence``: the same in 6 bands, after each channel's power is divided out.

    The last two are whole log-Euclidean tangent vectors, which scaling centres on the training
    mean. A channel holds its row of each matrix. The coherence that all bands share is mostly a
    person's anatomy, so half of it is subtracted. Above 32 channels, every second, third or fourth
    channel forms a group with matrices of its own, so the size grows in step with the channels.

    Examples:
        >>> PrismViews().build(["F3", "F4", "Pz"], sfreq=128, samples=512).image_shape
        (3, 87)
    """

    mixes_channels = True

    shape_members: Tensor
    shrinkage: Tensor
    identity: Tensor

    def prepare(self) -> None:
        length = min(round(self.sfreq), self.samples)
        self.power = ShortTimePower(self.sfreq, length, length - length // 2, (1, 45.9))
        self.add_operator("shape_members", self._members(SHAPE_EDGES))
        self.matrix_bins = [*self._bins(COVARIANCE_EDGES), *self._bins(COHERENCE_EDGES)]
        shrinkage = np.repeat([CROSS_SPECTRUM_SHRINKAGE, COHERENCE_SHRINKAGE], _BANDS)
        self.add_operator("shrinkage", shrinkage[:, None, None])
        self.groups, self.group_size = _grouping(len(self.channels))
        self.add_operator("identity", torch.eye(self.group_size))
        self.series = hermitian.logarithm_series(COHERENCE_SHRINKAGE / LARGEST_GROUP, _SERIES_TERMS)
        self.columns = view_columns(len(self.channels))

    def measure(self, windows: Tensor) -> Tensor:
        return in_parts(self._measure_part, windows)

    def _measure_part(self, windows: Tensor) -> Tensor:
        spectra = self.power.transform(windows)
        spectra = spectra * (self.power.doubling[:, None] / spectra.shape[2]).sqrt()
        return torch.cat(self._views(windows, spectra), dim=-1)

    def _views(self, windows: Tensor, spectra: Tensor) -> list[Tensor]:
        matrices = hermitian.cross_spectra(self._in_groups(spectra), self.matrix_bins)
        cross, coherence = matrices.split(_BANDS, dim=2)
        matrices = torch.cat([cross, _coherency(coherence)], dim=2)
        variance = hermitian.diagonal(matrices).mean(-1)[..., None, None]
        shrunk = matrices + (self.shrinkage * variance + POWER_FLOOR) * self.identity
        cross, coherence = hermitian.logarithm(shrunk, self.series).split(_BANDS, dim=2)
        return [
            self._shape(spectra.square().sum(2).sum(-1) @ self.shape_members),
            self._by_channel(hermitian.diagonal(cross)[..., None]),
            _waveform(windows),
            self._by_channel(cross),
            self._by_channel(coherence - SHARED_SHARE * coherence.mean(2, keepdim=True)),
        ]

    def measure_subset(self, windows: Tensor, kept: tuple[int, ...]) -> Tensor:
        return self.measure(self.among_zeros(windows, kept))

    def scale(self, features: Tensor, statistics: Tensor | None = None) -> Tensor:
        """Like ``mask``, it also takes the columns of ``spectrum`` and ``waveform`` alone."""
        statistics = self.statistics if statistics is None else statistics
        return super().scale(features, statistics[..., : features.shape[-1]])

    def mask(self, features: Tensor, kept: Tensor) -> Tensor:
        kept = kept.to(features.dtype)
        return super().mask(features, kept) * self._pair_mask(kept)[..., : features.shape[-1]]

    def _pair_mask(self, kept: Tensor) -> Tensor:
        """A channel also has a column in the rows of the others."""
        columns = repeat(
            self._in_groups(kept),
            "b group col -> b group band row col",
            band=sum(_BANDS),
            row=self.group_size,
        )
        per_channel = kept.new_ones(*kept.shape, self.columns["cross_spectra"].start)
        return torch.cat([per_channel, self._by_channel(columns)], dim=-1)

    def summarise(self, features: Tensor) -> Tensor:
        centre, variance = mean_and_variance(features, (0,))
        # One spread for a whole tangent vector keeps its geometry.
        for view in ("cross_spectra", "coherence"):
            variance[..., self.columns[view]] = variance[..., self.columns[view]].mean()
        return torch.stack([centre, variance.sqrt().clamp_min(LEAST_SPREAD)], dim=1)

    def _members(self, edges: Sequence[int]) -> Tensor:
        members = torch.zeros(len(self.power.frequencies), len(edges) - 1)
        for band, bins in enumerate(self._bins(edges)):
            members[bins, band] = 1
        return members

    @staticmethod
    def _shape(power: Tensor) -> Tensor:
        logarithm = (power + POWER_FLOOR).log()
        return logarithm - logarithm.mean(-1, keepdim=True)

    def _bins(self, edges: Sequence[int]) -> list[slice]:
        """Each band's frequencies. One that a short window leaves empty takes the next."""
        hertz = self.power.frequencies.numpy()
        bounds = np.searchsorted(hertz, edges).tolist()
        return [
            slice(min(low, len(hertz) - 1), max(high, low + 1)) for low, high in pairwise(bounds)
        ]

    def _in_groups(self, values: Tensor) -> Tensor:
        """``(batch, channel, ...)`` as ``(batch, group, place, ...)``, filled up with zeros."""
        missing = self.groups * self.group_size - len(self.channels)
        filled = pad(values, [0, 0] * (values.ndim - 2) + [0, missing]) if missing else values
        return filled.unflatten(1, (self.group_size, self.groups)).transpose(1, 2)

    def _by_channel(self, matrices: Tensor) -> Tensor:
        rows = rearrange(matrices, "b group band row col -> b (row group) (band col)")
        return rows[:, : len(self.channels)]


def view_columns(channels: int) -> dict[str, slice]:
    """Where each view lies along the last axis of an image of this many channels."""
    group_size = _grouping(channels)[1]
    widths = {
        "spectrum": len(SHAPE_EDGES) - 1 + _BANDS[0],
        "waveform": _WAVEFORM_STATISTICS,
        "cross_spectra": _BANDS[0] * group_size,
        "coherence": _BANDS[1] * group_size,
    }
    return side_by_side(widths)


def side_by_side(widths: dict[str, int]) -> dict[str, slice]:
    stops = np.cumsum(list(widths.values())).tolist()
    return {
        view: slice(stop - widths[view], stop) for view, stop in zip(widths, stops, strict=True)
    }


def mirrored_entries(channels: Sequence[str]) -> np.ndarray:
    """For each value of the flattened ``cross_spectra``, the one with left and right exchanged.

    A pair of channels whose mirror images are in different groups stands for itself.
    """
    count, (groups, size) = len(channels), _grouping(len(channels))
    mirror = np.concatenate([mirror_images(channels), np.arange(count, groups * size)])
    shape = (count, _BANDS[0], size)
    row, band, place = np.indices(shape)
    new_row, new_column = mirror[row], mirror[place * groups + row % groups]
    entries = np.ravel_multi_index((new_row, band, new_column // groups), shape)
    together = new_row % groups == new_column % groups
    return np.where(together, entries, np.arange(entries.size).reshape(shape)).ravel()


def _grouping(channels: int) -> tuple[int, int]:
    groups = math.ceil(channels / LARGEST_GROUP)
    return groups, math.ceil(channels / groups)


def _coherency(cross_spectra: Tensor) -> Tensor:
    gain = (hermitian.diagonal(cross_spectra) + POWER_FLOOR).rsqrt()
    return cross_spectra * gain[..., None] * gain[..., None, :]


def _waveform(windows: Tensor) -> Tensor:
    """Hjorth's two ratios; then skewness, kurtosis and mean size, of the signal and its slope."""
    signal = windows - windows.mean(-1, keepdim=True)
    slope = signal[..., 1:] - signal[..., :-1]
    curvature = slope[..., 1:] - slope[..., :-1]
    sizes = [(x.square().mean(-1) + POWER_FLOOR).sqrt() for x in (signal, slope, curvature)]
    columns = [(faster / slower).log() for slower, faster in pairwise(sizes)]
    for values, size in zip((signal, slope), sizes, strict=False):
        standard = values / size[..., None]
        squares = standard.square()
        columns += [
            (squares * standard).mean(-1).asinh(),
            (squares.square().mean(-1) + 1e-3).log(),
            (standard.abs().mean(-1) + 1e-3).log(),
        ]
    return torch.stack(columns, dim=-1)
