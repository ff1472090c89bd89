"""No network: the image itself is the embedding."""

from torch import Tensor

from eegprism.models.base import Network


class Flatten(Network, forwards_arguments=True):
    """Hands the rendered values straight to a recipe's classifier. It has nothing to train.

    Examples:
        >>> network = Flatten().build((19, 5), classes=2)
        >>> network.embed(torch.randn(8, 19, 5)).shape
        torch.Size([8, 95])
    """

    def make_layers(self, shape: tuple[int, ...], classes: int) -> None:
        pass

    def embed(self, images: Tensor) -> Tensor:
        return images.flatten(1)
