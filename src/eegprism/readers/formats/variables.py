"""Finding a recording among the variables of a NumPy or MATLAB file."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from eegprism.errors import InputError
from eegprism.readers.eeg_channels import choose_sfreq, make_recording, numbered_names
from eegprism.readers.notices import Notices, some_of
from eegprism.readers.trial import ReadOptions, Recording
from eegprism.readers.units import microvolts_per
from eegprism.scalp import has_position, normalise_name

_SIGNAL_NAMES = ("data", "eeg", "signal", "signals", "x")
_RATE_NAMES = ("sfreq", "fs", "srate", "fsample", "sampling_rate", "samplingrate", "sample_rate")
_CHANNEL_NAMES = ("channels", "ch_names", "channel_names", "labels", "label")


def recording_from_variables(
    variables: Mapping[str, Any], path: Path, options: ReadOptions, notices: Notices
) -> Recording:
    named = list(_leaves(variables))
    arrays = [(name, value) for name, value in named if is_numeric(value) and value.size > 1]
    signal, names = _signal(arrays, path)
    names = names or _stated_names(named, signal.shape)
    if names and len(names) == signal.shape[0]:
        by_row = True
    else:
        counts = {len(names or options.channel_names or ())} & set(signal.shape)
        by_row = signal.shape[0] == min(counts or signal.shape)
    signal = signal if by_row else signal.T
    rates = [
        float(np.ravel(value)[0])
        for name, value in named
        if name.lower() in _RATE_NAMES and np.size(value) == 1 and is_numeric(np.asarray(value))
    ]
    return make_recording(
        signal * microvolts_per(options.unit, path),
        names or numbered_names(len(signal)),
        choose_sfreq(rates[0] if rates else None, options, path.name, notices),
        path.name,
        notices,
        given_names=options.channel_names,
    )


def is_numeric(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "fiu"


def _leaves(variables: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Every variable, and every field of a struct, under its own name."""
    for name, value in variables.items():
        if isinstance(value, Mapping):
            yield from _leaves(value)
        else:
            yield name, value


def _signal(arrays: list[tuple[str, np.ndarray]], path: Path) -> tuple[np.ndarray, list[str]]:
    """A matrix of samples, with the channel names if each channel is a variable of its own."""
    electrodes = {name: array for name, array in arrays if has_position(normalise_name(name))}
    if electrodes and len({array.size for array in electrodes.values()}) == 1:
        return np.stack([array.ravel() for array in electrodes.values()]), list(electrodes)
    candidates = (
        [array for name, array in arrays if name.lower() in _SIGNAL_NAMES]
        or [array for _, array in arrays if array.squeeze().ndim > 1]
        or [array for _, array in arrays]
    )
    if len(candidates) != 1 or candidates[0].squeeze().ndim > 2:
        found = some_of(f"{name} {array.shape}" for name, array in arrays)
        raise InputError(
            f"{path} should hold one matrix of channels and samples, and its arrays are: {found}. "
            "Save one trial to a file, as the variable data, or use eegprism.readers.from_arrays."
        )
    return np.atleast_2d(candidates[0].squeeze()), []


def _stated_names(named: list[tuple[str, Any]], shape: tuple[int, ...]) -> list[str]:
    for wanted in _CHANNEL_NAMES:
        for name, value in named:
            if name.lower() == wanted and isinstance(value, list | np.ndarray):
                cells = list(np.ravel(np.asarray(value, dtype=object)))
                if len(cells) == min(shape) and all(isinstance(cell, str) for cell in cells):
                    return [cell.strip() for cell in cells]
    return []
