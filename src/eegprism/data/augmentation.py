"""Random changes to a training batch's scaled ``(batch, channel, ...)`` features, on its device."""

from dataclasses import dataclass

import torch
from torch import Tensor
from torch.distributions import Beta

from eegprism.core.errors import InputError

_CHANNEL_SHARE_OF_JITTER = 1 / 3


@dataclass(frozen=True)
class Augmentation:
    """How training windows are varied. Each keeps its label, so any loss can be used.

    Args:
        crop: Keep a random stretch of this share of each window's time, mirrored to fill it.
            Features without a time axis stay whole.
        mixup: Blend each window with another; this is mixup's alpha, and more blends more evenly.
        jitter: The size of random offsets, which stand for other people's spectra and gains. It is
            in the units of the renderer's scaling.

    Examples:
        >>> Augmentation(mixup=0.4, jitter=0.5)(torch.zeros(8, 19, 5), has_time=False).shape
        torch.Size([8, 19, 5])
    """

    crop: float = 1.0
    mixup: float = 0.0
    jitter: float = 0.0

    def __post_init__(self) -> None:
        if not (0 < self.crop <= 1 and self.mixup >= 0 and self.jitter >= 0):
            raise InputError(
                f"crop is {self.crop}, mixup {self.mixup} and jitter {self.jitter}. Use a crop "
                "above 0 and up to 1, and 0 or more for the others."
            )

    def __call__(self, features: Tensor, has_time: bool) -> Tensor:
        """``has_time`` says that the last axis is time."""
        if self.crop < 1 and has_time:
            features = _cropped(features, self.crop)
        if self.mixup:
            features = _blended(features, self.mixup)
        if self.jitter:
            features = _jittered(features, self.jitter, has_time)
        return features


def _cropped(features: Tensor, share: float) -> Tensor:
    steps, device = features.shape[-1], features.device
    length = max(1, round(share * steps))
    there_and_back = torch.arange(steps, device=device) % (2 * length)
    offsets = torch.minimum(there_and_back, 2 * length - 1 - there_and_back)
    starts = torch.randint(steps - length + 1, _one_per_window(features), device=device)
    return features.gather(-1, (starts + offsets).expand_as(features))


def _blended(features: Tensor, alpha: float) -> Tensor:
    """Keeping the window's own label under Beta(a + 1, a) has the expected loss of mixup."""
    kept_share = Beta(alpha + 1.0, float(alpha)).sample(_one_per_window(features))
    return torch.lerp(features.roll(1, 0), features, kept_share.to(features.device))


def _jittered(features: Tensor, size: float, has_time: bool) -> Tensor:
    """One offset per feature that all channels share, and a smaller one per channel."""
    batch, channels, *others = features.shape
    per_feature = [*others[:-1], 1] if has_time else others
    spectrum = torch.randn(batch, 1, *per_feature, device=features.device)
    gain = torch.randn(batch, channels, *[1] * len(others), device=features.device)
    return features + size * (spectrum + _CHANNEL_SHARE_OF_JITTER * gain)


def _one_per_window(features: Tensor) -> tuple[int, ...]:
    return (len(features), *[1] * (features.ndim - 1))
