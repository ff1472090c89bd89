"""EEGNet."""

from typing import Any

import torch
from torch import Tensor, nn

from eegprism.core.errors import InputError
from eegprism.models.base import Network
from eegprism.models.layers.cpu_kernels import run_layers
from eegprism.models.layers.spatial_first import SpatialFirst


class EEGNet(Network, forwards_arguments=True):
    """EEGNet (Lawhern et al., 2018) on ``(batch, channel, time)``.

    The defaults are Lawhern's. Malallah and Iqbal use a kernel of (3, 3), a separable kernel of 8
    and pools of (2, 2).

    Args:
        f1: Filters of the first convolution.
        depth: Spatial filters for each of them.
        f2: Filters of the separable convolution.
        kernel: The first convolution's extent in channels and in samples.
        separable_kernel: The separable convolution's extent in samples.
        pools: The two average pools.
        dropout: Dropout after each pool.
        spatial_dropout: Drop whole feature maps.
        spatial_max_norm: The limit on each spatial filter's norm.
        dense_max_norm: The limit on the norm of each class's weights.

    Examples:
        >>> network = EEGNet().build((19, 512), classes=2)
        >>> network.embed(torch.randn(8, 19, 512)).shape
        torch.Size([8, 256])
    """

    input_axes = (2,)

    def __init__(
        self,
        f1: int = 8,
        depth: int = 2,
        f2: int = 16,
        kernel: tuple[int, int] = (1, 64),
        separable_kernel: int = 16,
        pools: tuple[int, int] = (4, 8),
        dropout: float = 0.5,
        spatial_dropout: bool = False,
        spatial_max_norm: float = 1.0,
        dense_max_norm: float = 0.25,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.f1, self.depth, self.f2, self.kernel = f1, depth, f2, kernel
        self.separable_kernel, self.pools = separable_kernel, pools
        self.dropout, self.spatial_dropout = dropout, spatial_dropout
        self.spatial_max_norm, self.dense_max_norm = spatial_max_norm, dense_max_norm

    def make_layers(self, shape: tuple[int, ...], classes: int) -> None:
        channels, samples = shape
        maps, remaining = self.f1 * self.depth, samples // self.pools[0] // self.pools[1]
        if not remaining:
            raise InputError(
                f"{samples} samples are too few for EEGNet's pools of {self.pools}. "
                "Lengthen the window or shrink the pools."
            )
        dropout = nn.Dropout1d if self.spatial_dropout else nn.Dropout
        self.first = SpatialFirst(channels, self.f1, self.depth, self.kernel)
        self.rest = nn.Sequential(
            nn.BatchNorm1d(maps),
            nn.ELU(),
            nn.AvgPool1d(self.pools[0]),
            dropout(self.dropout),
            nn.Conv1d(maps, maps, self.separable_kernel, padding="same", groups=maps, bias=False),
            nn.Conv1d(maps, self.f2, 1, bias=False),
            nn.BatchNorm1d(self.f2),
            nn.ELU(),
            nn.AvgPool1d(self.pools[1]),
            dropout(self.dropout),
            nn.Flatten(),
        )
        self.head = nn.Linear(self.f2 * remaining, classes)
        self.constrain()

    def embed(self, images: Tensor) -> Tensor:
        return run_layers(self.rest, self.first(images))

    def optimizer_step(self, *args: Any, **kwargs: Any) -> None:
        super().optimizer_step(*args, **kwargs)
        self.constrain()

    @torch.no_grad()
    def constrain(self) -> None:
        self.first.spatial.weight.renorm_(2, 0, self.spatial_max_norm)
        self.head.weight.renorm_(2, 0, self.dense_max_norm)
