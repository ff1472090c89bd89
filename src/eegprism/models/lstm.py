"""An LSTM over an image's columns."""

from torch import Tensor

from eegprism.models.per_channel import PerChannelNetwork, make_lstm


class Lstm(PerChannelNetwork, forwards_arguments=True):
    """Steps along each image's time axis; the last output is the embedding (Kucukler et al.).

    Embeds ``(batch, channel, row, time)`` as ``(batch, channel, hidden)``.

    Args:
        hidden: The size of one channel's embedding.
        readout: ``joint`` classifies a window from all its channels; with ``separate`` each
            image must give the class by itself, as in the paper.

    Examples:
        >>> network = Lstm(hidden=16).build((19, 45, 7), classes=2)
        >>> network.embed(torch.randn(8, 19, 45, 7)).shape
        torch.Size([8, 19, 16])
    """

    def make_encoder(self, height: int) -> None:
        self.lstm = make_lstm(height, self.hidden)

    def encode(self, images: Tensor) -> Tensor:
        # On MPS, an input with other strides has given wrong gradients.
        return self.lstm(images.mT.contiguous())[0][:, -1]
