"""The sampling rate and the gaps that a column of timestamps shows.

Wireless headsets stamp samples as they arrive: in bursts, and sometimes late. So a long step alone
is no gap. It is one only if the samples never catch up with the clock afterwards.
"""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegprism.readers.limits import MAX_SFREQ, MIN_SFREQ

_COMMON_RATES = np.array([100, 125, 128, 200, 220, 250, 256, 500, 512, 1000, 1024, 2000, 2048])
_TICKS_PER_SECOND = (1.0, 1e3, 1e6, 1e9)
_NAMED_TICKS = {"ms|msec|millis[a-z]*": 1e3, "[uµμ]s|usec|micros[a-z]*": 1e6, "ns": 1e9}
_NAMED_TICKS |= {"s|secs?|seconds": 1.0}
_TIME_OF_DAY = r"(\d{1,2}):(\d\d):(\d\d(?:[.,]\d+)?)\s*([AaPp](?=\.?[Mm]))?"
_DAY = 86400.0
_CATCH_UP_SAMPLES = 512


@dataclass(frozen=True)
class Clock:
    """In the timestamps' own unit. ``gaps`` maps the sample after a gap to the time lost."""

    step: float
    gaps: dict[int, float]
    exact: bool  # evenly spaced, as computed timestamps are


def seconds_of_day(column: pd.Series) -> np.ndarray:
    """Text timestamps as seconds. Dates are skipped, so day and month cannot be confused."""
    parts = column.str.extract(_TIME_OF_DAY)
    hours, minutes, seconds = (
        parts[index].str.replace(",", ".").astype("Float64").to_numpy(float, na_value=np.nan)
        for index in range(3)
    )
    afternoon = parts[3].fillna("").str.lower().eq("p").to_numpy(bool)
    hours = np.where(parts[3].notna(), hours % 12 + 12 * afternoon, hours)
    times = hours * 3600 + minutes * 60 + seconds
    known = ~np.isnan(times)
    times[known] = np.unwrap(times[known], period=_DAY)
    return times


def read_clock(times: np.ndarray) -> Clock | None:
    """None if the timestamps are too few, too coarse or too disorderly to tell a rate."""
    known = np.flatnonzero(np.isfinite(times))
    if len(known) < 3:
        return None
    times = np.interp(np.arange(len(times)), known, times[known] - times[known[0]])
    steps = np.diff(times)
    burst = len(steps) // max(int((steps > 0).sum()), 1)
    if 3 * burst > len(times) or np.mean(steps < 0) > 0.4:
        return None
    usual = float(np.median(steps))
    ordinary = np.abs(steps - usual) < 0.5 * usual
    if ordinary.mean() > 0.95:
        step = float(steps[ordinary].mean())
    else:
        lag = max(min(max(512, 16 * burst), len(times) // 4), 1)
        step = float(np.median(times[lag:] - times[:-lag])) / lag
    if not step > 0:
        return None
    jitter = float(np.quantile(np.abs(steps - step), 0.95, method="lower"))
    gaps = _gaps(times, step, max(0.6 * step, 2 * jitter, (burst > 1) * 2 * burst * step))
    return Clock(_mean_step(times, gaps) or step, gaps, exact=jitter < 1e-3 * step)


def ticks_per_second(name: str, first: float, clock: Clock, sfreq: float | None) -> float | None:
    """The timestamps' unit, from the column's name, their size or the rate. None if in doubt."""
    for pattern, ticks in _NAMED_TICKS.items():
        if re.search(rf"(?<![a-zµμ])({pattern})(?![a-z])", name.lower()):
            return ticks
    for ticks in _TICKS_PER_SECOND:
        if 1e9 <= first / ticks < 5e9:  # Unix time, between the years 2001 and 2128
            return ticks
    if clock.step == 1 and clock.exact:  # sample numbers, or milliseconds at 1000 Hz
        return sfreq
    if sfreq is not None:
        return min(_TICKS_PER_SECOND, key=lambda ticks: abs(np.log(ticks / clock.step / sfreq)))
    plausible = (t for t in _TICKS_PER_SECOND if MIN_SFREQ <= t / clock.step <= MAX_SFREQ / 10)
    return next(plausible, None)


def nominal_rate(measured: float, exact: bool) -> float:
    """The rate that the device was set to: its clock and the computer's differ a little."""
    common = _COMMON_RATES[np.abs(_COMMON_RATES - measured).argmin()]
    if not exact and abs(measured / common - 1) < 0.01:
        return float(common)
    whole = abs(measured - round(measured)) < (2e-4 if exact else 1e-3) * measured
    return float(round(measured, 0 if whole else 3))


def _gaps(times: np.ndarray, step: float, tolerance: float) -> dict[int, float]:
    lateness = times - step * np.arange(len(times))
    jumps = np.diff(lateness)
    gaps: dict[int, float] = {}
    since = 0
    for after in np.flatnonzero(np.abs(jumps) > tolerance) + 1:
        before = lateness[max(after - _CATCH_UP_SAMPLES, since) : after].min()
        lost = lateness[after : after + _CATCH_UP_SAMPLES].min() - before
        # Drift within the stretch compared must not pass for lost time.
        lost = jumps[after - 1] if abs(lost - jumps[after - 1]) < tolerance else lost
        went_back = times[after] - times[after - 1] < -tolerance and lost < -tolerance
        if went_back or (jumps[after - 1] > 0 and lost > tolerance):
            gaps[int(after)] = float(min(lost, jumps[after - 1]) if lost > 0 else lost)
            since = int(after)
    return gaps


def _mean_step(times: np.ndarray, gaps: dict[int, float]) -> float:
    """The least-squares step, shared by the stretches between the gaps."""
    covariance = variance = 0.0
    for stretch in np.split(times, list(gaps)):
        index = np.arange(len(stretch)) - (len(stretch) - 1) / 2
        covariance += float(index @ (stretch - stretch[0]))
        variance += float(index @ index)
    return max(covariance, 0.0) / variance if variance else 0.0
