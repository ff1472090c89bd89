"""Renderers for files that hold band features, and no signals."""

from functools import partial
from typing import Literal

import numpy as np
from torch import Tensor

from eegprism.render.band_power import with_level_apart
from eegprism.render.base import Renderer
from eegprism.render.ops.interpolation import inverse_distance, natural_neighbour
from eegprism.render.scalp_map import ScalpMap


class BandFeatures(Renderer):
    """A file's own ``(batch, channel, band)`` features, standardised.

    Args:
        separate_level: Subtract a channel's mean over the bands from each, and add that mean as a
            last feature.

    Examples:
        >>> BandFeatures().build(["F3", "F4", "Pz"], sfreq=5, samples=5).image_shape
        (3, 5)
    """

    takes_features = True

    def __init__(self, separate_level: bool = False) -> None:
        super().__init__()
        self.separate_level = separate_level

    def measure(self, windows: Tensor) -> Tensor:
        return with_level_apart(windows) if self.separate_level else windows


class BandFeatureMap(ScalpMap):
    """A file's own band features, spread over the scalp as ``(batch, band, row, column)``.

    Args:
        side: Pixels per side.
        interpolation: How pixels without an electrode are filled.

    Examples:
        >>> BandFeatureMap(side=9).build(["F3", "F4", "Pz"], sfreq=5, samples=5).image_shape
        (5, 9, 9)
    """

    takes_features = True

    def __init__(
        self,
        side: int = 12,
        interpolation: Literal["natural_neighbour", "idw"] = "natural_neighbour",
    ) -> None:
        super().__init__()
        self.side, self.interpolation = side, interpolation

    def weights_for(self, kept: list[int]) -> np.ndarray:
        sites = self.pixel_positions()[kept]
        if self.interpolation == "idw":
            return self.interpolate(sites, partial(inverse_distance, d_max=None))
        return self.interpolate(sites, natural_neighbour)
