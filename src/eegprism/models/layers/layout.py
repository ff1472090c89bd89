"""How images lie in memory."""

import torch
from torch import Tensor


def fastest_layout(images: Tensor) -> Tensor:
    """Channels last, except on MPS, where some releases then give batch norm wrong gradients."""
    if images.device.type == "mps":
        return images.contiguous()
    return images.contiguous(memory_format=torch.channels_last)
