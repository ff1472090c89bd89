"""Short-time spectra and band power, framed and scaled as SciPy does."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from eegprism.core.errors import InputError
from eegprism.render.ops.compiled import can_run_compiled, in_parts, run_compiled

Band = tuple[float, float]

FIVE_BANDS: tuple[Band, ...] = ((1, 4), (4, 8), (8, 13), (13, 30), (30, 45))
BAND_NAMES = ("delta", "theta", "alpha", "beta", "gamma")
POWER_FLOOR = 1e-6  # µV², far below any amplifier's noise; keeps the log of silence finite


class ShortTimePower(nn.Module):
    """Power of Hann frames: ``(..., time)`` to ``(..., frame, frequency)``.

    With ``density`` it is ``scipy.signal.spectrogram``, in µV²/Hz; without, the squared magnitude
    of ``scipy.signal.stft``.
    """

    taper: Tensor
    doubling: Tensor

    def __init__(
        self, sfreq: float, length: int, step: int, band: Band | None = None, density: bool = True
    ) -> None:
        super().__init__()
        if length < 4 or not 1 <= step <= length:
            raise InputError(
                f"Spectral frames of {length} samples every {step} cannot be made. Use frames of "
                "at least 4 samples that overlap by less than their length."
            )
        self.length, self.step = length, step
        bins = torch.arange(length // 2 + 1, dtype=torch.float64)
        if band is not None:
            bins = bins[(bins * sfreq / length >= band[0]) & (bins * sfreq / length <= band[1])]
        if not len(bins):
            raise InputError(f"No frequency lies in {band} Hz at {sfreq:g} Hz. Widen the band.")
        self.frequencies, self.density = bins * sfreq / length, density
        self.bins = slice(int(bins[0]), int(bins[-1]) + 1)
        taper = torch.hann_window(length)
        scale = (sfreq * taper.square().sum()).sqrt() if density else taper.sum()
        # A density counts the negative frequencies in; 0 Hz and half the rate have no partner.
        doubling = torch.where((bins == 0) | (2 * bins == length) | (not density), 1.0, 2.0)
        self.register_buffer("taper", taper / scale, persistent=False)
        self.register_buffer("doubling", doubling, persistent=False)

    def forward(self, signals: Tensor) -> Tensor:
        squares = self.transform(signals).square()
        return (squares[..., 0] + squares[..., 1]) * self.doubling

    def transform(self, signals: Tensor) -> Tensor:
        """``(..., frame, frequency, 2)`` real and imaginary parts, before any doubling."""
        return self.all_frequencies(signals)[..., self.bins, :]

    def all_frequencies(self, signals: Tensor) -> Tensor:
        if signals.shape[-1] < self.length:
            raise InputError(
                f"A window of {signals.shape[-1]} samples is shorter than one spectral frame "
                f"({self.length}). Lengthen the window or shorten the renderer's segment."
            )
        frames = signals.unfold(-1, self.length, self.step)
        if self.density and can_run_compiled(signals) and signals.dtype == torch.float32:
            tapered = frames.new_empty(frames.shape)
            rows = (signals.reshape(-1, signals.shape[-1]), tapered.view(-1, *frames.shape[-2:]))
            run_compiled(_taper_kernel, *rows, shared=(self.taper.numpy(), self.step))
        elif self.density:
            tapered = (frames - frames.mean(-1, keepdim=True)).mul_(self.taper)
        else:
            tapered = frames * self.taper
        return torch.view_as_real(torch.fft.rfft(tapered))


class WelchBands(nn.Module):
    """Welch power in µV² from ``low`` up to ``high``: ``(..., time)`` to ``(..., band)``.

    Frames last a second, or the whole window if that is shorter. Frames in NaN padding are skipped.
    """

    members: Tensor

    def __init__(self, sfreq: float, samples: int, bands: Sequence[Band]) -> None:
        super().__init__()
        length = min(round(sfreq), samples)
        span = (min(low for low, _ in bands), max(high for _, high in bands))
        self.power = ShortTimePower(sfreq, length, length - length // 2, span)
        hertz = self.power.frequencies[:, None]
        low, high = torch.tensor(bands, dtype=torch.float64).T
        members = (hertz >= low) & (hertz < high)
        for band, is_filled in zip(bands, members.any(0).tolist(), strict=True):
            if not is_filled:
                raise InputError(
                    f"Windows of {samples} samples at {sfreq:g} Hz hold no frequency in the band "
                    f"{list(band)}. Lengthen the window, raise the rate or change the bands."
                )
        weights = members * self.power.doubling[:, None] * sfreq / length
        self.register_buffer("members", weights.repeat_interleave(2, dim=0), persistent=False)

    def forward(self, signals: Tensor) -> Tensor:
        return in_parts(self._bands, signals)

    def _bands(self, signals: Tensor) -> Tensor:
        spectra = self.power.all_frequencies(signals)
        if can_run_compiled(signals):
            rows = spectra.flatten(-2).reshape(-1, spectra.shape[-3], 2 * spectra.shape[-2])
            bands = rows.new_empty(len(rows), self.members.shape[1])
            weights = self.members.T.contiguous().numpy()
            run_compiled(_band_kernel, rows, bands, shared=(weights, 2 * self.power.bins.start))
            if not bands.isnan().any():
                return bands.view(*signals.shape[:-1], -1)
        squares = spectra[..., self.power.bins, :].flatten(-2).square()
        frames = (~squares[..., :1].isnan()).sum(-2).clamp_min(1)
        return squares.nan_to_num_().sum(-2) @ self.members / frames


def _taper_kernel(signals: np.ndarray, frames: np.ndarray, taper: np.ndarray, step: int) -> None:
    """Each frame less its mean, times the taper."""
    length = len(taper)
    for row in range(len(signals)):
        for frame in range(frames.shape[1]):
            given, tapered = signals[row, frame * step :], frames[row, frame]
            total = np.float32(0)
            for i in range(length):
                total += given[i]
            mean = total / np.float32(length)
            for i in range(length):
                tapered[i] = (given[i] - mean) * taper[i]


def _band_kernel(spectra: np.ndarray, bands: np.ndarray, weights: np.ndarray, first: int) -> None:
    """The frames' mean squares from ``first`` on, weighted for each band."""
    frames, total = spectra.shape[1], np.empty_like(weights[0])
    for row in range(len(spectra)):
        total[:] = 0
        for frame in range(frames):
            parts = spectra[row, frame, first:]
            for i in range(len(total)):
                total[i] += parts[i] * parts[i]
        for band in range(len(weights)):
            members, power = weights[band], np.float32(0)
            for i in range(len(total)):
                power += members[i] * total[i]
            bands[row, band] = power / frames
