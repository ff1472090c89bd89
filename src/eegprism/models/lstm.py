"""An LSTM over an image's columns."""

from torch import Tensor

from eegprism.models.per_channel import PerChannelNetwork, make_lstm


class Lstm(PerChannelNetwork):
    """Steps along each image's time axis; the last output is the embedding (Kucukler et al.)."""

    def make_encoder(self, height: int) -> None:
        self.lstm = make_lstm(height, self.hidden)

    def encode(self, images: Tensor) -> Tensor:
        return self.lstm(images.mT)[0][:, -1]
