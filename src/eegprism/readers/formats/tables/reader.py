"""Tables of samples, one column per channel."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from eegprism.core.errors import InputError
from eegprism.readers.formats.tables import band_columns, openbci_card
from eegprism.readers.formats.tables.cells import (
    as_numbers,
    check_letters,
    ends_within_a_line,
    holds_numbers,
    numbers_or_nan,
    read_cells,
)
from eegprism.readers.formats.tables.devices import DEVICES
from eegprism.readers.formats.tables.layout import Layout, find_layout
from eegprism.readers.formats.tables.timing import find_timing
from eegprism.readers.formats.tables.unnamed import name_columns, varies_like_a_signal
from eegprism.readers.limits import check_file, check_shape, parsing
from eegprism.readers.notices import some_of
from eegprism.readers.segments import (
    Roles,
    cell_text,
    check_for_people,
    describe_rows,
    find_roles,
    label_markers,
    row_segments,
)
from eegprism.readers.signals.channel_names import is_electrode, is_numbered
from eegprism.readers.signals.eeg_channels import choose_channels
from eegprism.readers.signals.gaps import Timing
from eegprism.readers.signals.markers import with_markers
from eegprism.readers.signals.triggers import LONGEST_PULSE_SECONDS, find_triggers, read_codes
from eegprism.readers.signals.units import channel_scales
from eegprism.readers.text import MISSING, parse_number
from eegprism.readers.trial import Marker, Reading, Recording

MAX_TABLE_BYTES = 2 * 2**30
_ROWS_TO_JUDGE = 64
_STATE_NAME = re.compile(r"label|class|condition|emotion", re.IGNORECASE)


def read(reading: Reading) -> Recording:
    path = reading.path
    check_file(path, MAX_TABLE_BYTES)
    with parsing(path, "a table of samples"):
        if openbci_card.is_card_file(path):
            return openbci_card.read(reading)
        layout = _layout(reading)
        as_text = find_roles(layout.names, reading.options, path).names if layout.names else []
        frame = read_cells(path, layout, as_text)
    if ends_within_a_line(path, layout):
        reading.note("Left out a last line that is cut short")
        frame = frame.iloc[:-1]
    frame = _without_blank_rows(frame, reading)
    if columns := band_columns.find(layout, reading):
        return band_columns.read(frame, layout, columns, reading)
    if layout.counter == 0:
        frame = _without_stamps(frame)
    if not layout.names:
        layout, reading = name_columns(frame, layout, reading)
    roles = find_roles(layout.names, reading.options, path)
    events = _marker_columns(layout, roles, reading)
    kept = _eeg_columns(frame, layout, roles, events, reading)
    # Mind Monitor gives each event a row of its own, between the samples.
    is_event = frame[list(kept)].isna().all(axis=1) & frame[events].notna().any(axis=1)
    samples = frame[~is_event]
    check_shape(path, len(kept), len(samples))
    check_letters(frame[sorted(set(map(layout.names.index, roles.names)))], layout, reading)
    by_name = samples.set_axis(layout.names, axis="columns")
    by_name = by_name.loc[:, ~by_name.columns.duplicated()]
    rows = describe_rows(by_name, roles, reading)
    units = [layout.units[column] if column < len(layout.units) else "" for column in kept]
    scales = channel_scales(units, reading)
    values = np.array([as_numbers(samples[each], layout.names[each], path) for each in kept])
    values *= np.array(scales)[:, None]
    if layout.validity is not None:
        values[:, (samples[layout.validity] == 0).to_numpy(bool)] = np.nan
    timing = find_timing(samples, rows, layout, reading)
    recording = timing.recording(values, list(kept.values()), reading.name)
    segments = row_segments(rows, timing.positions, timing.sfreq, reading)
    others = by_name.drop(columns=[layout.names[column] for column in (*kept, *events)])
    check_for_people(others, roles, timing.sfreq, reading)
    markers = [] if reading.options.marker_channel else list(label_markers(segments))
    markers += _column_markers(frame, events, samples.index, layout, timing, reading)
    recording = replace(recording, segments=segments, units=tuple(units))
    return with_markers(recording, markers, reading)


def companions(path: Path) -> list[Path]:
    """The ``.info`` file that names the electrodes of a Neuroelectrics recording."""
    return [path.with_suffix(".info")] if path.suffix.lower() == ".easy" else []


def looks_like_samples(path: Path) -> bool:
    """Whether a text file begins with many rows that are mostly numbers."""
    try:
        with parsing(path, "a table of samples"):
            if openbci_card.is_card_file(path):
                return True
            layout = find_layout(path)
    except InputError:
        return False
    cells = [cell for row in layout.first_rows for cell in row if cell]
    numbers = sum(parse_number(cell) is not None for cell in cells)
    listing = {"file", "onset", "latency"} & set(map(str.lower, layout.names))
    is_listing = listing or path.stem.lower() == "participants"
    return len(layout.first_rows) >= _ROWS_TO_JUDGE and 2 * numbers >= len(cells) and not is_listing


def _layout(reading: Reading) -> Layout:
    layout = find_layout(reading.path)
    if layout.turned_text is not None:
        reading.note("Read a table's rows as channels, since it has more columns")
    for device in DEVICES:
        if adapted := device(layout, reading.path):
            # Names for every column of a table without a header say more than a layout can.
            given = reading.options.channel_names or ()
            is_all_named = not layout.names and len(given) == layout.width
            if adapted.doubt and not is_all_named:
                reading.note(adapted.doubt)
            return replace(adapted, electrodes=None) if is_all_named else adapted
    return layout


def _without_blank_rows(frame: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    filled = frame.dropna(how="all")
    inner = np.flatnonzero(np.diff(filled.index) > 1)
    if len(inner):
        reading.notices.add(
            "Skipped blank rows between samples; write NaN where samples are missing",
            f"{reading.name}, line {filled.index[inner[0]] + 1}",
        )
    return filled


def _without_stamps(frame: pd.DataFrame) -> pd.DataFrame:
    """An SD card's stamps are rows of a number or two. Between samples they are gaps."""
    is_stamp = frame.iloc[:, 2:].isna().all(axis="columns")
    is_outside = is_stamp.cummin() | is_stamp[::-1].cummin()
    blanked = frame.mask(is_stamp, axis="index")
    blanked[0] = blanked[0].ffill()
    return blanked[~is_outside]


def _eeg_columns(
    frame: pd.DataFrame, layout: Layout, roles: Roles, events: list[int], reading: Reading
) -> dict[int, str]:
    path, options = reading.path, reading.options
    has_electrodes = any(map(is_electrode, layout.names))

    def is_usable(column: int, name: str) -> bool:
        if column in events or name in roles.names:
            return False
        if layout.electrodes is not None:
            return column in layout.electrodes
        if is_electrode(name) or is_numbered(name):
            return True
        cells = frame[column]
        return holds_numbers(cells) if has_electrodes else varies_like_a_signal(cells)

    # Columns that the user gave a role, and empty ones, need no notice that they are not EEG.
    listed = [
        column
        for column, name in enumerate(layout.names)
        if len(options.channel_names or ()) == layout.width
        or is_usable(column, name)
        or (name not in roles.names and column not in events and frame[column].notna().any())
    ]
    names = [layout.names[column] or f"unnamed column {column + 1}" for column in listed]
    usable = [is_usable(column, layout.names[column]) for column in listed]
    if not any(usable) and not options.channel_names and not options.channels:
        raise InputError(
            f"{path} has no column of EEG (it has {some_of(names)}). Name the EEG columns after "
            "their electrodes, such as Fp1, or name every column with --channel-names."
        )
    kept = choose_channels(names, reading, usable)
    return {listed[index]: name for index, name in kept.items()}


def _marker_columns(layout: Layout, roles: Roles, reading: Reading) -> list[int]:
    """The columns of events. A label column that the user named stands in for them."""
    options = reading.options
    if options.label is not None and options.marker_channel is None:
        return []
    declared = [
        name.casefold() == "elements" or bool(_STATE_NAME.fullmatch(name)) for name in layout.names
    ]
    found = find_triggers(layout.names, options, reading.path, declared)
    return [
        each for each in found if options.marker_channel or layout.names[each] not in roles.names
    ]


def _column_markers(
    frame: pd.DataFrame,
    columns: list[int],
    sample_lines: pd.Index,
    layout: Layout,
    timing: Timing,
    reading: Reading,
) -> list[Marker]:
    """One marker for each run of a value. In a column of markers, the idle level means none."""
    edges = np.append(timing.positions, timing.positions[-1] + 1) / timing.sfreq
    seconds = np.append(edges[sample_lines.searchsorted(frame.index)], edges[-1]).tolist()
    markers = []
    for column in columns:
        name, cells = layout.names[column], frame[column]
        is_state = _STATE_NAME.fullmatch(name) is not None
        numbers = numbers_or_nan(cells)
        if not is_state and np.array_equal(np.isnan(numbers), cells.isna()):
            values = np.nan_to_num(numbers, posinf=0, neginf=0)
            runs = read_codes(values, timing.sfreq, name, reading) or []
        else:
            runs = [run for run in _text_runs(cells) if is_state or run[0] not in ("0", "0.0")]
        for text, start, stop in runs:
            length = seconds[stop] - seconds[start]
            is_pulse = length < LONGEST_PULSE_SECONDS and not is_state
            markers.append(Marker(text, seconds[start], 0.0 if is_pulse else length))
    return markers


def _text_runs(cells: pd.Series) -> list[tuple[str, int, int]]:
    codes, values = pd.factorize(cells)
    texts = [*map(cell_text, values), ""]
    starts = np.flatnonzero(np.diff(codes, prepend=-2)).tolist()
    runs = zip(starts, [*starts[1:], len(codes)], strict=True)
    named = ((texts[codes[start]], start, stop) for start, stop in runs)
    return [run for run in named if run[0].casefold() not in MISSING - {"none"}]
