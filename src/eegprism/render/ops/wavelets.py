"""Wavelet energy and entropy per band."""

import numpy as np
import pywt
import torch
from torch import Tensor, nn
from torch.nn.functional import conv1d

from eegprism.core.errors import InputError
from eegprism.render.ops.compiled import can_run_compiled, run_compiled
from eegprism.render.ops.fourier import POWER_FLOOR

_LEVELS = 4
_TAPS = 8


class WaveletBands(nn.Module):
    """Four levels of db4: ``(..., time)`` to ``(..., feature)``, from low bands to high.

    The features are each band's mean energy and then, with ``entropy``, ``-q log q`` of its share.
    Borders are mirrored, as PyWavelets does by default.
    """

    filters: Tensor

    def __init__(self, samples: int, delta: bool, entropy: bool, log: bool) -> None:
        super().__init__()
        if samples < 2**_LEVELS:
            raise InputError(
                f"A window of {samples} samples is too short for {_LEVELS} wavelet levels. "
                f"Use at least {2**_LEVELS}."
            )
        self.delta, self.entropy, self.log = delta, entropy, log
        low_and_high = torch.tensor(pywt.Wavelet("db4").filter_bank[:2]).flip(1)
        self.register_buffer("filters", low_and_high, persistent=False)

    def forward(self, signals: Tensor) -> Tensor:
        flat = signals.flatten(0, -2)
        if can_run_compiled(flat):
            energy = flat.new_empty(len(flat), _LEVELS + 1)
            run_compiled(_energy_kernel, flat, energy, shared=(self.filters.numpy(),))
        else:
            energy = self._energy(flat)
        energy = energy[:, 0 if self.delta else 1 :].unflatten(0, signals.shape[:-1])
        features = (energy + POWER_FLOOR).log() if self.log else energy
        if not self.entropy:
            return features
        share = (energy / (energy.sum(-1, keepdim=True) + POWER_FLOOR)).clamp_min(1e-20)
        return torch.cat([features, -share * share.log()], dim=-1)

    def _energy(self, signals: Tensor) -> Tensor:
        energies = []
        for _ in range(_LEVELS):
            before, after = signals[:, : _TAPS - 2].flip(1), signals[:, 1 - _TAPS :].flip(1)
            padded = torch.cat([before, signals, after], dim=1)
            signals, detail = conv1d(padded[:, None], self.filters[:, None], stride=2).unbind(1)
            energies.append(detail.square().mean(1))
        return torch.stack([signals.square().mean(1), *energies[::-1]], dim=1)


def _energy_kernel(signals: np.ndarray, energy: np.ndarray, filters: np.ndarray) -> None:
    padded = np.zeros(signals.shape[1] + 2 * _TAPS, np.float32)
    smooth = np.empty(signals.shape[1], np.float32)
    # Even and odd samples apart, so that the filter loop reads straight runs and vectorises.
    even, odd = np.empty_like(padded), np.empty_like(padded)
    for row in range(len(signals)):
        x, length = signals[row], signals.shape[1]
        for level in range(_LEVELS):
            for i in range(length):
                padded[_TAPS - 2 + i] = x[i]
            for i in range(_TAPS - 2):
                padded[_TAPS - 3 - i] = x[i]
            for i in range(_TAPS - 1):
                padded[_TAPS - 2 + length + i] = x[length - 1 - i]
            length = (length + _TAPS - 1) // 2
            for i in range(length + _TAPS // 2 - 1):
                even[i], odd[i] = padded[2 * i], padded[2 * i + 1]
            low_energy = high_energy = np.float32(0)
            for i in range(length):
                low = high = np.float32(0)
                for tap in range(_TAPS // 2):
                    low += (
                        filters[0, 2 * tap] * even[i + tap] + filters[0, 2 * tap + 1] * odd[i + tap]
                    )
                    high += (
                        filters[1, 2 * tap] * even[i + tap] + filters[1, 2 * tap + 1] * odd[i + tap]
                    )
                smooth[i] = low
                low_energy += low * low
                high_energy += high * high
            x = smooth
            energy[row, 0], energy[row, _LEVELS - level] = low_energy / length, high_energy / length
