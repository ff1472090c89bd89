"""One spectrogram per channel."""

from torch import Tensor

from eegprism.render.base import Renderer
from eegprism.render.ops.augmentation import check_mask_shares, mask_randomly
from eegprism.render.ops.fourier import POWER_FLOOR, ShortTimePower
from eegprism.render.ops.interpolation import resize_matrix


class Spectrogram(Renderer):
    """Power density in decibels (Kucukler et al.), as ``(batch, channel, frequency, time)``.

    Args:
        segment: Seconds per frame.
        overlap: The share of a frame that the next one repeats.
        fmin: The lowest frequency shown.
        fmax: The highest frequency shown.
        size: Height and width to resize to.
        time_mask: In training, blank up to this share of each image's frames.
        frequency_mask: Likewise of its frequencies.

    Examples:
        >>> Spectrogram().build(["F3", "F4", "Pz"], sfreq=128, samples=512).image_shape
        (3, 45, 7)
    """

    shared_axes = (3,)
    has_time = True

    rows: Tensor
    columns: Tensor

    def __init__(
        self,
        segment: float = 1.0,
        overlap: float = 0.5,
        fmin: float = 1.0,
        fmax: float = 45.0,
        size: tuple[int, int] | None = None,
        time_mask: float = 0.0,
        frequency_mask: float = 0.0,
    ) -> None:
        super().__init__()
        self.segment, self.overlap, self.fmin, self.fmax = segment, overlap, fmin, fmax
        self.size = size
        check_mask_shares(time_mask, frequency_mask)
        self.time_mask, self.frequency_mask = time_mask, frequency_mask

    def prepare(self) -> None:
        length = round(self.segment * self.sfreq)
        step = length - int(length * self.overlap)
        self.power = ShortTimePower(self.sfreq, length, step, (self.fmin, self.fmax))
        if self.size is not None:
            frames = max(1, (self.samples - length) // step + 1)
            self.add_operator("rows", resize_matrix(len(self.power.frequencies), self.size[0]).T)
            self.add_operator("columns", resize_matrix(frames, self.size[1]))

    def measure(self, windows: Tensor) -> Tensor:
        return 10 * (self.power(windows) + POWER_FLOOR).log10().mT

    def draw(self, features: Tensor) -> Tensor:
        if self.size is None:
            return features
        # With the operator on the right, all the images are one large product.
        return (features.mT @ self.rows.T).mT @ self.columns

    def augment(self, images: Tensor) -> Tensor:
        return mask_randomly(images, self.time_mask, self.frequency_mask)
