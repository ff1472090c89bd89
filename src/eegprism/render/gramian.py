"""One Gramian angular field per channel."""

from typing import Literal

import torch
from torch import Tensor

from eegprism.core.errors import InputError
from eegprism.render.base import Renderer
from eegprism.render.ops.interpolation import resize_matrix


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

    @property
    def black_and_white(self) -> tuple[float, float]:
        return -1.0, 1.0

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

    def measure(self, windows: Tensor) -> Tensor:
        """Cosine and sine of each row's and column's angle: ``(batch, channel, 2, place)``."""
        if self.shrink == "field":
            return _cosine_and_sine(windows) @ self.shrinking
        return torch.cat([_cosine_and_sine(_average_runs(windows, n)) for n in self.sides], dim=-1)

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


def _average_runs(signals: Tensor, count: int) -> Tensor:
    """The means of ``count`` consecutive runs along the last axis, cut as pyts cuts them."""
    samples = signals.shape[-1]
    if samples % count == 0:
        return signals.unflatten(-1, (count, -1)).mean(-1)
    bounds = torch.arange(count + 1, device=signals.device) * samples // count
    sample = torch.arange(samples, device=signals.device)[:, None]
    inside = (sample >= bounds[:-1]) & (sample < bounds[1:])
    return signals @ (inside / inside.sum(0))
