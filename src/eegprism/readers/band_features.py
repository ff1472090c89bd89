"""Band features as a ``Recording``: windows of electrodes by bands, from any kind of file."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from eegprism.core.errors import InputError
from eegprism.readers.limits import check_shape
from eegprism.readers.notices import some_of
from eegprism.readers.segments import segments_of, sets_trials_apart, with_clips_apart
from eegprism.readers.signals.eeg_channels import choose_channels
from eegprism.readers.trial import Reading, Recording

BANDS = ("delta", "theta", "alpha", "beta", "gamma")
_POWER_FLOOR = 1e-12


def feature_recording(
    values: np.ndarray,
    channels: Sequence[str],
    bands: Sequence[str],
    reading: Reading,
    seconds: float = 1.0,
) -> Recording:
    """Of ``(window, channel, band)``, where a window lasts ``seconds``."""
    options = reading.options
    for flag, value in (("unit", options.unit), ("marker-channel", options.marker_channel)):
        if value is not None:
            raise InputError(f"{reading.path} holds band features, not signals. Drop --{flag}.")
    if options.sfreq is not None:
        reading.note("Band features have no sampling rate, so --sfreq was not used")
    check_shape(reading.name, len(channels), values.size // max(len(channels), 1))
    kept = choose_channels(channels, reading)
    with np.errstate(over="ignore"):
        rows = values[:, list(kept)].swapaxes(0, 1).astype(np.float32).reshape(len(kept), -1)
    rows[np.isinf(rows)] = np.nan
    reading.note(f"Read band features, not signals: {len(kept)} electrodes by {len(bands)} bands")
    return Recording(rows, tuple(kept.values()), len(bands) / seconds, bands=tuple(bands))


def chosen_bands(bands: Sequence[str], reading: Reading) -> list[str]:
    """``--bands`` chooses among those that a file names, and puts them in its own order."""
    by_key = {re.sub(r"[\W_]+", " ", band.casefold()): band for band in bands}
    keys = [re.sub(r"[\W_]+", " ", band.casefold()) for band in reading.options.bands or bands]
    if missing := [key for key in keys if key not in by_key]:
        raise InputError(
            f"{reading.path} has no band {some_of(missing)} (it has {some_of(bands)}). "
            "Give --bands those that it has."
        )
    return [by_key[key] for key in keys]


def as_logarithm(power: np.ndarray) -> np.ndarray:
    """Power spans orders of magnitude, which no standard scaling evens out."""
    return np.asarray(np.log(np.maximum(power, _POWER_FLOOR)))


def with_trials(recording: Recording, rows: pd.DataFrame, reading: Reading) -> Recording:
    """Set a user's windows apart by what ``describe_rows`` gave. Each counts as a second.

    A trial's windows are brought together, so that no split can part them.
    """
    if reading.options.in_file_order or not sets_trials_apart(rows, reading.options):
        return recording
    rows, signal = with_clips_apart(rows, 1.0, reading), recording.signal
    if rows["trial"].any():
        numbers = rows.groupby(list(rows.columns), sort=False).ngroup().to_numpy()
        order = np.argsort(numbers, kind="stable")
        rows = rows.iloc[order]
        signal = signal.reshape(len(signal), len(rows), -1)[:, order].reshape(signal.shape)
    firsts = np.flatnonzero((rows != rows.shift()).any(axis="columns"))
    if not rows["trial"].any():
        reading.note(
            "No column names the trials, so each run of rows with one label counts as one. If the "
            "rows were shuffled, a split within a person leaks: add a column trial"
        )
    segments = segments_of(rows.iloc[firsts], firsts, np.append(firsts[1:], len(rows)))
    return replace(recording, signal=signal, segments=segments)
