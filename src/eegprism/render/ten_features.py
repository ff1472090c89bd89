"""Ten classical features per channel."""

import torch
from torch import Tensor

from eegprism.core.errors import InputError
from eegprism.render.base import Renderer
from eegprism.render.ops.compiled import can_run_compiled, in_parts
from eegprism.render.ops.fourier import POWER_FLOOR, WelchBands
from eegprism.render.ops.neighbours import count_on_cpu, count_on_device

BANDS = ((4, 8), (8, 12), (12, 30), (30, 45))
RADII = (0.2, 0.3, 0.45, 0.675)  # in standard deviations; the first is approximate entropy's
HIGUCHI_STEPS = 10
FEATURE_NAMES = (
    *("theta", "alpha", "beta", "gamma", "mean", "deviation", "zero crossings"),
    *("fractal dim.", "entropy", "correlation dim."),
)


class TenFeatures(Renderer):
    """The features of Vafaei et al., as ``(batch, channel, 10)``, scaled from 0 to 1.

    In order: theta, alpha, beta and gamma power, mean, standard deviation, zero-crossing rate,
    Higuchi's fractal dimension, approximate entropy and correlation dimension.

    Args:
        log: Take the log of the powers and the deviation, so that artefacts do not set the scale.
        robust: Put 0 and 1 two standard deviations from the mean, instead of at the extremes.

    Examples:
        >>> TenFeatures().build(["F3", "F4", "Pz"], sfreq=128, samples=512).image_shape
        (3, 10)
    """

    radii: Tensor
    radius_slope: Tensor
    step_slope: Tensor

    def __init__(self, log: bool = False, robust: bool = False) -> None:
        super().__init__()
        self.log, self.robust = log, robust
        self.scaling = "standard" if robust else "minmax"

    def prepare(self) -> None:
        if self.samples <= 2 * HIGUCHI_STEPS:
            raise InputError(
                f"A window of {self.samples} samples is too short for the ten features. "
                f"Use more than {2 * HIGUCHI_STEPS}."
            )
        self.power = WelchBands(self.sfreq, self.samples, BANDS)
        steps = torch.arange(1, HIGUCHI_STEPS + 1)
        self.add_operator("radii", RADII)
        self.add_operator("radius_slope", _slope_weights(self.radii.log()))
        self.add_operator("step_slope", _slope_weights(-steps.log()))
        for step in steps.tolist():
            start = torch.arange(self.samples - step) % step
            strides = torch.bincount(start)[start]
            self.add_operator(f"curve_{step}", (self.samples - 1) / (strides * step**3))

    def measure(self, windows: Tensor) -> Tensor:
        return in_parts(self._features, windows)

    def _features(self, windows: Tensor) -> Tensor:
        signals = windows.flatten(0, 1)
        mean = signals.mean(1)
        scatter = torch.linalg.vector_norm(signals - mean[:, None], dim=1)  # quicker than std
        deviation = scatter / (self.samples - 1) ** 0.5
        sizes = torch.column_stack([self.power(signals), deviation])
        sizes = (sizes + POWER_FLOOR).log() if self.log else sizes
        negative = signals < 0
        crossings = (negative[:, 1:] != negative[:, :-1]).sum(1) / self.samples
        columns = [sizes[:, :4], mean, sizes[:, 4], crossings, self._higuchi(signals)]
        radii = scatter.detach()[:, None] / self.samples**0.5 * self.radii
        columns += self._entropy_and_dimension(signals.detach(), radii)
        features = torch.column_stack(columns)
        return features.unflatten(0, windows.shape[:2])

    def summarise(self, features: Tensor) -> Tensor:
        statistics = super().summarise(features)
        if not self.robust:
            return statistics
        mean, deviation = statistics.unbind(1)
        return torch.stack([mean - 2 * deviation, 4 * deviation], dim=1)

    def _higuchi(self, signals: Tensor) -> Tensor:
        lengths = [
            (signals[:, step:] - signals[:, :-step]).abs() @ self.get_buffer(f"curve_{step}")
            for step in range(1, HIGUCHI_STEPS + 1)
        ]
        return torch.stack(lengths, dim=1).clamp_min(1e-12).log() @ self.step_slope

    def _entropy_and_dimension(self, signals: Tensor, radii: Tensor) -> tuple[Tensor, Tensor]:
        count = count_on_cpu if can_run_compiled(signals) else count_on_device
        twos, threes, pairs = count(signals, radii)
        two, three = ((counts / counts.shape[1]).log().mean(1) for counts in (twos, threes))
        return two - three, pairs.clamp_min(1).float().log() @ self.radius_slope


def _slope_weights(x: Tensor) -> Tensor:
    """Weights whose product with ``y`` is the least-squares slope of ``y`` on ``x``."""
    return (x - x.mean()) / (x - x.mean()).square().sum()
