"""Finding a recording, or a study's trials, among the variables of a NumPy or MATLAB file."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegprism.core.errors import InputError
from eegprism.electrodes.scalp import has_position, normalise_name
from eegprism.readers.notices import some_of
from eegprism.readers.segments import (
    cell_text,
    check_for_people,
    describe_rows,
    find_roles,
    label_markers,
    row_segments,
    with_epochs,
)
from eegprism.readers.signals.channel_names import is_electrode, numbered_names
from eegprism.readers.signals.eeg_channels import choose_sfreq, make_recording
from eegprism.readers.signals.markers import with_markers
from eegprism.readers.signals.triggers import find_triggers, trigger_markers
from eegprism.readers.signals.units import microvolts_per
from eegprism.readers.trial import Reading, Recording

_SIGNAL_NAMES = ("data", "eeg", "signal", "signals", "x")
_RATE_NAMES = ("sfreq", "fs", "srate", "fsample", "sampling_rate", "samplingrate", "sample_rate")
_CHANNEL_NAMES = ("channels", "ch_names", "channel_names", "labels", "label")

Named = list[tuple[str, Any]]


def recording_from_variables(variables: Mapping[str, Any], reading: Reading) -> Recording:
    named = list(_leaves(variables))
    signal, names = _signal(named, reading.path)
    rates = [
        float(np.ravel(value)[0])
        for name, value in named
        if name.lower() in _RATE_NAMES and _is_numeric(np.asarray(_one(value)))
    ]
    sfreq = rates[0] if rates else None
    if signal.ndim == 3:
        return _trials(signal, named, sfreq, reading)
    return _continuous(signal, names, named, sfreq, reading)


def _continuous(
    signal: np.ndarray, names: list[str], named: Named, sfreq: float | None, reading: Reading
) -> Recording:
    names = names or _stated_names(named, [min(signal.shape)])
    counts = {len(names or reading.options.channel_names or ())} & set(signal.shape)
    signal = signal if signal.shape[0] == min(counts or signal.shape) else signal.T
    names = names or numbered_names(len(signal))
    sfreq = choose_sfreq(sfreq, reading)
    scaled = signal * microvolts_per(reading.options.unit, reading.path)
    recording = make_recording(scaled, names, sfreq, reading)
    table = _vectors(named, signal.shape[1])
    rows = describe_rows(table, find_roles(list(table), reading.options, reading.name), reading)
    segments = row_segments(rows, np.arange(len(rows)), sfreq, reading)
    markers = list(label_markers(segments))
    numeric = table.select_dtypes("number")
    candidates = [*names, *numeric]
    for index in find_triggers(candidates, reading.options, reading.name):
        name = candidates[index]
        values = signal[index] if index < len(names) else numeric[name].to_numpy()
        markers += trigger_markers(values, sfreq, name, reading)
    return with_markers(replace(recording, segments=segments), markers, reading)


def _trials(signal: np.ndarray, named: Named, sfreq: float | None, reading: Reading) -> Recording:
    """A three-dimensional array, whose axes are told by the number of labels and of names."""
    path, options = reading.path, reading.options
    if options.marker_channel is not None:
        raise InputError(f"{path} is already cut into trials. Drop --marker-channel.")
    names = _stated_names(named, sorted(signal.shape)[:2], beside_trials=True)
    named = [(name, value) for name, value in named if not names or _texts(value) != names]
    tables = {size: _vectors(named, size) for size in signal.shape}
    roles = find_roles([name for table in tables.values() for name in table], options, reading.name)
    counts = [size for size in tables if roles.names and set(roles.names) <= set(tables[size])]
    axes = _axes(signal.shape, counts, len(names or options.channel_names or ()))
    if axes is None:
        found = some_of(f"{name} {np.shape(value)}" for name, value in named if _is_numeric(value))
        raise InputError(
            f"{path} holds more than one matrix of channels and samples ({found}), and nothing "
            "tells its trials from its channels. Save it as (trial, channel, time) beside a "
            "variable labels with one value per trial, name that variable with --label, or name "
            "the channels with --channel-names."
        )
    trials = signal.transpose(axes)
    count, channels, samples = trials.shape
    reading.note(f"Read the array as {channels} channels by trials of {samples} samples")
    joined = np.concatenate(trials, axis=1) * microvolts_per(options.unit, path)
    sfreq = choose_sfreq(sfreq, reading)
    names = names or numbered_names(channels)
    recording = make_recording(joined, names, sfreq, reading)
    roles = find_roles(list(tables[count]), options, reading.name)
    check_for_people(tables[count], roles, 2, reading)
    return with_epochs(recording, describe_rows(tables[count], roles, reading))


def _axes(shape: tuple[int, ...], counts: list[int], channels: int) -> tuple[int, ...] | None:
    """The axes of trial, channel and time, or None if the sizes leave that in doubt."""
    if not counts and not channels:
        return None
    orders = [(0, 1, 2), (0, 2, 1), (1, 0, 2), (1, 2, 0), (2, 0, 1), (2, 1, 0)]
    fitting = [
        (trial, channel, time)
        for trial, channel, time in orders
        if (not counts or shape[trial] in counts)
        and (shape[channel] == channels if channels else shape[channel] < shape[time])
        and (counts or shape[trial] < shape[time])
    ]
    # With as many trials as channels, only Python's usual order is safe to assume.
    return fitting[0] if len(fitting) == 1 or (0, 1, 2) in fitting else None


def _is_numeric(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "fiu"


def _one(value: Any) -> Any:
    """A single number, or None for anything else."""
    is_single = not isinstance(value, list) and np.size(value) == 1
    return value if is_single else None


def _leaves(variables: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Every variable, and every field of a struct, under its own name."""
    for name, value in variables.items():
        if isinstance(value, Mapping):
            yield from _leaves(value)
        else:
            yield name, value


def _signal(named: Named, path: Path) -> tuple[np.ndarray, list[str]]:
    """The samples, with the channel names if each channel is a variable of its own."""
    arrays = [(name, value) for name, value in named if _is_numeric(value) and value.size > 1]
    electrodes = {name: array for name, array in arrays if has_position(normalise_name(name))}
    if electrodes and len({array.size for array in electrodes.values()}) == 1:
        return np.stack([array.ravel() for array in electrodes.values()]), list(electrodes)
    candidates = (
        [array for name, array in arrays if name.lower() in _SIGNAL_NAMES]
        or [array for _, array in arrays if array.squeeze().ndim > 2]
        or [array for _, array in arrays if array.squeeze().ndim > 1]
        or [array for _, array in arrays]
    )
    if len(candidates) != 1 or candidates[0].squeeze().ndim > 3:
        found = some_of(f"{name} {array.shape}" for name, array in arrays)
        raise InputError(
            f"{path} should hold one matrix of channels and samples, or one array of trials, and "
            f"its arrays are: {found}. Save the samples as the variable data."
        )
    signal = candidates[0]
    is_one_channel = signal.ndim == 3 and signal.shape[1] == 1 and signal.shape[0] > 1
    if is_one_channel and len(_vectors(named, len(signal)).columns):
        return signal, []
    return np.atleast_2d(signal.squeeze()), []


def _texts(value: Any) -> list[str]:
    """The entries of a list or array of text; none for anything else."""
    if not isinstance(value, list | np.ndarray) or _is_numeric(value):
        return []
    cells = value if isinstance(value, list) else list(np.ravel(value))
    return list(map(cell_text, cells)) if all(isinstance(c, str | bytes) for c in cells) else []


def _stated_names(named: Named, sizes: list[int], beside_trials: bool = False) -> list[str]:
    for wanted in _CHANNEL_NAMES:
        for name, value in named:
            texts = _texts(value) if name.lower() == wanted else []
            # Beside trials, "labels" are more often their classes.
            are_classes = beside_trials and "label" in wanted and not any(map(is_electrode, texts))
            if len(texts) in sizes and not are_classes:
                return texts
    return []


def _vectors(named: Named, size: int) -> pd.DataFrame:
    """The variables with ``size`` entries, as columns. A one-hot matrix becomes its classes."""
    columns: dict[str, Any] = {}
    for name, value in named:
        if isinstance(value, list) and all(map(np.isscalar, value)):
            value = np.array(value)
        if not isinstance(value, np.ndarray) or size not in value.shape:
            continue
        value = value.squeeze()
        if value.ndim == 1 and name.lower() not in _SIGNAL_NAMES:
            columns[name] = _texts(value) or value
        elif value.ndim == 2 and value.dtype.kind in "fiub":
            rows = value if len(value) == size else value.T
            if (rows.sum(axis=1) == 1).all() and np.isin(rows, (0, 1)).all():
                columns[name] = rows.argmax(axis=1)
    return pd.DataFrame(columns, index=range(size))
