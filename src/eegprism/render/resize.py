"""Resizing as one matrix per axis."""

import torch
from torch import Tensor
from torch.nn.functional import interpolate


def resize_matrix(old: int, new: int) -> Tensor:
    """``(old, new)`` weights of antialiased bilinear resizing, as torchvision does it."""
    identity = torch.eye(old)[None, None]
    return interpolate(identity, size=(old, new), mode="bilinear", antialias=True)[0, 0]


def averaging_matrix(old: int, new: int) -> Tensor:
    """``(old, new)`` weights that average consecutive runs of samples."""
    bounds = torch.arange(new + 1) * old // new
    sample = torch.arange(old)[:, None]
    inside = (sample >= bounds[:-1]) & (sample < bounds[1:])
    return inside / inside.sum(0)
