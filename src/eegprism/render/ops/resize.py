"""Shrinking and stretching along one axis."""

import torch
from torch import Tensor


def resize_matrix(old: int, new: int) -> Tensor:
    """``(old, new)`` weights of antialiased bilinear resizing: what it does to an identity."""
    from torchvision.transforms.v2.functional import resize

    return resize(torch.eye(old)[None], [old, new], antialias=True)[0]


def average_runs(signals: Tensor, count: int) -> Tensor:
    """The means of ``count`` consecutive runs along the last axis, cut as pyts cuts them."""
    samples = signals.shape[-1]
    if samples % count == 0:
        return signals.unflatten(-1, (count, -1)).mean(-1)
    bounds = torch.arange(count + 1, device=signals.device) * samples // count
    sample = torch.arange(samples, device=signals.device)[:, None]
    inside = (sample >= bounds[:-1]) & (sample < bounds[1:])
    return signals @ (inside / inside.sum(0))
