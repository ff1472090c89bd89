"""Wavelet features without regard to where the electrodes are."""

from torch import Tensor

from eegprism.render.base import Renderer
from eegprism.render.ops.augmentation import shift_randomly
from eegprism.render.ops.wavelets import WaveletBands


class WaveletMatrix(Renderer):
    """Wavelet energy and entropy as ``(batch, 1, channel, feature)`` (Mokatren et al., Model 1).

    The arguments are those of ``WaveletMap``.

    Examples:
        >>> WaveletMatrix().build(["F3", "F4", "Pz"], sfreq=128, samples=512).image_shape
        (1, 3, 8)
    """

    def __init__(
        self, delta: bool = False, entropy: bool = True, log: bool = False, shift: int = 0
    ) -> None:
        super().__init__()
        self.delta, self.entropy, self.log, self.shift = delta, entropy, log, shift

    def prepare(self) -> None:
        self.bands = WaveletBands(self.samples, self.delta, self.entropy, self.log)

    def measure(self, windows: Tensor) -> Tensor:
        return self.bands(windows)

    def draw(self, features: Tensor) -> Tensor:
        return features[:, None]

    def augment(self, images: Tensor) -> Tensor:
        return shift_randomly(images, self.shift) if self.shift else images
