"""The signal, with each electrode on the left facing its partner on the right."""

from collections.abc import Sequence

import numpy as np
import torch
from scipy.spatial.distance import cdist
from torch import Tensor

from eegprism.electrodes.scalp import has_position, positions_3d
from eegprism.render.raw import Raw

_SAME_PLACE = 0.02  # head radii, or about a degree


class Hemispheres(Raw):
    """The left side's channels, then their mirror images in the same order, as TSception needs.

    Gives ``(batch, channel, time)``, standardised per channel. Channels on the midline, and those
    without a partner, are left out. A montage with no pair at all stays as it is.

    Examples:
        >>> Hemispheres().build(["F4", "Cz", "F3", "T7"], sfreq=128, samples=512).image_shape
        (2, 512)
    """

    order: Tensor

    def prepare(self) -> None:
        mirror = mirror_images(self.electrode_sites)
        paired = np.flatnonzero(mirror != np.arange(len(mirror)))
        left = [index for index in paired if positions_3d([self.electrode_sites[index]])[0, 0] < 0]
        order = torch.tensor([*left, *mirror[left]] if left else mirror)
        self.register_buffer("order", order, persistent=False)

    def draw(self, features: Tensor) -> Tensor:
        return features.index_select(1, self.order)


def mirror_images(channels: Sequence[str]) -> np.ndarray:
    """For each channel, the index of the one facing it across the midline, or else its own."""
    mirror = np.arange(len(channels))
    placed = np.flatnonzero([has_position(name) for name in channels])
    if len(placed):
        positions = positions_3d([name for name in channels if has_position(name)])
        distances = cdist(positions * [-1, 1, 1], positions)
        nearest = distances.argmin(axis=1)
        mutual = nearest[nearest] == np.arange(len(placed))
        matched = mutual & (distances.min(axis=1) < _SAME_PLACE)
        mirror[placed[matched]] = placed[nearest[matched]]
    return mirror
