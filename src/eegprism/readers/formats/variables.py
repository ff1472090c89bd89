"""Finding a recording, or a study's trials, among the variables of a NumPy or MATLAB file."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from eegprism.core.errors import InputError
from eegprism.electrodes.scalp import has_position, normalise_name
from eegprism.readers.formats import feature_arrays
from eegprism.readers.formats.named_values import (
    SIGNAL_NAMES,
    Named,
    is_numeric,
    leaves,
    stated_names,
    texts_of,
    vectors,
)
from eegprism.readers.notices import some_of
from eegprism.readers.segments import (
    check_for_people,
    describe_rows,
    find_roles,
    label_markers,
    row_segments,
    with_epochs,
)
from eegprism.readers.signals.channel_names import numbered_names
from eegprism.readers.signals.eeg_channels import choose_sfreq, make_recording
from eegprism.readers.signals.markers import with_markers
from eegprism.readers.signals.triggers import find_triggers, trigger_markers
from eegprism.readers.signals.units import microvolts_per
from eegprism.readers.trial import Reading, Recording

_RATE_NAMES = ("sfreq", "fs", "srate", "fsample", "sampling_rate", "samplingrate", "sample_rate")


def recording_from_variables(variables: Mapping[str, Any], reading: Reading) -> Recording:
    named = list(leaves(variables))
    signal, names = _signal(named, reading.path)
    rates = [
        float(np.ravel(value)[0])
        for name, value in named
        if name.lower() in _RATE_NAMES and is_numeric(np.asarray(_one(value)))
    ]
    sfreq = rates[0] if rates else None
    if feature_arrays.holds_features(signal, named, sfreq, reading):
        return feature_arrays.read(signal, named, reading)
    if signal.ndim > 3:
        raise _no_single_array(named, reading.path)
    if signal.ndim == 3:
        return _trials(signal, named, sfreq, reading)
    return _continuous(signal, names, named, sfreq, reading)


def _continuous(
    signal: np.ndarray, names: list[str], named: Named, sfreq: float | None, reading: Reading
) -> Recording:
    names = names or stated_names(named, [min(signal.shape)])
    counts = {len(names or reading.options.channel_names or ())} & set(signal.shape)
    signal = signal if signal.shape[0] == min(counts or signal.shape) else signal.T
    names = names or numbered_names(len(signal))
    sfreq = choose_sfreq(sfreq, reading)
    scaled = signal * microvolts_per(reading.options.unit, reading.path)
    recording = make_recording(scaled, names, sfreq, reading)
    table = vectors(named, signal.shape[1])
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
    names = stated_names(named, sorted(signal.shape)[:2], beside_trials=True)
    named = [(name, value) for name, value in named if not names or texts_of(value) != names]
    tables = {size: vectors(named, size) for size in signal.shape}
    roles = find_roles([name for table in tables.values() for name in table], options, reading.name)
    counts = [size for size in tables if roles.names and set(roles.names) <= set(tables[size])]
    axes = _axes(signal.shape, counts, len(names or options.channel_names or ()))
    if axes is None:
        found = some_of(f"{name} {np.shape(value)}" for name, value in named if is_numeric(value))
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


def _one(value: Any) -> Any:
    """A single number, or None for anything else."""
    is_single = not isinstance(value, list) and np.size(value) == 1
    return value if is_single else None


def _signal(named: Named, path: Path) -> tuple[np.ndarray, list[str]]:
    """The samples, with the channel names if each channel is a variable of its own."""
    arrays = [(name, value) for name, value in named if is_numeric(value) and value.size > 1]
    electrodes = {name: array for name, array in arrays if has_position(normalise_name(name))}
    if electrodes and len({array.size for array in electrodes.values()}) == 1:
        return np.stack([array.ravel() for array in electrodes.values()]), list(electrodes)
    candidates = (
        [array for name, array in arrays if name.lower() in SIGNAL_NAMES]
        or [array for name, array in arrays if feature_arrays.FEATURE_NAME.fullmatch(name)]
        or [array for _, array in arrays if array.squeeze().ndim > 2]
        or [array for _, array in arrays if array.squeeze().ndim > 1]
        or [array for _, array in arrays]
    )
    if len(candidates) != 1:
        raise _no_single_array(named, path)
    signal = candidates[0]
    is_one_channel = signal.ndim == 3 and signal.shape[1] == 1 and signal.shape[0] > 1
    if is_one_channel and len(vectors(named, len(signal)).columns):
        return signal, []
    return np.atleast_2d(signal.squeeze()), []


def _no_single_array(named: Named, path: Path) -> InputError:
    arrays = (f"{name} {v.shape}" for name, v in named if is_numeric(v) and v.size > 1)
    return InputError(
        f"{path} should hold one matrix of channels and samples, or one array of trials, and "
        f"its arrays are: {some_of(arrays)}. Save the samples as the variable data."
    )
