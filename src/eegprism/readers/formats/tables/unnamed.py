"""Naming the columns of a table that has no header and no device's layout."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from eegprism.core.errors import InputError
from eegprism.readers.formats.tables.cells import holds_numbers, numbers_or_nan
from eegprism.readers.formats.tables.layout import Layout
from eegprism.readers.notices import some_of
from eegprism.readers.signals.channel_names import numbered_names
from eegprism.readers.signals.clocks import is_unix_time
from eegprism.readers.trial import Reading

_ROWS_TO_JUDGE = 64
_LEAST_FALLS = 0.02  # of steps; a signal falls about as often as it rises
_SMALLEST_SHARE = 0.01  # of the usual column's step; an accelerometer in g is far below it


def name_columns(frame: pd.DataFrame, layout: Layout, reading: Reading) -> tuple[Layout, Reading]:
    """The user's names if they cover every column; else Ch1 and so on, unless that is in doubt."""
    given = tuple(reading.options.channel_names or ())
    if len(given) == layout.width:
        return replace(layout, names=given), reading.using(channel_names=None)
    values = {column: _numbers(frame[column]) for column in frame if holds_numbers(frame[column])}
    clocks = [column for column, each in values.items() if _climbs(each)]
    rest = [column for column in values if column not in clocks]
    varying = [column for column in rest if varies_like_a_signal(frame[column])]
    if len(given) in (len(varying), len(rest)) and given:
        eeg = varying if len(given) == len(varying) else rest
    else:
        eeg = _beyond_doubt(values, rest, varying, layout.width, reading.path)
    names = dict(zip(eeg, numbered_names(len(eeg)), strict=True))
    names |= {column: "Timestamp" for column in clocks if is_unix_time(values[column][0])}
    listed = (names.get(column, f"unnamed column {column + 1}") for column in frame)
    return replace(layout, names=tuple(listed)), reading


def varies_like_a_signal(column: pd.Series) -> bool:
    """False for text, and for numbers that mostly stand still or climb, as labels and clocks do."""
    if not holds_numbers(column):
        return False
    values = _numbers(column)
    return len(values) < _ROWS_TO_JUDGE or bool(np.mean(np.diff(values) < 0) > _LEAST_FALLS)


def _numbers(column: pd.Series) -> np.ndarray:
    values = numbers_or_nan(column)
    return values[np.isfinite(values)]


def _climbs(values: np.ndarray) -> bool:
    """Whether a column is a clock or a counter."""
    if len(values) < _ROWS_TO_JUDGE:
        return False
    steps = np.diff(values)
    is_time = is_unix_time(values[0]) and is_unix_time(values[-1]) and values[-1] > values[0]
    return bool(is_time or (np.mean(steps < 0) <= _LEAST_FALLS and np.mean(steps > 0) > 0.05))


def _beyond_doubt(
    values: dict[int, np.ndarray], rest: list[int], varying: list[int], width: int, path: Path
) -> list[int]:
    """One block of signals, in which a dead input keeps its place, and at most a label after it."""
    if not varying:
        return []
    block = [column for column in rest if varying[0] <= column <= varying[-1]]
    doubtful = [column for column in rest if column < varying[0]]
    doubtful += [column for column in block if column not in varying and np.ptp(values[column])]
    if len(after := [column for column in rest if column > varying[-1]]) > 1:
        doubtful += after
    judged = [column for column in varying if len(values[column]) >= _ROWS_TO_JUDGE]
    steps = {column: np.abs(np.diff(values[column])).mean() for column in judged}
    usual = np.quantile(list(steps.values()), 0.75) if steps else 0
    doubtful += [column for column, step in steps.items() if step < _SMALLEST_SHARE * usual]
    if doubtful:
        raise InputError(
            f"{path} has no header, and its columns {some_of(c + 1 for c in sorted(doubtful))} "
            "may be dead electrodes or may not be EEG. Name all "
            f"{width} columns with --channel-names, with - for each one to leave out."
        )
    return block
