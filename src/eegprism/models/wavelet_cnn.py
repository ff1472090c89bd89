"""The CNN for wavelet maps."""

import math
from typing import Any

from torch import Tensor, nn

from eegprism.models.base import Network
from eegprism.models.layers.cpu_kernels import fastest_layout


class WaveletCnn(Network, forwards_arguments=True):
    """Two convolutions, pooling and a dense layer, with batch norm (Mokatren et al.).

    Takes ``(batch, plane, row, column)``.

    Args:
        filters: The width of both convolutions.
        dense: The width of the dense layer, which is the embedding.
        dropout: Dropout after the pooling and after the dense layer.

    Examples:
        >>> network = WaveletCnn().build((8, 15, 15), classes=2)
        >>> network.embed(torch.randn(8, 8, 15, 15)).shape
        torch.Size([8, 128])
    """

    input_axes = (3,)

    def __init__(
        self,
        filters: int = 64,
        dense: int = 128,
        dropout: tuple[float, float] = (0.25, 0.2),
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.filters, self.dense, self.dropout = filters, dense, dropout

    def make_layers(self, shape: tuple[int, ...], classes: int) -> None:
        planes, height, width = shape
        layers: list[nn.Module] = [nn.BatchNorm2d(planes)]
        for before in (planes, self.filters):
            convolution = nn.Conv2d(before, self.filters, 3, padding=1, bias=False)
            layers += [convolution, nn.BatchNorm2d(self.filters), nn.ReLU()]
        self.body = nn.Sequential(
            *layers,
            nn.MaxPool2d(2, ceil_mode=True),
            nn.Dropout(self.dropout[0]),
            nn.Flatten(),
            nn.Linear(self.filters * math.ceil(height / 2) * math.ceil(width / 2), self.dense),
            nn.ReLU(),
        )
        self.head = nn.Sequential(nn.Dropout(self.dropout[1]), nn.Linear(self.dense, classes))

    def embed(self, images: Tensor) -> Tensor:
        return self.body(fastest_layout(images))
