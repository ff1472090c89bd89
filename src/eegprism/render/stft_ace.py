"""STFT magnitudes with adaptive contrast enhancement."""

import numpy as np
import torch
from scipy.ndimage import uniform_filter1d
from torch import Tensor
from torch.nn.functional import pad

from eegprism.errors import InputError
from eegprism.render.base import Renderer
from eegprism.render.fourier import ShortTimePower


class StftAce(Renderer):
    """STFT magnitude with local contrast enhanced (Malallah and Iqbal).

    Gives ``(batch, channel, frequency * frame)``, with frames running fastest.

    Args:
        length: Samples per frame.
        overlap: Samples that the next frame repeats.
        neighbourhood: The side of the box for the local mean and deviation; none for a plain STFT.
    """

    shared_axes = (3,)

    box_frames: Tensor
    box_frequencies: Tensor

    def __init__(
        self, length: int = 128, overlap: int = 64, neighbourhood: int | None = 11
    ) -> None:
        super().__init__()
        self.length, self.overlap, self.neighbourhood = length, overlap, neighbourhood

    def prepare(self) -> None:
        if self.neighbourhood is not None and self.neighbourhood < 2:
            raise InputError(f"neighbourhood is {self.neighbourhood}. Use 2 or more, or null.")
        step, half = self.length - self.overlap, self.length // 2
        self.power = ShortTimePower(self.sfreq, self.length, step, density=False)
        beyond_first = self.samples + 2 * half - self.length
        self.padding = (half, half + -beyond_first % step)
        if self.neighbourhood is not None:
            frames = -(-beyond_first // step) + 1
            self.add_operator("box_frames", _box(frames, self.neighbourhood))
            self.add_operator("box_frequencies", _box(half + 1, self.neighbourhood).T)

    def measure(self, windows: Tensor) -> Tensor:
        magnitude = self.power(pad(windows, self.padding)).clamp_min(1e-20).sqrt()
        return (magnitude if self.neighbourhood is None else self._enhance(magnitude)).mT

    def draw(self, features: Tensor) -> Tensor:
        return features.flatten(2)

    def _enhance(self, magnitude: Tensor) -> Tensor:
        mean = self._local_mean(magnitude)
        variance = torch.addcmul(self._local_mean(magnitude * magnitude), mean, mean, value=-1)
        contrast = (magnitude - mean) * variance.clamp_min(1e-16).rsqrt()
        (low, span), (lowest, range_) = _extent(contrast), _extent(magnitude)
        return torch.addcmul(lowest, contrast - low, range_ / span.clamp_min(1e-8))

    def _local_mean(self, values: Tensor) -> Tensor:
        return self.box_frames @ (values @ self.box_frequencies)


def _box(count: int, size: int) -> np.ndarray:
    return uniform_filter1d(np.eye(count), size, axis=0)


def _extent(images: Tensor) -> tuple[Tensor, Tensor]:
    low = images.amin((-2, -1), keepdim=True)
    return low, images.amax((-2, -1), keepdim=True) - low
