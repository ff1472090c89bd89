"""The classical feature: log power per band."""

from collections.abc import Sequence

import torch
from torch import Tensor

from eegprism.render.base import Renderer
from eegprism.render.ops.fourier import FIVE_BANDS, POWER_FLOOR, Band, WelchBands


class BandPower(Renderer):
    """Log Welch power, as ``(batch, channel, band)``.

    Args:
        bands: Pairs of lowest and highest frequency in Hz.
        separate_level: Subtract a channel's mean over the bands from each, and add that mean as a
            last feature. A person's gain then moves one feature instead of all.

    Examples:
        >>> BandPower().build(["F3", "F4", "Pz"], sfreq=128, samples=512).image_shape
        (3, 5)
    """

    takes_whole_trials = True

    def __init__(self, bands: Sequence[Band] = FIVE_BANDS, separate_level: bool = False) -> None:
        super().__init__()
        self.bands, self.separate_level = bands, separate_level

    def prepare(self) -> None:
        self.power = WelchBands(self.sfreq, self.samples, self.bands)

    def measure(self, windows: Tensor) -> Tensor:
        power = (self.power(windows) + POWER_FLOOR).log()
        return with_level_apart(power) if self.separate_level else power


def with_level_apart(power: Tensor) -> Tensor:
    level = power.mean(-1, keepdim=True)
    return torch.cat([power - level, level], dim=-1)
