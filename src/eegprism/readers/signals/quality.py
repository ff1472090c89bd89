"""What looks wrong in a stream of recordings, without keeping any of them."""

from collections import Counter, defaultdict
from collections.abc import Collection

import numpy as np

from eegprism.readers.notices import some_of
from eegprism.readers.trial import Recording

FLAT_SHARE = 0.9  # of samples equal to the one before
CLIPPED_SHARE = 0.01  # of samples held at the channel's highest or lowest value
NOISY_RATIO = 5.0  # to the recording's median channel
PLAUSIBLE_MICROVOLTS = (0.1, 2000.0)
_LEAST_LEVELS = 32  # below it, resting on an extreme is coarse rounding and not clipping


class SignalCheck:
    """Running totals over recordings: the amplitude of each channel, and its faults."""

    def __init__(self) -> None:
        self._squares: dict[str, float] = defaultdict(float)
        self._samples: Counter[str] = Counter()
        self._faults: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
        self._amplitudes: list[tuple[float, str]] = []
        self._gaps: list[tuple[float, str]] = []
        self._count = 0

    def add(self, recording: Recording, place: str) -> None:
        self._count += 1
        missing = np.isnan(recording.signal)
        amplitudes = {}
        for name, signal, absent in zip(recording.channels, recording.signal, missing, strict=True):
            values = signal[~absent].astype(np.float64)
            if not len(values):
                self._faults["Channels with no values"][name].append(place)
                continue
            self._squares[name] += float(values.var()) * len(values)
            self._samples[name] += len(values)
            held = values[1:] == values[:-1]
            if len(held) and held.mean() >= FLAT_SHARE:
                self._faults["Flat channels"][name].append(place)
                continue
            if _is_clipped(values, held):
                self._faults["Clipped channels"][name].append(place)
            amplitudes[name] = amplitude(values, recording.sfreq)
        if amplitudes:
            usual = float(np.median(list(amplitudes.values())))
            self._amplitudes.append((usual, place))
            for name, size in amplitudes.items():
                if size > NOISY_RATIO * usual:
                    self._faults["Very noisy channels"][name].append(place)
        # Channels with no values, and gaps that the reader explained, have their own warnings.
        missing = missing[~missing.all(axis=1)]
        unexplained = missing.any(axis=0) & ~(missing.all(axis=0) & recording.gaps_noted)
        if unexplained.any():
            self._gaps.append((unexplained.sum() / recording.sfreq, place))

    def rms(self, channel: str) -> float:
        """Microvolts, with each recording's mean removed; 0 for a channel without values."""
        return float(np.sqrt(self._squares[channel] / max(self._samples[channel], 1)))

    def warnings(self, kept: Collection[str] | None = None) -> list[str]:
        """Faults are reported for the ``kept`` channels, or else for all."""
        lines = []
        for fault, channels in self._faults.items():
            if used := {name: at for name, at in channels.items() if kept is None or name in kept}:
                lines.append(self._describe(fault, used))
        if self._gaps:
            lines.append(
                f"Samples are missing (NaN) in {self._share(len(self._gaps))}, "
                f"{sum(seconds for seconds, _ in self._gaps):.4g} s in all "
                f"(most in {max(self._gaps)[1]}). Windows that touch them are left out."
            )
        low, high = PLAUSIBLE_MICROVOLTS
        small = [each for each in self._amplitudes if each[0] < low]
        large = [each for each in self._amplitudes if each[0] > high]
        for odd, size, guess in ((small, "small", "V or mV"), (large, "large", "nV or raw counts")):
            if odd:
                lines.append(
                    f"The amplitude is too {size} for EEG in {self._share(len(odd))} "
                    f"({odd[0][0]:.2g} µV in {odd[0][1]}), so the unit may be {guess}. "
                    "State it with --unit, or in the manifest's unit column."
                )
        return lines

    def _share(self, count: int) -> str:
        return "the recording" if self._count == 1 else f"{count} of {self._count} trials"

    def _describe(self, fault: str, channels: dict[str, list[str]]) -> str:
        if self._count == 1:
            return f"{fault}: {some_of(channels)}."
        worst = sorted(channels, key=lambda name: -len(channels[name]))
        counts = some_of(f"{name} in {len(channels[name])}" for name in worst)
        return f"{fault}, of {self._count} trials: {counts} (see {channels[worst[0]][0]})."


def _is_clipped(values: np.ndarray, held: np.ndarray) -> bool:
    at_extreme = held & ((values[1:] == values.max()) | (values[1:] == values.min()))
    is_common = at_extreme.sum() >= max(CLIPPED_SHARE * len(values), 3)
    return bool(is_common) and len(np.unique(values)) >= _LEAST_LEVELS


def amplitude(values: np.ndarray, sfreq: float) -> float:
    """The median second's standard deviation, which drift and a few blinks hardly change."""
    values = values[~np.isnan(values)]
    if not len(values):
        return 0.0
    length = min(round(sfreq), len(values))
    seconds = values[: len(values) // length * length].reshape(-1, length)
    return float(np.median(seconds.std(axis=1)))
