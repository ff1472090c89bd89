"""Two convolutions, then an LSTM over what remains of the time axis."""

import math
from typing import Any

import torch
from einops import rearrange
from torch import Tensor, nn

from eegprism.models.layers.cpu_kernels import NarrowConv2d
from eegprism.models.per_channel import PerChannelNetwork, make_lstm


class CnnLstm(PerChannelNetwork, forwards_arguments=True):
    """The CNN-LSTM of Kucukler et al.; the LSTM's last output is the embedding.

    Takes ``(batch, channel, row, time)``, and ``hidden`` and ``readout`` as ``Lstm`` does.

    Args:
        filters: The widths of the two convolutions.
        negative_slope: Above 0, their ReLUs are leaky. With few filters and a high learning rate,
            plain ones can all fall silent for good.

    Examples:
        >>> network = CnnLstm(filters=(4, 8)).build((19, 45, 7), classes=2)
        >>> network.embed(torch.randn(8, 19, 45, 7)).shape
        torch.Size([8, 19, 32])
    """

    def __init__(
        self, filters: tuple[int, int] = (64, 128), negative_slope: float = 0.0, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.filters, self.negative_slope = filters, negative_slope

    def make_encoder(self, height: int) -> None:
        layers: list[nn.Module] = []
        for before, after in zip((1, self.filters[0]), self.filters, strict=True):
            # Pooling before the ReLU gives the same values for a quarter of its work.
            pool = nn.MaxPool2d(2, ceil_mode=True)
            slope = self.negative_slope
            activation = nn.LeakyReLU(slope, inplace=True) if slope else nn.ReLU(inplace=True)
            layers += [NarrowConv2d(before, after), pool, activation]
        self.convolutions = nn.Sequential(*layers)
        self.convolutions.to(memory_format=torch.channels_last)
        self.lstm = make_lstm(self.filters[1] * math.ceil(height / 4), self.hidden)

    def encode(self, images: Tensor) -> Tensor:
        planes = images.contiguous()[..., None].permute(0, 3, 1, 2)
        maps = self.convolutions(planes)
        return self.lstm(rearrange(maps, "n map row time -> n time (row map)"))[0][:, -1]
