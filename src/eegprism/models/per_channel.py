"""Networks that read each channel's image with the same weights."""

from typing import Any, Literal

import torch
from torch import Tensor, nn

from eegprism.models.base import Network
from eegprism.models.lightning.module import supervised


def make_lstm(inputs: int, hidden: int) -> nn.LSTM:
    """With the forget gate open at first, as in Keras, so that early columns are not lost."""
    lstm = nn.LSTM(inputs, hidden, batch_first=True)
    nn.init.ones_(lstm.get_parameter("bias_ih_l0")[hidden : 2 * hidden])
    return lstm


class PerChannelNetwork(Network):
    """Embeds ``(batch, channel, row, column)`` as ``(batch, channel, hidden)``.

    Args:
        hidden: The size of one channel's embedding.
        readout: ``joint`` classifies a window from all its channels; with ``separate`` each
            image must give the class by itself, as in Kucukler et al.
        channel_identity: Learn a gain and an offset for each row of each channel's image, so that
            the shared layers can tell the channels apart.
    """

    input_axes = (3,)

    def __init__(
        self,
        hidden: int = 32,
        readout: Literal["joint", "separate"] = "joint",
        channel_identity: bool = False,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.hidden, self.joint = hidden, readout == "joint"
        self.channel_identity = channel_identity

    def make_encoder(self, height: int) -> None:
        raise NotImplementedError

    def encode(self, images: Tensor) -> Tensor:
        """``(image, row, column)`` to ``(image, hidden)``."""
        raise NotImplementedError

    def make_layers(self, shape: tuple[int, ...], classes: int) -> None:
        self.make_encoder(shape[1])
        if self.channel_identity:
            self.row_gains = nn.Parameter(torch.ones(*shape[:2], 1))
            self.row_offsets = nn.Parameter(torch.zeros(*shape[:2], 1))
        self.head = nn.Linear(self.hidden * (shape[0] if self.joint else 1), classes)

    def embed(self, images: Tensor) -> Tensor:
        if self.channel_identity:
            images = torch.addcmul(self.row_offsets, images, self.row_gains)
        return self.encode(images.flatten(0, 1)).unflatten(0, images.shape[:2])

    def classify(self, embeddings: Tensor) -> Tensor:
        return self.head(embeddings.flatten(1) if self.joint else embeddings.mean(1))

    @supervised
    def loss(self, images: Tensor, labels: Tensor) -> Tensor:
        if self.joint:
            return super().loss(images, labels)
        each = labels[:, None].expand(-1, images.shape[1])
        return self.cross_entropy(self.head(self.embed(images)).flatten(0, 1), each.flatten())
