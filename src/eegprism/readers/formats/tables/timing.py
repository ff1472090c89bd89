"""Placing the rows of a table in time: its rate, and room for the samples that were lost."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from eegprism.errors import InputError
from eegprism.readers.eeg_channels import choose_sfreq
from eegprism.readers.formats.tables.cells import as_numbers, holds_numbers
from eegprism.readers.formats.tables.layout import Layout
from eegprism.readers.formats.tables.timestamps import (
    Clock,
    nominal_rate,
    read_clock,
    seconds_of_day,
    ticks_per_second,
)
from eegprism.readers.limits import MIN_SFREQ, check_sfreq
from eegprism.readers.notices import Notices
from eegprism.readers.text import MISSING
from eegprism.readers.trial import ReadOptions

_TIME_NAME = re.compile(r".*time.*|t|t[\s_]*[(\[]?m?s[)\]]?|secs?|seconds|ms", re.IGNORECASE)
_RATE_LINE = re.compile(
    r"(?:sampl(?:e|ing)[ _]?(?:rate|frequency)|sfreq|srate|\bfs)"
    r'(?: *\(hz\))?[\s:=,;"]+(\d+(?:\.\d+)?) *(k?)',
    re.IGNORECASE,
)
_GAP_VALUES = 2**24  # the NaN that one file's gaps may add: 64 MB


@dataclass(frozen=True)
class Timing:
    sfreq: float
    positions: np.ndarray  # the sample that each row becomes
    timed_until: float = math.inf


def find_timing(
    frame: pd.DataFrame, layout: Layout, path: Path, options: ReadOptions, notices: Notices
) -> Timing:
    stated = layout.sfreq
    if stated is None and (line := _RATE_LINE.search(layout.preamble)):
        stated = float(line[1]) * (1000 if line[2] else 1)
    given = stated or options.sfreq
    if given is not None:
        check_sfreq(path, given)
    found = _clock_in_seconds(frame, layout, path, given, notices)
    if found is None:
        return Timing(choose_sfreq(stated, options, path.name, notices), np.arange(len(frame)))
    clock, ticks = found
    measured = nominal_rate(ticks / clock.step, clock.exact)
    if measured < MIN_SFREQ:
        raise InputError(
            f"{path} has {measured:g} rows a second by its timestamps, too few for raw EEG. "
            "Export every sample (in Mind Monitor, set the recording interval to Constant)."
        )
    sfreq = choose_sfreq(stated, options, path.name, notices) if given else measured
    check_sfreq(path, sfreq)
    if not given and ticks != 1:
        notices.add(f"Read timestamps as 1/{ticks:.0f} s, which gives {sfreq:g} Hz", path.name)
    if abs(measured / sfreq - 1) > 0.02:
        notices.add(
            f"Used the stated rate, {sfreq:g} Hz, although the timestamps show another",
            f"{measured:g} Hz in {path.name}",
        )
    lost = {row: amount / ticks for row, amount in clock.gaps.items()}
    return _with_gaps(len(frame), lost, sfreq, _GAP_VALUES // layout.width, path, notices)


def _clock_in_seconds(
    frame: pd.DataFrame, layout: Layout, path: Path, sfreq: float | None, notices: Notices
) -> tuple[Clock, float] | None:
    """The clock of the first usable time column, and its ticks per second."""
    columns = [index for index, name in enumerate(layout.names) if _TIME_NAME.fullmatch(name)]
    for index in columns:
        name, column = layout.names[index], frame[index]
        if column.isna().all():
            continue
        numeric = holds_numbers(column)
        times = (as_numbers if numeric else _as_times)(column, name, path)
        clock = read_clock(times)
        if clock is not None:
            first = float(np.nanmin(times))
            ticks = ticks_per_second(name, first, clock, sfreq) if numeric else 1.0
            if ticks is not None:
                return clock, ticks
    if columns:
        notices.add("The timestamps show no rate, so gaps cannot be found", path.name)
    return None


def _as_times(column: pd.Series, name: str, path: Path) -> np.ndarray:
    times = seconds_of_day(column)
    wrong = column[np.isnan(times) & ~column.fillna("").str.lower().isin(MISSING)]
    if 0 < 2 * len(wrong) < len(column):
        raise InputError(
            f"{path}, line {wrong.index[0]}: {name} is {wrong.iloc[0][:40]!r}, which is not a "
            "time. Correct or remove that line."
        )
    return times


def _with_gaps(
    rows: int, lost: dict[int, float], sfreq: float, room: int, path: Path, notices: Notices
) -> Timing:
    """A gap keeps its length while ``room`` lasts, so that seconds still match the clock."""
    extra = np.zeros(rows, dtype=np.int64)
    shortened = []
    for row, seconds in lost.items():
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
        notices.add(
            "The timestamps have gaps, and no window spans one",
            f"{len(lost)} in {path.name}, {total:.4g} s in all, the first at {first:.6g} s",
        )
    if not shortened:
        return Timing(sfreq, positions)
    notices.add("Closed up very long or backward gaps, so later times are off the clock", path.name)
    return Timing(sfreq, positions, float(positions[shortened[0]] - 1) / sfreq)
