"""Wavelet features spread over the scalp."""

from functools import partial
from typing import Literal

import numpy as np
from torch import Tensor

from eegprism.render.ops import interpolation as methods
from eegprism.render.ops.augmentation import shift_randomly
from eegprism.render.ops.wavelets import WaveletBands
from eegprism.render.scalp_map import Interpolation, ScalpMap


class WaveletMap(ScalpMap):
    """Wavelet energy and entropy per band, spread over the scalp (Mokatren et al., Model 2).

    Gives ``(batch, feature, row, column)``.

    Args:
        delta: Keep the lowest band, for five bands instead of four.
        entropy: Add each band's entropy to its energy.
        log: Take the log of the energy.
        shift: Move training images by up to this many pixels.
        side: Pixels per side.
        interpolation: How pixels without an electrode are filled.
        d_max: The reach of inverse distance weighting in pixels; by default 1.5 times the median
            distance between neighbouring electrodes.

    Examples:
        >>> WaveletMap().build(["F3", "F4", "Pz"], sfreq=128, samples=512).image_shape
        (8, 15, 15)
    """

    def __init__(
        self,
        delta: bool = False,
        entropy: bool = True,
        log: bool = False,
        shift: int = 0,
        side: int = 15,
        interpolation: Literal["idw", "idw_zero", "nearest", "bilinear", "bspline"] = "idw",
        d_max: float | None = None,
    ) -> None:
        super().__init__()
        self.delta, self.entropy, self.log, self.shift = delta, entropy, log, shift
        self.side, self.interpolation, self.d_max = side, interpolation, d_max

    def prepare(self) -> None:
        super().prepare()
        self.bands = WaveletBands(self.samples, self.delta, self.entropy, self.log)

    def measure(self, windows: Tensor) -> Tensor:
        return self.bands(windows)

    def augment(self, images: Tensor) -> Tensor:
        return shift_randomly(images, self.shift) if self.shift else images

    def weights_for(self, kept: list[int]) -> np.ndarray:
        by_name: dict[str, Interpolation] = {
            "idw": partial(methods.inverse_distance, d_max=self.d_max),
            "idw_zero": partial(methods.inverse_distance, d_max=self.d_max, zero_beyond=True),
            "nearest": methods.nearest,
            "bilinear": methods.linear,
            "bspline": methods.cubic_b_spline,
        }
        return self.interpolate(self.pixel_positions()[kept].round(), by_name[self.interpolation])

    def drawn_positions(self) -> np.ndarray:
        return self.pixel_positions().round()
