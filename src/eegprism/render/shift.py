"""Shift augmentation."""

import torch
from torch import Tensor


def shift_randomly(images: Tensor, most: int) -> Tensor:
    """Move each of ``(batch, plane, row, column)`` along one axis by up to ``most`` pixels.

    The edge is repeated into the pixels that the move leaves empty.
    """
    batch, _, height, width = images.shape
    device = images.device
    step = torch.randint(-most, most + 1, (batch, 1), device=device)
    vertical = torch.rand(batch, 1, device=device) < 0.5
    rows = (torch.arange(height, device=device) - step * vertical).clamp(0, height - 1)
    columns = (torch.arange(width, device=device) - step * ~vertical).clamp(0, width - 1)
    pixels = (rows[:, :, None] * width + columns[:, None, :]).reshape(batch, 1, -1)
    flat = images.flatten(2)
    return flat.gather(2, pixels.expand_as(flat)).view_as(images)
