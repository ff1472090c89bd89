"""One Gramian angular field per channel."""

from typing import Literal

import numpy as np
import torch
from torch import Tensor

from eegprism.core.errors import InputError
from eegprism.render.base import Renderer
from eegprism.render.ops.compiled import can_run_compiled, run_compiled
from eegprism.render.ops.resize import average_runs, resize_matrix

_SHORT = 128  # samples, up to which a dense product is as quick as the kernel


class GramianField(Renderer):
    """Gramian angular fields (Kucukler et al.), as ``(batch, channel, row, column)``.

    A field has rank two, so its factors are shrunk and then multiplied: the full field of
    ``time x time`` is never built.

    Args:
        size: Height and width.
        kind: ``summation`` (GASF) or ``difference`` (GADF).
        shrink: ``field`` equals resizing the full field; ``signal`` averages the signal first.

    Examples:
        >>> GramianField((32, 32)).build(["F3", "F4", "Pz"], sfreq=128, samples=512).image_shape
        (3, 32, 32)
    """

    scaling = "none"

    shrinking: Tensor

    def __init__(
        self,
        size: tuple[int, int] = (64, 64),
        kind: Literal["summation", "difference"] = "summation",
        shrink: Literal["field", "signal"] = "field",
    ) -> None:
        super().__init__()
        self.size, self.kind, self.shrink = size, kind, shrink

    def prepare(self) -> None:
        if self.shrink == "signal" and max(self.size) > self.samples:
            raise InputError(
                f"A window of {self.samples} samples cannot be averaged to {max(self.size)}. "
                "Lengthen the window, lower the size or set shrink to field."
            )
        self.sides = list(dict.fromkeys(self.size))  # a square needs its factor only once
        if self.shrink == "field":
            matrices = [resize_matrix(self.samples, side) for side in self.sides]
            self.add_operator("shrinking", torch.cat(matrices, dim=1))
            self._banded = _bands(self.shrinking.numpy().T)

    def measure(self, windows: Tensor) -> Tensor:
        """Cosine and sine of each row's and column's angle: ``(batch, channel, 2, place)``."""
        if self.shrink == "field" and self.samples > _SHORT and can_run_compiled(windows):
            signals = windows.flatten(0, 1)
            factors = signals.new_empty(len(signals), 2, self.shrinking.shape[1])
            rows = (signals, signals.amin(1), signals.amax(1), factors)
            run_compiled(_factor_kernel, *rows, shared=self._banded)
            return factors.unflatten(0, windows.shape[:2])
        if self.shrink == "field":
            return _cosine_and_sine(windows) @ self.shrinking
        return torch.cat([_cosine_and_sine(average_runs(windows, n)) for n in self.sides], dim=-1)

    def draw(self, features: Tensor) -> Tensor:
        cosine, sine = features[..., : self.size[0]].unbind(2)
        rows = torch.stack((cosine, -sine) if self.kind == "summation" else (sine, -cosine), -1)
        return rows @ features[..., -self.size[1] :]


def _cosine_and_sine(signals: Tensor) -> Tensor:
    low, high = signals.amin(-1, keepdim=True), signals.amax(-1, keepdim=True)
    share = (signals - low) / (high - low).clamp_min(1e-6)
    # The floor keeps the root's gradient finite at the extremes.
    sine = 2 * (share * (1 - share)).clamp_min(1e-14).sqrt()
    return torch.stack([2 * share - 1, sine], dim=-2)


def _bands(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """``(place, time)`` weights, zero outside a short run, as its start and its values."""
    samples = weights.shape[1]
    width = min(samples, -(-int((weights != 0).sum(axis=1).max()) // 16) * 16)  # whole vectors
    starts = np.minimum((weights != 0).argmax(axis=1), samples - width)
    return starts, np.take_along_axis(weights, starts[:, None] + np.arange(width), axis=1)


def _factor_kernel(
    signals: np.ndarray,
    lows: np.ndarray,
    highs: np.ndarray,
    factors: np.ndarray,
    starts: np.ndarray,
    weights: np.ndarray,
) -> None:
    """``_cosine_and_sine``, shrunk."""
    cosine, sine = np.empty_like(signals[0]), np.empty_like(signals[0])
    one, two = np.float32(1), np.float32(2)
    for row in range(len(signals)):
        signal, low, high = signals[row], lows[row], highs[row]
        gain = two / max(high - low, np.float32(1e-6))
        for i in range(len(signal)):
            cosine[i] = (signal[i] - low) * gain - one
            sine[i] = np.sqrt((signal[i] - low) * (high - signal[i])) * gain
        for place in range(len(starts)):
            cosines, sines, own = cosine[starts[place] :], sine[starts[place] :], weights[place]
            first = second = np.float32(0)
            for i in range(len(own)):
                first += own[i] * cosines[i]
                second += own[i] * sines[i]
            factors[row, 0, place], factors[row, 1, place] = first, second
