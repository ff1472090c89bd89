"""Differential entropy, the usual feature of emotion recognition on SEED."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor

from eegprism.render.base import Renderer
from eegprism.render.ops.fourier import POWER_FLOOR, Band, WelchBands

SEED_BANDS: tuple[Band, ...] = ((1, 4), (4, 8), (8, 14), (14, 31), (31, 50))

# The linear dynamical system, in units of one window's noise variance.
_DRIFT_VARIANCE = 1e-4
_STARTING_VARIANCE = 0.01


class DifferentialEntropy(Renderer):
    """``log(2 pi e variance) / 2`` of each band (Duan et al.), as ``(batch, channel, band)``.

    The variance is the band's Welch power in µV².

    Args:
        bands: Pairs of lowest and highest frequency in Hz.
        smooth: Filter each trial's windows with a linear dynamical system. Every window is then
            close to its trial's mean, later windows included, so scores are in effect per trial.

    Examples:
        >>> DifferentialEntropy().build(["F3", "F4", "Pz"], sfreq=128, samples=512).image_shape
        (3, 5)
    """

    takes_whole_trials = True

    def __init__(self, bands: Sequence[Band] = SEED_BANDS, smooth: bool = False) -> None:
        super().__init__()
        self.bands, self.smooth = bands, smooth
        self.smooths_trials = smooth

    def prepare(self) -> None:
        self.power = WelchBands(self.sfreq, self.samples, self.bands)

    def measure(self, windows: Tensor) -> Tensor:
        return (2 * math.pi * math.e * (self.power(windows) + POWER_FLOOR)).log() / 2

    def smooth_trial(self, features: Tensor) -> Tensor:
        """A Kalman filter for a random walk that starts at the trial's mean."""
        state, variance, states = features.mean(0), _STARTING_VARIANCE, []
        for observed in features:
            gain = variance / (variance + 1)
            state = torch.lerp(state, observed, gain)
            variance = (1 - gain) * variance + _DRIFT_VARIANCE
            states.append(state)
        return torch.stack(states)
