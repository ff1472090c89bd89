"""Wavelet energy and entropy per band."""

import warnings

import numpy as np
import pywt
import torch
from torch import Tensor, nn

from eegprism.errors import InputError
from eegprism.render.fourier import POWER_FLOOR

_LEVELS = 4
_BLOCK = 64  # coefficients per product
_LONGEST = 8192


class WaveletBands(nn.Module):
    """Four levels of db4: ``(..., time)`` to ``(..., feature)``, from low bands to high.

    The features are each band's mean energy and then, with ``entropy``, ``-q log q`` of its share.
    """

    averaging: Tensor

    def __init__(self, samples: int, delta: bool, entropy: bool, log: bool) -> None:
        super().__init__()
        if not 2**_LEVELS <= samples <= _LONGEST:
            raise InputError(
                f"A window of {samples} samples does not suit {_LEVELS} wavelet levels. "
                f"Use {2**_LEVELS} to {_LONGEST} samples."
            )
        self.entropy, self.log = entropy, log
        with warnings.catch_warnings(action="ignore"):  # short windows are all border
            bands = pywt.wavedec(np.eye(samples, dtype=np.float32), "db4", level=_LEVELS)
        bands = bands if delta else bands[1:]
        transform = np.hstack(bands)
        sizes = [band.shape[1] for band in bands]
        averaging = np.repeat(np.eye(len(bands)) / sizes, sizes, axis=0)
        # Each coefficient reads a short stretch. Sorted by where it ends, the transform becomes a
        # few small dense blocks instead of one large matrix that is mostly zeros.
        order = np.argsort(samples - (transform != 0)[::-1].argmax(axis=0), kind="stable")
        self.stretches = []
        for index, first in enumerate(range(0, len(order), _BLOCK)):
            block = transform[:, order[first : first + _BLOCK]]
            start, last = np.flatnonzero(block.any(axis=1))[[0, -1]].tolist()
            self.stretches.append((start, last + 1))
            weights = torch.tensor(block[start : last + 1]).contiguous()
            self.register_buffer(f"block_{index}", weights, persistent=False)
        self.register_buffer("averaging", torch.tensor(averaging[order]).float(), persistent=False)

    def forward(self, signals: Tensor) -> Tensor:
        flat = signals.flatten(0, -2)
        energy = flat.new_zeros(flat.shape[0], self.averaging.shape[1])
        blocks = zip(self.stretches, self.averaging.split(_BLOCK), strict=True)
        for index, ((start, stop), averaging) in enumerate(blocks):
            coefficients = flat[:, start:stop] @ self.get_buffer(f"block_{index}")
            energy = torch.addmm(energy, coefficients * coefficients, averaging)
        energy = energy.unflatten(0, signals.shape[:-1])
        features = (energy + POWER_FLOOR).log() if self.log else energy
        if not self.entropy:
            return features
        share = (energy / (energy.sum(-1, keepdim=True) + POWER_FLOOR)).clamp_min(1e-20)
        return torch.cat([features, -share * share.log()], dim=-1)
