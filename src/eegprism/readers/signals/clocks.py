"""The sampling rate and the gaps that timestamps show.

Wireless headsets stamp samples as they arrive: in packets, some early and some late. So a long
step alone is no gap. A sample's lateness is how far its stamp lies behind an even clock, and a gap
is a rise in lateness that lasts.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.ndimage import minimum_filter1d

TICKS_PER_SECOND = (1.0, 1e3, 1e6, 1e9)

_UNIX_SECONDS = (1e9, 5e9)  # the years 2001 to 2128
_COMMON_RATES = np.array(
    [100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 600, 1000, 1024, 1200, 2000, 2048]
)
_SPAN = 512  # samples on each side of a jump, within which a late packet has caught up
_LEAST_LOSS = 0.6  # of a sample
_LARGEST_STAMP = 1e20  # beyond Unix time in nanoseconds
_LONGEST_PACKET = 48  # samples, where they are stamped evenly within it
_REFINEMENTS = 6


@dataclass(frozen=True)
class Clock:
    """In the timestamps' own unit. ``gaps`` maps the sample after a gap to the time lost."""

    step: float
    gaps: dict[int, float]
    exact: bool  # evenly spaced, as computed timestamps are


def read_clock(times: np.ndarray) -> Clock | None:
    """None if the timestamps are too few, too coarse or too disorderly to tell a rate."""
    known = np.flatnonzero(np.abs(times) < _LARGEST_STAMP)
    if len(known) < 3:
        return None
    times = np.interp(np.arange(len(times)), known, times[known] - times[known[0]])
    steps = np.diff(times)
    burst = len(steps) // max(int((steps > 0).sum()), 1)
    is_coarse = 3 * burst > len(times) or 2 * np.argmax(steps != 0) > len(times)
    if is_coarse or np.mean(steps < 0) > 0.48:
        return None
    stamped, span = _stamped_rows(steps), max(_SPAN, 8 * burst)
    step = _first_step(times, stamped, burst)
    # A better step shows more of the gaps, and without the gaps the step is measured better.
    for _ in range(_REFINEMENTS):
        if not step > 0:
            return None
        lateness = times / step - stamped
        jitter = _jitter(lateness, span // 2)
        lost = _lost_samples(lateness, steps / step, jitter, burst, span)
        drift = _drift(lateness, np.unique(stamped)[:-1], list(lost), span)
        gaps = {row: samples * step for row, samples in lost.items()}
        step *= 1 + drift
        if abs(drift) * span < 0.05:
            break
    exact = float(np.quantile(np.abs(steps - step), 0.95, method="lower")) < 1e-3 * step
    return Clock(step, gaps, exact) if step > 0 else None


def nominal_rate(measured: float, exact: bool, device_rates: Sequence[float] = ()) -> float:
    """The rate that the device was set to: its clock and the computer's differ a little."""
    for rate in device_rates:
        if abs(measured / rate - 1) < 0.02:
            return float(rate)
    common = _COMMON_RATES[np.abs(_COMMON_RATES - measured).argmin()]
    if abs(measured / common - 1) < (1e-3 if exact else 1e-2):
        return float(common)
    whole = abs(measured - round(measured)) < (2e-4 if exact else 1e-3) * measured
    return float(round(measured, 0 if whole else 3))


def unix_ticks(value: float) -> float | None:
    """The ticks per second in which ``value`` is a Unix time, or None if it is none."""
    earliest, latest = _UNIX_SECONDS
    return next((ticks for ticks in TICKS_PER_SECOND if earliest <= value / ticks < latest), None)


def is_unix_time(value: float) -> bool:
    return unix_ticks(value) is not None


def _stamped_rows(steps: np.ndarray) -> np.ndarray:
    """For each row, the last that shares its stamp: only that one was sampled at that time."""
    lasts = np.append(np.flatnonzero(steps != 0), len(steps))
    sizes = np.diff(lasts, prepend=-1)
    lasts[-1] += max(int(np.median(sizes)) - sizes[-1], 0)  # the file may end within a packet
    return np.repeat(lasts, sizes)


def _first_step(times: np.ndarray, stamped: np.ndarray, burst: int) -> float:
    """The usual step if the stamps are regular, or else the median over long stretches."""
    steps = np.diff(times)
    usual = float(np.median(steps))
    ordinary = np.abs(steps - usual) < 0.5 * usual
    if ordinary.mean() > 0.8 and np.mean(steps <= 0.5 * usual) < 0.002:
        step = float(steps[ordinary].mean())
        # Packets that each come a little early also look regular, but give no known rate.
        rates = np.outer(TICKS_PER_SECOND, 1 / _COMMON_RATES)
        if np.ptp(steps[ordinary]) < 1e-2 * step or np.abs(rates / step - 1).min() < 1e-3:
            return step
    # Gaps lengthen the stretches that hold them, so each length gives a step that may be too long.
    lags = [max(min(lag, len(times) // 8), burst) for lag in (max(64, 2 * burst), _SPAN // 2)]
    smooth = np.interp(np.arange(len(times)), stamped, times)[stamped[0] :]
    return min(_typical(smooth[lag:] - smooth[:-lag]) / lag for lag in lags)


def _typical(values: np.ndarray) -> float:
    """The mean of the values near the median."""
    distances = np.abs(values - np.median(values))
    return float(values[distances <= max(4 * np.median(distances), np.median(values) / 4)].mean())


def _blocks(values: np.ndarray, length: int) -> list[np.ndarray]:
    return np.array_split(values, max(len(values) // length, 1))


def _jitter(lateness: np.ndarray, block: int) -> float:
    """How far lateness usually falls back, in samples. Gaps only raise it, so do not count."""
    length = max(min(block, len(lateness) // 3), 2)
    falls = [(np.maximum.accumulate(part) - part).max() for part in _blocks(lateness, length)]
    return float(np.median(falls))


def _lost_samples(
    lateness: np.ndarray, steps: np.ndarray, jitter: float, burst: int, span: int
) -> dict[int, float]:
    """The samples lost before each gap; negative where the clock was set back."""
    least = max(_LEAST_LOSS, 0.6 * jitter, burst / 2)  # packets are lost whole
    lost = _resets(lateness, steps, least + 4 * jitter, span)
    for start, stop in pairwise([0, *lost, len(lateness)]):
        rises = _lasting_rises(lateness[start:stop], least, jitter, span)
        lost |= {start + row: rise for row, rise in rises.items()}
    return dict(sorted(lost.items()))


def _resets(lateness: np.ndarray, steps: np.ndarray, least: float, span: int) -> dict[int, float]:
    """Where the clock was set back for good, and by how many samples."""
    rows, near = np.flatnonzero(steps < -least) + 1, span // 4
    distances = np.diff(rows, prepend=0, append=len(lateness) + near)
    resets = {}
    for index, row in enumerate(rows.tolist()):
        step, before = steps[row - 1], lateness[max(row - near, 0) : row]
        # Packets that catch up after a stall step back one after another, each by its length.
        if step > -_LONGEST_PACKET and distances[index : index + 2].min() < near:
            continue
        if np.median(lateness[row : row + near]) - np.median(before) < step / 2:
            resets[row] = float(step - 1)
    return resets


def _lasting_rises(
    lateness: np.ndarray, least: float, jitter: float, span: int
) -> dict[int, float]:
    """Starts from every jump that might be a gap, and drops the weakest until all are clear."""
    jumps = np.diff(lateness)
    ahead = minimum_filter1d(lateness, span, mode="nearest", origin=-(span // 2))
    behind = minimum_filter1d(lateness, span, mode="nearest", origin=(span - 1) // 2)
    possible = (jumps > max(_LEAST_LOSS, least / 2)) & (ahead[1:] - behind[:-1] > least / 2)
    edges = [0, *(np.flatnonzero(possible) + 1).tolist(), len(lateness)]

    def rise(index: int) -> float:
        start, row, stop = edges[index - 1 : index + 2]
        before = _floor(lateness[max(start, row - span) : row])
        nearby = _floor(lateness[row : min(stop, row + span)]) - before
        # After a long stall, catching up takes as many samples as the stall lasted.
        reach = int(min(stop, row + max(span, 2 * jumps[row - 1])))
        if lateness[row:reach].min() - before < nearby / 4:
            return 0.0
        return nearby

    def clarity(index: int) -> float:
        shortest = min(np.diff(edges[index - 1 : index + 2]))
        # A few packets can all be late by chance, so a short stretch must rise further.
        return rise(index) / max(least, jitter * np.interp(shortest, [span / 16, span], [2, 0.7]))

    clarities = [clarity(index) for index in range(1, len(edges) - 1)]
    while clarities and (weakest := min(clarities)) < 1:
        index = clarities.index(weakest) + 1
        del clarities[index - 1], edges[index]
        for neighbour in (index - 1, index):
            if 0 < neighbour < len(edges) - 1:
                clarities[neighbour - 1] = clarity(neighbour)
    return {
        row: float(jumps[row - 1]) if jitter < _LEAST_LOSS else rise(index)
        for index, row in enumerate(edges[1:-1], start=1)
    }


def _floor(lateness: np.ndarray) -> float:
    """The lateness of the promptest tenth of the samples."""
    rank = len(lateness) // 10
    return float(np.partition(lateness, rank)[rank])


def _drift(lateness: np.ndarray, rows: np.ndarray, gaps: list[int], span: int) -> float:
    """The least-squares slope shared by the stretches between gaps, without stray stamps."""
    stretches = np.searchsorted(gaps, rows, side="right")
    frame = pd.DataFrame({"row": rows, "lateness": lateness[rows]})
    slope = 0.0
    for _ in range(2):
        residuals = frame["lateness"] - slope * frame["row"]
        strays = (
            residuals - residuals.groupby([stretches, rows // span]).transform("median")
        ).abs()
        is_kept = (strays <= 0.5 + 5 * strays.median()).to_numpy()
        centred = frame[is_kept] - frame[is_kept].groupby(stretches[is_kept]).transform("mean")
        variance = centred["row"] @ centred["row"]
        slope = float(centred["row"] @ centred["lateness"] / variance) if variance else 0.0
    return slope
