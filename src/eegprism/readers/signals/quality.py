"""What looks wrong in one recording."""

from dataclasses import replace
from typing import TypedDict

import numpy as np

from eegprism.readers.trial import Recording

FLAT_SHARE = 0.9  # of samples equal to the one before
CLIPPED_SHARE = 0.01  # of samples held at the channel's highest or lowest value
NOISY_RATIO = 5.0  # to the recording's median channel
PLAUSIBLE_MICROVOLTS = (0.1, 2000.0)
_LEAST_LEVELS = 32  # below it, resting on an extreme is coarse rounding and not clipping
_LONGEST_STILL_SECONDS, _LONGEST_STILL_SAMPLES = 0.1, 8
_STILL_MICROVOLTS, _STILL_SHARE = 0.01, 1e-3  # a step is none if it is under both
_SMOOTH_RATIO = 0.3  # independent windows give 1, and a moving average of five 0.2
_FEWEST_WINDOWS = 10  # to tell whether features are smoothed


class Faults(TypedDict):
    """``channels`` lists them by fault: empty, flat, clipped, noisy or marked."""

    channels: dict[str, list[str]]
    amplitude: float | None  # of the median channel, in microvolts
    missing: float  # seconds of NaN that no notice explains
    constant: float  # seconds in which no channel moves
    smoothed: bool | None  # of band features; None for signals, or if it cannot be told


def examine(recording: Recording) -> tuple[Recording, Faults]:
    """The recording with a gap wherever no channel moves, and its faults."""
    missing = np.isnan(recording.signal)
    # Empty channels, and gaps that the reader explained, have warnings of their own.
    missing = missing[~missing.all(axis=1)]
    unexplained = missing.any(axis=0) & ~(missing.all(axis=0) & recording.gaps_noted)
    still = _still_samples(recording)
    if still.any():
        recording = replace(recording, signal=np.where(still, np.nan, recording.signal))
    channels, size = _channel_faults(recording) if not still.all() else ({}, None)
    return recording, {
        "channels": channels | ({"marked": sorted(set(recording.bads))} if recording.bads else {}),
        "amplitude": size,
        "missing": float(unexplained.sum() / recording.sfreq),
        "constant": float(still.sum() / recording.sfreq),
        "smoothed": recording.is_smoothed or _looks_smoothed(recording),
    }


def window_fault(signal: np.ndarray) -> str | None:
    """``flat`` or ``clipped``, if a channel of this unfiltered ``(channel, time)`` is."""
    held = signal[:, 1:] == signal[:, :-1]
    if (held.mean(axis=1) >= FLAT_SHARE).any():
        return "flat"
    return "clipped" if any(map(_is_clipped, signal, held)) else None


def runs(flags: np.ndarray) -> np.ndarray:
    """``(run, 2)`` starts and stops of the true stretches."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def _still_samples(recording: Recording) -> np.ndarray:
    signal = recording.signal
    if recording.bands:  # padding: one value for every electrode and band of a window
        windows = signal.reshape(len(signal), -1, len(recording.bands))
        is_padding = (np.ptp(windows, axis=(0, 2)) == 0) & (windows[:, 0].size > 1)
        return np.repeat(is_padding, len(recording.bands))
    least = max(_LONGEST_STILL_SECONDS * recording.sfreq, _LONGEST_STILL_SAMPLES)
    held = np.ones(signal.shape[1] - 1, bool)
    still = np.zeros(signal.shape[1], bool)
    for channel in signal:  # the first usually settles it
        steps = np.abs(np.diff(channel))
        held &= ~(steps > _least_step(steps))
        if held.sum() < least:
            return still
    has_values = ~np.isnan(signal).all(axis=0)
    for first, stop in runs(held & has_values[1:] & has_values[:-1]).tolist():
        still[first : stop + 1] = stop - first >= least
    return still


def _least_step(steps: np.ndarray) -> float:
    """Padding that was filtered afterwards is not quite constant."""
    sample = np.nan_to_num(steps[:: len(steps) // 1000 + 1])
    return (
        min(_STILL_MICROVOLTS, _STILL_SHARE * float(np.quantile(sample, 0.95)))
        if len(sample)
        else 0
    )


def _channel_faults(recording: Recording) -> tuple[dict[str, list[str]], float | None]:
    faults: dict[str, list[str]] = {}
    amplitudes = {}
    for name, signal in zip(recording.channels, recording.signal, strict=True):
        values = signal[present] if not (present := ~np.isnan(signal)).all() else signal
        held = values[1:] == values[:-1]
        if not len(values):
            faults.setdefault("empty", []).append(name)
        elif len(held) and held.mean() >= FLAT_SHARE:
            faults.setdefault("flat", []).append(name)
        elif not recording.bands:
            amplitudes[name] = amplitude(values, recording.sfreq)
            if _is_clipped(values, held):
                faults.setdefault("clipped", []).append(name)
    if not amplitudes:
        return faults, None
    usual = float(np.median(list(amplitudes.values())))
    if noisy := [name for name, size in amplitudes.items() if size > NOISY_RATIO * usual]:
        faults["noisy"] = noisy
    return faults, usual


def _is_clipped(values: np.ndarray, held: np.ndarray) -> bool:
    least = max(CLIPPED_SHARE * len(values), 3)
    if held.sum() < least:
        return False
    at_extreme = held & ((values[1:] == values.max()) | (values[1:] == values.min()))
    return bool(at_extreme.sum() >= least) and len(np.unique(values)) >= _LEAST_LEVELS


def _looks_smoothed(recording: Recording) -> bool | None:
    """Whether a window differs far less from the next one than from the others of its trial."""
    if not recording.bands or recording.signal.shape[1] < _FEWEST_WINDOWS * len(recording.bands):
        return None
    windows = recording.signal.reshape(len(recording.channels), -1, len(recording.bands))
    steps, spread = np.square(np.diff(windows, axis=1)).mean(axis=1), 2 * windows.var(axis=1)
    return bool(np.mean(steps <= _SMOOTH_RATIO * spread) > 0.5)


def amplitude(values: np.ndarray, sfreq: float) -> float:
    """The median second's standard deviation, which drift and a few blinks hardly change."""
    values = values[~np.isnan(values)]
    if not len(values):
        return 0.0
    length = min(round(sfreq), len(values))
    seconds = values[: len(values) // length * length].reshape(-1, length)
    return float(np.median(seconds.std(axis=1, dtype=np.float64)))
