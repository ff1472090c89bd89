"""No network: the image itself is the embedding."""

from torch import Tensor

from eegprism.models.base import Network


class Flatten(Network):
    """Hands the rendered values straight to a recipe's classifier. It has nothing to train."""

    def make_layers(self, shape: tuple[int, ...], classes: int) -> None:
        pass

    def embed(self, images: Tensor) -> Tensor:
        return images.flatten(1)
