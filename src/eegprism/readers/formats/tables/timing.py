"""Placing the rows of a table in time: its rate, and the samples that were lost."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from eegprism.core.errors import InputError
from eegprism.readers.formats.tables.cells import as_numbers, holds_numbers, numbers_or_nan
from eegprism.readers.formats.tables.layout import Layout
from eegprism.readers.formats.tables.stated_rate import stated_rate
from eegprism.readers.limits import MAX_SFREQ, MIN_SFREQ, check_sfreq
from eegprism.readers.signals.clocks import (
    TICKS_PER_SECOND,
    Clock,
    nominal_rate,
    read_clock,
    unix_ticks,
)
from eegprism.readers.signals.eeg_channels import choose_sfreq
from eegprism.readers.signals.gaps import (
    Timing,
    counter_gaps,
    merge_gaps,
    note_other_rate,
    place_rows,
)
from eegprism.readers.text import MISSING
from eegprism.readers.trial import Reading

_TIME_NAME = re.compile(r".*time.*|ts?|t[\s_]*[(\[]?m?s[)\]]?|secs?|seconds|ms", re.IGNORECASE)
_RATE_NAME = re.compile(r"sampl(e|ing)[ _]?(rate|frequency)|sfreq|srate|fs", re.IGNORECASE)
_SPLIT_TIME = ("time_stamp_s", "time_stamp_ms")  # Emotiv's older programs
_NAMED_TICKS = {"ms|msec|millis[a-z]*": 1e3, "[uµμ]s|usec|micros[a-z]*": 1e6, "ns": 1e9}
_NAMED_TICKS |= {"s|secs?|seconds": 1.0}
_TIME_OF_DAY = r"(\d{1,2}):(\d\d):(\d\d(?:[.,]\d+)?)\s*([AaPp](?=\.?[Mm]))?"
_DAY = 86400.0


def find_timing(
    frame: pd.DataFrame, described: pd.DataFrame, layout: Layout, reading: Reading
) -> Timing:
    """``described`` has the subject, session, trial and label of each row."""
    stated = layout.sfreq or _stated(frame, layout)
    given = choose_sfreq(stated, reading) if stated else reading.options.sfreq
    if given is not None:
        check_sfreq(reading.path, given)
    found = _clock_in_seconds(frame, described, layout, reading, given)
    if found is None:
        if given is None and layout.device_rates:
            given = layout.device_rates[0]
            reading.note(f"Took the device's usual rate, {given:g} Hz")
        sfreq, lost = given or choose_sfreq(None, reading), {}
    else:
        clock, ticks = found
        sfreq = _rate(clock, ticks, given, layout, reading)
        lost = {row: amount / ticks for row, amount in clock.gaps.items()}
    if layout.counter is not None:
        lost = merge_gaps(counter_gaps(numbers_or_nan(frame[layout.counter]), sfreq), lost, sfreq)
    return place_rows(len(frame), lost, sfreq, layout.width, reading)


def _stated(frame: pd.DataFrame, layout: Layout) -> float | None:
    """From the lines above the header, a name such as "Time:256Hz", or a column of its own."""
    for column, name in enumerate(layout.names):
        if _RATE_NAME.fullmatch(name):
            values = numbers_or_nan(frame[column])
            if len(rates := np.unique(values[np.isfinite(values)])) == 1:
                return float(rates[0])
    time_names = filter(_TIME_NAME.fullmatch, layout.names)
    return stated_rate("\n".join([layout.preamble, *time_names]))


def _rate(
    clock: Clock, ticks: float, given: float | None, layout: Layout, reading: Reading
) -> float:
    path = reading.path
    measured = nominal_rate(ticks / clock.step, clock.exact, layout.device_rates)
    if measured < MIN_SFREQ:
        raise InputError(
            f"{path} has {measured:g} rows a second by its timestamps, too few for raw EEG. "
            "Export every sample (in Mind Monitor, set the recording interval to Constant)."
        )
    sfreq = given or measured
    check_sfreq(path, sfreq)
    if not given and ticks != 1 and not layout.device_rates:
        reading.note(f"Read timestamps as 1/{ticks:.0f} s, which gives {sfreq:g} Hz")
    if abs(measured / sfreq - 1) > 0.02:
        note_other_rate(sfreq, f"{measured:g}", reading)
    return sfreq


def _clock_in_seconds(
    frame: pd.DataFrame,
    described: pd.DataFrame,
    layout: Layout,
    reading: Reading,
    sfreq: float | None,
) -> tuple[Clock, float] | None:
    """The clock of the first usable time column, and its ticks per second."""
    for name, times in _time_columns(frame, layout, reading.path):
        clock = read_clock(_joined(times, described))
        if clock is not None:
            ticks = _ticks_per_second(name, float(np.nanmin(times)), clock, sfreq)
            if ticks is not None:
                return clock, ticks
    if any(map(_TIME_NAME.fullmatch, layout.names)):
        reading.note("The timestamps show no rate, so gaps cannot be found")
    return None


def _time_columns(
    frame: pd.DataFrame, layout: Layout, path: Path
) -> Iterator[tuple[str, np.ndarray]]:
    keys = [name.casefold() for name in layout.names]
    if set(_SPLIT_TIME) <= set(keys):
        seconds, millis = (as_numbers(frame[keys.index(key)], key, path) for key in _SPLIT_TIME)
        if np.nanmax(millis, initial=0) <= 1000:
            times = seconds + millis / 1000
            # Some versions count the seconds of the minute.
            yield "seconds", np.unwrap(times, period=60) if times.max() < 61 else times
    for column, name in enumerate(layout.names):
        if _TIME_NAME.fullmatch(name) and frame[column].notna().any():
            if holds_numbers(frame[column]):
                yield name, as_numbers(frame[column], name, path)
            else:
                yield "seconds", _as_times(frame[column], name, path)


def _joined(times: np.ndarray, described: pd.DataFrame) -> np.ndarray:
    """Timestamps that run on where the person changes, or a trial's own clock starts again."""
    changes = (described != described.shift()).iloc[1:]
    steps = np.diff(times)
    is_new = changes["subject"].to_numpy() | (changes.any(axis="columns").to_numpy() & (steps < 0))
    inner = steps[~is_new & np.isfinite(steps)]
    if not is_new.any() or not len(inner):
        return times
    shifts = np.where(is_new, np.nan_to_num(np.median(inner) - steps), 0)
    return times + np.concatenate([[0], shifts.cumsum()])


def _as_times(column: pd.Series, name: str, path: Path) -> np.ndarray:
    times = _seconds_of_day(column)
    wrong = column[np.isnan(times) & ~column.fillna("").str.lower().isin(MISSING)]
    if 0 < 2 * len(wrong) < len(column):
        raise InputError(
            f"{path}, line {wrong.index[0]}: {name} is {wrong.iloc[0][:40]!r}, which is not a "
            "time. Correct or remove that line."
        )
    return times


def _seconds_of_day(column: pd.Series) -> np.ndarray:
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


def _ticks_per_second(name: str, first: float, clock: Clock, sfreq: float | None) -> float | None:
    """The timestamps' unit, from the column's name, their size or the rate. None if in doubt."""
    for pattern, ticks in _NAMED_TICKS.items():
        if re.search(rf"(?<![a-zµμ])({pattern})(?![a-z])", name.lower()):
            return ticks
    if ticks_since_1970 := unix_ticks(first):
        return ticks_since_1970
    if np.isclose(clock.step, 1) and clock.exact:  # sample numbers, or milliseconds at 1000 Hz
        return sfreq
    if sfreq is not None:
        return min(TICKS_PER_SECOND, key=lambda ticks: abs(np.log(ticks / clock.step / sfreq)))
    plausible = (t for t in TICKS_PER_SECOND if MIN_SFREQ <= t / clock.step <= MAX_SFREQ / 10)
    return next(plausible, None)
