"""The CNN for relative-power scalp maps."""

import math
from typing import Any

import torch
from torch import Tensor, nn

from eegprism.models.base import Network
from eegprism.models.layers.cpu_kernels import fastest_layout
from eegprism.models.lightning.trainer_data import find_datamodule, plain_training_batches


class RpsdCnn(Network, forwards_arguments=True):
    """Twice convolution, batch norm, ReLU and pooling, then a dense layer (Rahman et al.).

    Takes ``(batch, plane, row, column)``.

    Args:
        filters: The widths of the two convolutions.
        kernel: Their side.
        dropout: Dropout before the dense layer.
        refresh_batch_norm: Recompute the batch-norm statistics after the last epoch. After only
            a few steps the running ones are far off.

    Examples:
        >>> network = RpsdCnn(kernel=3).build((5, 16, 16), classes=2)
        >>> network.embed(torch.randn(8, 5, 16, 16)).shape
        torch.Size([8, 512])
    """

    input_axes = (3,)

    def __init__(
        self,
        filters: tuple[int, int] = (16, 32),
        kernel: int = 8,
        dropout: float = 0.0,
        refresh_batch_norm: bool = False,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.filters, self.kernel, self.dropout = filters, kernel, dropout
        self.refresh_batch_norm = refresh_batch_norm

    def make_layers(self, shape: tuple[int, ...], classes: int) -> None:
        planes, height, width = shape
        layers: list[nn.Module] = []
        for before, after in zip((planes, self.filters[0]), self.filters, strict=True):
            convolution = nn.Conv2d(before, after, self.kernel, padding="same", bias=False)
            layers += [
                convolution,
                nn.BatchNorm2d(after),
                nn.MaxPool2d(2, ceil_mode=True),
                nn.ReLU(),
            ]
        self.body = nn.Sequential(*layers, nn.Flatten())
        size = self.filters[1] * math.ceil(height / 4) * math.ceil(width / 4)
        self.head = nn.Sequential(nn.Dropout(self.dropout), nn.Linear(size, classes))

    def embed(self, images: Tensor) -> Tensor:
        return self.body(fastest_layout(images))

    def on_train_epoch_end(self) -> None:
        if not self.refresh_batch_norm or self.current_epoch + 1 != self.trainer.max_epochs:
            return
        if (data := find_datamodule(self.trainer)) is not None:
            # Shuffled, so that no batch's variance is that of one person or one class.
            rows = data.split.train[torch.randperm(len(data.split.train)).numpy()]
            batches = data.pipeline.images(rows, data.batch_size)
        else:
            batches = (batch["images"] for batch in plain_training_batches(self.trainer))
        torch.optim.swa_utils.update_bn(batches, self, self.device)
