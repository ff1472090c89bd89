"""Relative-power scalp maps."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from einops import rearrange
from scipy.spatial.distance import cdist
from torch import Tensor

from eegprism.render.ops.fourier import FIVE_BANDS, POWER_FLOOR, Band, WelchBands
from eegprism.render.ops.interpolation import natural_neighbour, resize_matrix
from eegprism.render.scalp_map import ScalpMap

_SEED_ROWS = """
.   .   AF3 Fp1 Fpz Fp2 AF4 .   .
F7  F5  F3  F1  Fz  F2  F4  F6  F8
FT7 FC5 FC3 FC1 FCz FC2 FC4 FC6 FT8
T7  C5  C3  C1  Cz  C2  C4  C6  T8
TP7 CP5 CP3 CP1 CPz CP2 CP4 CP6 TP8
P7  P5  P3  P1  Pz  P2  P4  P6  P8
.   PO7 PO5 PO3 POz PO4 PO6 PO8 .
.   .   CB1 O1  Oz  O2  CB2 .   .
"""
SEED_GRID = _SEED_ROWS.split()
_CELLS = np.indices((8, 9), dtype=float).reshape(2, -1).T


class RpsdMap(ScalpMap):
    """Band power over total power, spread by natural neighbours (Rahman et al.).

    Gives ``(batch, band, row, column)``, or three colour planes per band with ``levels``. SEED's
    62 channels sit on the paper's 8 x 9 grid, and other montages at their projected positions.

    Args:
        bands: Pairs of lowest and highest frequency in Hz.
        relative: Divide by the total power; false gives plain power.
        side: Pixels per side of the interpolated map.
        size: Pixels per side after resizing.
        levels: Cut the range from 0 to 1 into this many levels, coloured in jet.
        scaling: ``minmax`` per band, as in the paper, or ``standard`` per band and channel.
        log: Take the log of the power, which evens out its spread.

    Examples:
        >>> RpsdMap(side=16).build(["F3", "F4", "Pz"], sfreq=128, samples=512).image_shape
        (5, 16, 16)
    """

    takes_whole_trials = True

    resizing: Tensor
    colours: Tensor

    def __init__(
        self,
        bands: Sequence[Band] = FIVE_BANDS,
        relative: bool = True,
        side: int = 30,
        size: int | None = None,
        levels: int | None = None,
        scaling: Literal["minmax", "standard"] = "minmax",
        log: bool = False,
    ) -> None:
        super().__init__()
        self.bands, self.relative, self.side, self.size = bands, relative, side, size
        self.levels, self.scaling, self.log = levels, scaling, log
        self.shared_axes = (1,) if scaling == "minmax" else ()

    @property
    def black_and_white(self) -> tuple[float, float]:
        return super().black_and_white if self.levels is None else (0.0, 1.0)

    def prepare(self) -> None:
        super().prepare()
        self.power = WelchBands(self.sfreq, self.samples, [*self.bands, (0, math.inf)])
        if self.size is not None:
            self.add_operator("resizing", resize_matrix(self.side, self.size))
        if self.levels is not None:
            from matplotlib import colormaps

            self.add_operator("colours", colormaps["jet"](np.linspace(0, 1, self.levels))[:, :3])

    def measure(self, windows: Tensor) -> Tensor:
        power = self.power(windows)
        bands, total = power[..., :-1], power[..., -1:]
        power = bands / (total + POWER_FLOOR) if self.relative else bands
        return (power + POWER_FLOOR).log() if self.log else power

    def weights_for(self, kept: list[int]) -> np.ndarray:
        if not self._is_on_grid():
            return self.interpolate(self.pixel_positions()[kept], natural_neighbour)
        pixels = np.indices((self.side, self.side)).reshape(2, -1).T / (self.side - 1)
        cells = fill_grid([self.channels[index] for index in kept])
        return cells @ natural_neighbour(_CELLS, pixels * _CELLS[-1])

    def drawn_positions(self) -> np.ndarray:
        if not self._is_on_grid():
            return super().drawn_positions()
        cells = _CELLS[[SEED_GRID.index(name) for name in self.channels]]
        return np.asarray(cells / _CELLS[-1] * (self.side - 1))

    def _is_on_grid(self) -> bool:
        return set(self.channels) == set(SEED_GRID) - {"."}

    def finish(self, maps: Tensor) -> Tensor:
        if self.size is not None:
            maps = self.resizing.T @ maps @ self.resizing
        if self.levels is None:
            return maps
        level = (maps * self.levels).long().clamp(0, self.levels - 1)
        return rearrange(self.colours[level], "b band row col rgb -> b (band rgb) row col")


def fill_grid(channels: Sequence[str]) -> np.ndarray:
    """``(channel, cell)`` weights; an empty cell is the mean of its filled four-neighbours."""
    weights = np.equal.outer(np.array(channels), np.array(SEED_GRID)).astype(float)
    adjacent = cdist(_CELLS, _CELLS) == 1
    # The two back corners have no filled neighbour until the first pass is over.
    while not (filled := weights.any(axis=0)).all():
        donors = adjacent & filled[:, None] & ~filled
        weights = weights + weights @ donors / np.maximum(donors.sum(axis=0), 1)
    return weights
