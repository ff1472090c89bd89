"""A user's array of band features: telling it from signals, and finding its axes."""

import re
from itertools import permutations

import numpy as np

from eegprism.core.errors import InputError
from eegprism.readers.band_features import feature_recording, with_trials
from eegprism.readers.formats.named_values import Named, stated_names, texts_of, vectors
from eegprism.readers.segments import check_for_people, describe_rows, find_roles
from eegprism.readers.signals.channel_names import numbered_names
from eegprism.readers.trial import Reading, Recording

FEATURE_NAME = re.compile(
    r"(de|psd)(_?(lds|movingave|features?))?|(band_?)?(features?|power)", re.IGNORECASE
)

_BAND_NAMES = ("bands", "band_names")
_MOST_BANDS = 12
_FEWEST_SAMPLES = 64  # in a trial of signals
_MOST_ELECTRODES = 256


def holds_features(values: np.ndarray, named: Named, sfreq: float | None, reading: Reading) -> bool:
    """By a name or a flag, or else because no axis is long enough to be time."""
    name = next((name for name, value in named if np.may_share_memory(values, _array(value))), "")
    if _bands(named, reading) or FEATURE_NAME.fullmatch(name):
        return True
    if values.ndim < 3 or (axes := _axes(values.shape, named, reading)) is None:
        return False
    channels = values.shape[axes[-2]]
    if names := _channels(values.shape, named, reading):
        return len(names) == channels
    if channels > _MOST_ELECTRODES:
        return False
    # Entropies and log powers are small and positive. Signals swing around zero, or an offset.
    is_positive = bool(np.nanmin(values) >= 0 and np.nanmedian(values) < 100)
    return is_positive or (channels < _FEWEST_SAMPLES and sfreq is None)


def read(values: np.ndarray, named: Named, reading: Reading) -> Recording:
    bands = _bands(named, reading)
    if values.ndim == 2:
        values = _unflattened(values, named, reading)
    if (axes := _axes(values.shape, named, reading)) is None:
        raise InputError(
            f"{reading.path} holds band features of the shape {values.shape}, whose axes are in "
            "doubt. Save them as (window, electrode, band), and name the electrodes with "
            "--channel-names and the bands with --bands."
        )
    values = values.transpose(axes)
    channels = stated_names(named, [values.shape[-2]], beside_trials=True)
    named = [
        (n, value)
        for n, value in named
        if not (texts := texts_of(value)) or texts not in (channels, bands)
    ]
    table = vectors(named, len(values))
    roles = find_roles(list(table), reading.options, reading.name)
    check_for_people(table, roles, 2, reading)
    rows = describe_rows(table, roles, reading)
    if values.ndim == 4:  # trials of several windows each
        rows = rows.assign(trial=rows.index.astype(str)).loc[rows.index.repeat(values.shape[1])]
    windows = values.reshape(-1, *values.shape[-2:])
    bands = bands or [f"band {number + 1}" for number in range(windows.shape[2])]
    channels = channels or numbered_names(windows.shape[1])
    recording = feature_recording(windows, channels, bands, reading)
    return with_trials(recording, rows.reset_index(drop=True), reading)


def _array(value: object) -> np.ndarray:
    return value if isinstance(value, np.ndarray) else np.empty(0)


def _bands(named: Named, reading: Reading) -> list[str]:
    stated = (texts_of(value) for name, value in named if name.lower() in _BAND_NAMES)
    return list(reading.options.bands or next(stated, []))


def _channels(shape: tuple[int, ...], named: Named, reading: Reading) -> list[str]:
    given = reading.options.channel_names
    return stated_names(named, list(shape), beside_trials=True) or list(given or ())


def _axes(shape: tuple[int, ...], named: Named, reading: Reading) -> tuple[int, ...] | None:
    """Of the rows, perhaps their windows, the electrodes and the bands; None if none fit."""
    bands, channels = len(_bands(named, reading)), len(_channels(shape, named, reading))
    counts = {size for size in shape if _describes_rows(named, size, reading)}
    fitting = [
        order
        for order in permutations(range(len(shape)))
        if (shape[order[-1]] == bands if bands else 1 < shape[order[-1]] <= _MOST_BANDS)
        and (shape[order[-2]] == channels or not channels)
        and (shape[order[0]] in counts or not counts)
        # Without names or labels to go by, only the usual orders are safe to assume.
        and (channels or counts or order[0] == 0)
        and (len(shape) == 3 or (channels and order[0] == 0))
        and (counts or bands or shape[order[0]] < _FEWEST_SAMPLES or order[0] == 0)
    ]
    return fitting[0] if fitting and len(shape) in (3, 4) else None


def _describes_rows(named: Named, size: int, reading: Reading) -> bool:
    """Whether labels, people or trials are given for an axis of this size."""
    columns = list(vectors(named, size))
    try:
        roles = find_roles(columns, reading.options, reading.name)
    except InputError:  # the variable that a flag names has another size
        return False
    is_cap = stated_names(named, [size], beside_trials=True) and roles.names == list(roles.labels)
    return bool(roles.names) and not (is_cap and "label" in roles.labels[0].lower())


def _unflattened(values: np.ndarray, named: Named, reading: Reading) -> np.ndarray:
    """Rows that run through the bands of one electrode, then of the next."""
    bands = _bands(named, reading)
    if not bands or values.shape[1] % len(bands):
        raise InputError(
            f"{reading.path} holds {values.shape[1]} features a row, and nothing says which are "
            "whose. Save them as (window, electrode, band), or name each electrode's with --bands."
        )
    reading.note("Took each row to run through one electrode's bands, then the next one's")
    return values.reshape(len(values), -1, len(bands))
