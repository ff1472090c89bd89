"""A convolution of narrow images as one matrix product."""

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

_MOST_VALUES_IN_A_ROW = 32  # beyond that, the matrix's zeros cost more than they save


class NarrowConv2d(nn.Conv2d):
    """A padded 3 x 3 ``Conv2d``. The CPU's own kernel is slow on many tiny images with few maps."""

    def __init__(self, in_channels: int, out_channels: int) -> None:
        super().__init__(in_channels, out_channels, 3, padding=1)

    def forward(self, input: Tensor) -> Tensor:
        maps, rows, width = input.shape[1:]
        if (
            not input.is_cpu
            or maps * width > _MOST_VALUES_IN_A_ROW
            or torch.compiler.is_compiling()
        ):
            return super().forward(input)
        assert self.bias is not None
        lines = pad(input.permute(0, 2, 3, 1).flatten(2), (0, 0, 1, 1))
        patches = torch.cat([lines[:, above : above + rows] for above in range(3)], 2)
        # shifts[j, i, k] is 1 where tap k carries column i of the input to column j of the output.
        shifts = pad(torch.eye(width, dtype=self.weight.dtype), (0, 0, 1, 1)).unfold(0, 3, 1)
        banded = torch.einsum("omrk,jik->jorim", self.weight, shifts).flatten(2).flatten(0, 1)
        output = nn.functional.linear(patches, banded, self.bias.repeat(width))
        return output.unflatten(2, (width, -1)).permute(0, 3, 1, 2)
