"""Spectral shape, and power apart from what neighbours share."""

from itertools import pairwise

import numpy as np
import torch
from torch import Tensor

from eegprism.render.base import Renderer
from eegprism.render.ops import hermitian
from eegprism.render.ops.fourier import POWER_FLOOR, ShortTimePower

SHAPE_EDGES = (*range(1, 14), 15, 17, 20, 23, 26, 30, 35, 40, 46)
COVARIANCE_EDGES = (1, 3, 5, 8, 10, 13, 17, 22, 28, 36, 46)
SHRINKAGE = 0.01

_SQUARINGS = 18


class PrismSpectra(Renderer):
    """Two views of each channel's spectrum, side by side in ``(batch, channel, feature)``.

    The first is log power in 21 bands less its mean, which no gain changes. The second is the
    diagonal of the matrix logarithm of the channels' covariance in 10 bands: log power in which
    what a channel shares with the others counts for little.

    Examples:
        >>> PrismSpectra().build(["F3", "F4", "Pz"], sfreq=128, samples=512).image_shape
        (3, 31)
    """

    mixes_channels = True

    shape_members: Tensor
    identity: Tensor

    def prepare(self) -> None:
        length = min(round(self.sfreq), self.samples)
        self.power = ShortTimePower(self.sfreq, length, length - length // 2, (1, 45.9))
        hertz = self.power.frequencies
        shape = [(hertz >= low) & (hertz < high) for low, high in pairwise(SHAPE_EDGES)]
        self.add_operator("shape_members", torch.stack([band for band in shape if band.any()], 1))
        bounds = np.unique(np.searchsorted(hertz.numpy(), COVARIANCE_EDGES))
        self.band_sizes = np.diff(bounds).tolist()
        self.series = hermitian.logarithm_series(5e-5, _SQUARINGS)
        self.add_operator("identity", torch.eye(len(self.channels)))

    def measure(self, windows: Tensor) -> Tensor:
        spectra = self.power.transform(windows) * self.power.doubling[:, None].sqrt()
        frames = spectra.shape[2]
        shape = (spectra.square().sum(2).sum(-1) @ self.shape_members / frames + POWER_FLOOR).log()
        bands = [band.flatten(2) for band in spectra.split(self.band_sizes, dim=3)]
        covariances = torch.stack([band @ band.mT for band in bands], dim=1) / frames
        variance = hermitian.diagonal(covariances).mean(-1)[..., None, None]
        shrunk = covariances + (SHRINKAGE * variance + POWER_FLOOR) * self.identity
        unshared = hermitian.diagonal(hermitian.logarithm(shrunk, self.series)).mT
        return torch.cat([shape - shape.mean(-1, keepdim=True), unshared], dim=-1)
