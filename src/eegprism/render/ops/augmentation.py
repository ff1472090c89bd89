"""Random changes to training images: shifts, and SpecAugment's masks (Park et al., 2019)."""

import torch
from torch import Tensor

from eegprism.core.errors import InputError


def check_mask_shares(time_mask: float, frequency_mask: float) -> None:
    if not (0 <= time_mask <= 1 and 0 <= frequency_mask <= 1):
        raise InputError(
            f"time_mask is {time_mask} and frequency_mask {frequency_mask}. Use 0 to 1."
        )


def mask_randomly(images: Tensor, time_mask: float, frequency_mask: float) -> Tensor:
    """Blank a stripe of each ``(batch, channel, frequency, time)`` plane along each axis.

    A stripe covers up to the given share. It becomes zero, which after scaling is the mean.
    """
    for axis, share in ((2, frequency_mask), (3, time_mask)):
        if widest := round(share * images.shape[axis]):
            from torchaudio.functional import mask_along_axis_iid

            images = mask_along_axis_iid(images, widest + 1, 0.0, axis)  # its limit is exclusive
    return images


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
