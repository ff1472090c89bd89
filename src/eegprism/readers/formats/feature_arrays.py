"""A user's array of band features: telling it from signals, and finding its axes."""

import re
from itertools import permutations

import numpy as np

from eegprism.core.errors import InputError
from eegprism.readers.band_features import chosen_bands, feature_recording, with_trials
from eegprism.readers.formats.named_values import Named, stated_names, texts_of, vectors
from eegprism.readers.segments import check_for_people, describe_rows, find_roles
from eegprism.readers.signals.channel_names import numbered_names
from eegprism.readers.trial import Reading, Recording

FEATURE_NAME = re.compile(
    r"(de|psd)(_?(lds|movingave|features?))?|(band_?)?(features?|power)", re.IGNORECASE
)

_BAND_NAMES = ("bands", "band_names")
_MOST_BANDS = 12
_USUAL_ELECTRODES, _MOST_ELECTRODES = 64, 256
_SEED_ELECTRODES, _SEED_FEATURES = 62, 310


def holds_features(values: np.ndarray, named: Named, sfreq: float | None, reading: Reading) -> bool:
    """By a name or a flag, or else because no axis is long enough to be time."""
    name = next((name for name, value in named if np.may_share_memory(values, _array(value))), "")
    is_named = FEATURE_NAME.fullmatch(name) and (sfreq is None or name.lower()[:2] in ("de", "ps"))
    names = _channels(values.shape, named, reading)
    if _bands(named, reading) or is_named:
        return True
    if values.ndim < 3:
        return not names and len(values) > values.shape[1] == _SEED_FEATURES
    if (axes := _axes(values, named, reading)) is None:
        return False
    if names:
        return len(names) == values.shape[axes[-2]]
    # The electrodes' axis is the only one that could be time.
    length, rate = values.shape[axes[-2]], sfreq or reading.options.sfreq
    if _is_positive(values):
        return length <= _MOST_ELECTRODES
    is_as_epochs = sfreq is not None and axes[-2] == values.ndim - 1
    return length <= _USUAL_ELECTRODES and not is_as_epochs and length < (rate or np.inf) / 2


def read(values: np.ndarray, named: Named, reading: Reading) -> Recording:
    bands = _bands(named, reading)
    if values.ndim == 2:
        values = _unflattened(values, named, reading)
    if (axes := _axes(values, named, reading)) is None:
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
        rows = rows.assign(trial=(rows.index + 1).astype(str)).loc[
            rows.index.repeat(values.shape[1])
        ]
    windows = values.reshape(-1, *values.shape[-2:])
    bands = bands or [f"band {number + 1}" for number in range(windows.shape[2])]
    kept = chosen_bands(bands, reading)
    windows, bands = windows[..., [bands.index(band) for band in kept]], kept
    channels = channels or numbered_names(windows.shape[1])
    recording = feature_recording(windows, channels, bands, reading)
    return with_trials(recording, rows.reset_index(drop=True), reading)


def _array(value: object) -> np.ndarray:
    return value if isinstance(value, np.ndarray) else np.empty(0)


def _is_positive(values: np.ndarray) -> bool:
    """As entropies are. Signals swing around zero, or around a large offset."""
    return bool(np.nanmin(values) >= 0 and np.nanmedian(values) < 100)


def _bands(named: Named, reading: Reading) -> list[str]:
    stated = (texts_of(value) for name, value in named if name.lower() in _BAND_NAMES)
    return list(next(stated, []) or reading.options.bands or ())


def _channels(shape: tuple[int, ...], named: Named, reading: Reading) -> list[str]:
    given = reading.options.channel_names
    return stated_names(named, list(shape), beside_trials=True) or list(given or ())


def _axes(values: np.ndarray, named: Named, reading: Reading) -> tuple[int, ...] | None:
    """Of the rows, perhaps their windows, the electrodes and the bands; None if none fit."""
    shape, bands = values.shape, len(_bands(named, reading))
    channels = len(_channels(shape, named, reading))
    counts = {size for size in shape if _describes_rows(named, size, reading)}
    if values.ndim not in (3, 4) or (values.ndim == 4 and not channels):
        return None
    # Names and labels settle the axes. Without them the rows come first, except in SEED's order.
    is_free = bool(counts or (channels and (bands or _is_positive(values)))) and values.ndim == 3
    is_as_seed = not channels and shape[0] == _SEED_ELECTRODES != shape[1] > _MOST_BANDS
    for order in permutations(range(values.ndim)):
        fits_bands = shape[order[-1]] == bands if bands else 1 < shape[order[-1]] <= _MOST_BANDS
        fits_channels = shape[order[-2]] == channels or not channels
        fits_rows = shape[order[0]] in (counts or shape) and (
            is_free or order[0] == int(is_as_seed)
        )
        if fits_bands and fits_channels and fits_rows:
            return order
    return None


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
