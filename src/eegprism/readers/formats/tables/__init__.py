"""Tables of samples, one column per channel. A device's dialect is one module in ``DEVICES``."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from eegprism.errors import InputError
from eegprism.readers.eeg_channels import (
    eeg_mask,
    is_numbered,
    make_recording,
    note_left_out,
    numbered_names,
)
from eegprism.readers.formats.tables import emotiv, mind_monitor, openbci
from eegprism.readers.formats.tables.cells import as_numbers, holds_numbers, read_cells
from eegprism.readers.formats.tables.layout import Layout, find_layout
from eegprism.readers.formats.tables.timing import Timing, find_timing
from eegprism.readers.limits import check_file, check_shape, parsing
from eegprism.readers.notices import Notices, some_of
from eegprism.readers.text import parse_number
from eegprism.readers.trial import Marker, ReadOptions, Recording
from eegprism.readers.units import microvolts_per, voltage_scale
from eegprism.scalp import has_position, normalise_name

DEVICES = (emotiv, mind_monitor, openbci)

MAX_TABLE_BYTES = 2 * 2**30
_MARKER_NAME = re.compile(
    r"(markers?|events?|trigger|stim)[ _]?(\d*|channel|value[ _]?int)|elements", re.IGNORECASE
)
_STATE_NAME = re.compile(r"label|class|condition|emotion", re.IGNORECASE)
_ROWS_TO_JUDGE = 64


def read(path: Path, options: ReadOptions, notices: Notices) -> Recording:
    check_file(path, MAX_TABLE_BYTES)
    with parsing(path, "a table of samples"):
        layout = find_layout(path)
        layout = next(filter(None, (device.adapt(layout) for device in DEVICES)), layout)
        frame = read_cells(path, layout)
    frame = _without_blank_rows(frame, path, notices)
    if not layout.names:
        layout, options = _name_columns(frame, layout, options)
    columns = _eeg_columns(frame, layout, path, notices)
    events = frame[[i for i, name in enumerate(layout.names) if _MARKER_NAME.fullmatch(name)]]
    # Mind Monitor gives each event a row of its own, between the samples.
    is_event = frame[columns].isna().all(axis="columns") & events.notna().any(axis="columns")
    samples = frame[~is_event]
    check_shape(path, len(columns), len(samples))
    values = [
        as_numbers(samples[column], layout.names[column], path)
        * _scale(layout, column, path, options)
        for column in columns
    ]
    timing = find_timing(samples, layout, path, options, notices)
    signal = np.full((len(columns), timing.positions[-1] + 1), np.nan)
    signal[:, timing.positions] = values
    names = [layout.names[column] for column in columns]
    recording = make_recording(
        signal, names, timing.sfreq, path.name, notices, given_names=options.channel_names
    )
    markers = _markers(frame, samples.index, layout, timing)
    return replace(recording, markers=markers, timed_until=timing.timed_until)


def looks_like_samples(path: Path) -> bool:
    """Whether a text file begins with many rows that are mostly numbers."""
    try:
        with parsing(path, "a table of samples"):
            layout = find_layout(path)
    except InputError:
        return False
    cells = [cell for row in layout.first_rows for cell in row if cell]
    numbers = sum(parse_number(cell) is not None for cell in cells)
    is_listing = {"file", "onset", "latency", "participant_id"} & set(map(str.lower, layout.names))
    return len(layout.first_rows) >= _ROWS_TO_JUDGE and 2 * numbers >= len(cells) and not is_listing


def _without_blank_rows(frame: pd.DataFrame, path: Path, notices: Notices) -> pd.DataFrame:
    filled = frame.dropna(how="all")
    inner = np.flatnonzero(np.diff(filled.index) > 1)
    if len(inner):
        notices.add(
            "Skipped blank rows between samples; write NaN where samples are missing",
            f"{path.name}, line {filled.index[inner[0]] + 1}",
        )
    return filled


def _name_columns(
    frame: pd.DataFrame, layout: Layout, options: ReadOptions
) -> tuple[Layout, ReadOptions]:
    """Names for a table without a header: the user's, if they cover every column."""
    if options.channel_names and len(options.channel_names) == layout.width:
        return replace(layout, names=options.channel_names), replace(options, channel_names=None)
    numbered = iter(numbered_names(layout.width))
    names = [
        next(numbered) if _could_be_eeg(frame[column]) else f"unnamed column {column + 1}"
        for column in frame
    ]
    return replace(layout, names=tuple(names)), options


def _eeg_columns(frame: pd.DataFrame, layout: Layout, path: Path, notices: Notices) -> list[int]:
    def is_eeg(column: int, name: str) -> bool:
        if layout.electrodes is not None and column not in layout.electrodes:
            return False
        named = has_position(normalise_name(name)) or is_numbered(name)
        return named or _could_be_eeg(frame[column])

    by_name = np.flatnonzero(eeg_mask(layout.names)).tolist()
    columns = [column for column in by_name if is_eeg(column, layout.names[column])]
    others = [
        name or f"unnamed column {column + 1}"
        for column, name in enumerate(layout.names)
        if column not in columns and frame[column].notna().any()
    ]
    if not columns:
        raise InputError(
            f"{path} has no column of EEG (it has {some_of(others)}). "
            "Name the EEG columns after their electrodes, such as Fp1, or Ch1, Ch2 and so on."
        )
    note_left_out(others, path.name, notices)
    return columns


def _could_be_eeg(column: pd.Series) -> bool:
    """False for text, and for numbers that mostly stand still or climb, as labels and clocks do."""
    if not holds_numbers(column):
        return False
    text = column if pd.api.types.is_numeric_dtype(column) else column.str.replace(",", ".")
    values = pd.to_numeric(text, errors="coerce").dropna().to_numpy(dtype=float)
    if len(values) < _ROWS_TO_JUDGE:
        return True
    return bool(np.mean(values[1:] < values[:-1]) > 0.02)


def _scale(layout: Layout, column: int, path: Path, options: ReadOptions) -> float:
    stated = voltage_scale(layout.units[column]) if layout.units else None
    return stated or microvolts_per(options.unit, path)


def _markers(
    frame: pd.DataFrame, sample_lines: pd.Index, layout: Layout, timing: Timing
) -> tuple[Marker, ...]:
    """One marker for each run of a value. In a column of markers, 0 means none."""
    edges = np.append(timing.positions, timing.positions[-1] + 1) / timing.sfreq
    seconds = np.append(edges[sample_lines.searchsorted(frame.index)], edges[-1])
    markers = []
    for column, name in enumerate(layout.names):
        is_state = _STATE_NAME.fullmatch(name)
        if not (is_state or _MARKER_NAME.fullmatch(name)):
            continue
        codes, values = pd.factorize(frame[column])
        starts = np.flatnonzero(np.diff(codes, prepend=-2))
        for start, stop in zip(starts, [*starts[1:], len(codes)], strict=True):
            if codes[start] < 0:
                continue
            value = str(values[codes[start]]).removesuffix(".0")
            length = float(seconds[stop] - seconds[start])
            if is_state or value != "0":
                is_pulse = length < 1 and not is_state
                markers.append(Marker(value, float(seconds[start]), 0.0 if is_pulse else length))
    return tuple(sorted(markers, key=lambda marker: marker.onset))
