"""Making room for lost samples, so that the later ones keep their time."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from eegprism.readers.signals.eeg_channels import checked_recording
from eegprism.readers.trial import Reading, Recording

_GAP_VALUES = 2**24  # the NaN that one file's gaps may add: 64 MB
_SAME_GAP_ROWS = 256  # a clock that runs in bursts places a gap only roughly


@dataclass(frozen=True)
class Timing:
    sfreq: float
    positions: np.ndarray = field(repr=False)  # the sample that each row becomes
    timed_until: float = math.inf

    def recording(self, rows: np.ndarray, channels: list[str], place: object) -> Recording:
        """``(channel, row)`` microvolts laid out in time, with NaN in the gaps."""
        signal = np.full((len(rows), self.positions[-1] + 1), np.nan, dtype=np.float32)
        with np.errstate(over="ignore"):
            signal[:, self.positions] = rows
        recording = checked_recording(signal, channels, self.sfreq, place)
        has_gaps = signal.shape[1] > len(self.positions)
        return replace(recording, timed_until=self.timed_until, gaps_noted=has_gaps)


def place_rows(
    rows: int, lost: Mapping[int, float], sfreq: float, width: int, reading: Reading
) -> Timing:
    """``lost`` maps the row after each gap to its seconds. Gaps keep their length within limits."""
    extra = np.zeros(rows, dtype=np.int64)
    room, shortened = _GAP_VALUES // width, []
    for row, seconds in sorted(lost.items()):
        missing = seconds * sfreq
        if 0 < missing <= room:
            extra[row] = max(round(missing), 1)
            room -= extra[row]
        else:
            extra[row] = 1
            shortened.append(row)
    positions = np.arange(rows) + extra.cumsum()
    if lost:
        total = sum(max(seconds, 0.0) for seconds in lost.values())
        first = (positions[min(lost) - 1] + 1) / sfreq
        reading.notices.add(
            "The recording has gaps, and no window spans one",
            f"{len(lost)} in {reading.name}, {total:.4g} s in all, the first at {first:.6g} s",
        )
    if not shortened:
        return Timing(sfreq, positions)
    reading.note("Closed up very long or backward gaps, so later times are off the clock")
    return Timing(sfreq, positions, float(positions[shortened[0]] - 1) / sfreq)


def note_other_rate(sfreq: float, measured: str, reading: Reading) -> None:
    message = f"Used the stated rate, {sfreq:g} Hz, although the timestamps show another"
    reading.notices.add(message, f"{measured} Hz in {reading.name}")


def counter_gaps(counter: np.ndarray, sfreq: float) -> dict[int, float]:
    """The seconds lost before each row at which a device's sample counter skips."""
    steps = np.diff(counter)
    if len(steps) < 16 or not np.isfinite(steps).all():
        return {}
    usual = float(np.median(steps))
    if usual <= 0 or np.mean(steps == usual) < 0.9:
        return {}
    period = np.ptp(counter) + usual
    missing = np.where(steps < 0, steps + period, steps) / usual - 1
    return {int(row) + 1: float(missing[row]) / sfreq for row in np.flatnonzero(missing >= 1)}


def merge_gaps(
    counted: Mapping[int, float], timed: Mapping[int, float], sfreq: float
) -> dict[int, float]:
    """A counter places a gap exactly, but wraps round; a clock knows how long a long one was."""
    merged = dict(counted)
    rows = np.array(list(counted), dtype=int)
    for row, seconds in timed.items():
        near = rows[np.abs(rows - row) <= _SAME_GAP_ROWS].tolist()
        if not near:
            merged[row] = seconds
            continue
        unexplained = seconds - sum(counted[other] for other in near)
        if seconds < 0 or unexplained * sfreq > _SAME_GAP_ROWS / 4:
            nearest = min(near, key=lambda other: abs(other - row))
            merged[nearest] += unexplained
    return merged
