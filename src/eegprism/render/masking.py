"""SpecAugment's masks (Park et al., 2019), for training batches."""

from torch import Tensor

from eegprism.core.errors import InputError


def check_mask_shares(time_mask: float, frequency_mask: float) -> None:
    if not (0 <= time_mask <= 1 and 0 <= frequency_mask <= 1):
        raise InputError(
            f"time_mask is {time_mask} and frequency_mask {frequency_mask}. Use 0 to 1."
        )


def mask_randomly(images: Tensor, time_mask: float, frequency_mask: float) -> Tensor:
    """Blank a stripe of each ``(batch, channel, frequency, time)`` plane along each axis.

    A stripe covers up to the given share. It becomes zero, which after scaling is the mean.
    """
    for axis, share in ((2, frequency_mask), (3, time_mask)):
        if widest := round(share * images.shape[axis]):
            from torchaudio.functional import mask_along_axis_iid

            images = mask_along_axis_iid(images, widest + 1, 0.0, axis)  # its limit is exclusive
    return images
