"""What a model is given to predict: a file, an MNE object or an array."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from eegprism.core.errors import InputError
from eegprism.readers.band_features import feature_recording
from eegprism.readers.formats.mne_objects import epoch_recordings, recording_from_raw
from eegprism.readers.notices import Notices
from eegprism.readers.opening import read_recording
from eegprism.readers.signals.channel_names import numbered_names
from eegprism.readers.signals.eeg_channels import choose_sfreq, make_recording
from eegprism.readers.signals.units import microvolts_per
from eegprism.readers.trial import Reading, ReadOptions, Recording


def are_epochs(given: Any) -> bool:
    """scikit-learn indexes ``Epochs`` into a list of them, one for each trial."""
    parts = given if isinstance(given, list | tuple) and len(given) else [given]
    return all(isinstance(part, mne.BaseEpochs) for part in parts)


def are_trials(given: Any) -> bool:
    return are_epochs(given) or (isinstance(given, np.ndarray) and given.ndim == 3)


def as_recording(given: Any, options: ReadOptions) -> Recording:
    """A file, an MNE ``Raw``, or a ``(channel, time)`` array."""
    if isinstance(given, Recording):
        return given
    if isinstance(given, str | Path):
        return read_recording(given, options)
    notices = Notices()
    if isinstance(given, np.ndarray) and given.ndim == 2:
        (recording,) = as_trials(given[None], options, notices)
    elif isinstance(given, mne.io.BaseRaw):
        recording = recording_from_raw(given, Reading(Path("Raw"), options, notices))
    else:
        shape = f" of the shape {given.shape}" if isinstance(given, np.ndarray) else ""
        raise InputError(
            f"The recording is a {type(given).__name__}{shape}. Give a path, a Raw, Epochs, or an "
            "array of (channel, time) or (trial, channel, time)."
        )
    notices.log()
    return recording


def as_trials(given: Any, options: ReadOptions, notices: Notices) -> list[Recording]:
    """From ``Epochs``, or from ``(trial, channel, time)`` whose channels the ``options`` name."""
    if are_epochs(given):
        reading = Reading(Path("Epochs"), options, notices)
        parts: Sequence[Any] = given if isinstance(given, list | tuple) else [given]
        trials = [recording for part in parts for recording in epoch_recordings(part, reading)]
        if len(trials) != (count := sum(len(part.events) for part in parts)) or not count:
            raise InputError(
                f"{len(trials)} of the {count} Epochs can be read, so the answers would not line "
                "up with them. Call epochs.drop_bad() first, and give those that are left."
            )
        return trials
    if given.dtype.kind not in "fiu" or not given.size:
        raise InputError(f"The array is {given.shape} of {given.dtype}. Give it numbers.")
    names = _channel_names(given.shape[1], options, notices)
    options = replace(options, channel_names=None, keep_unknown=True)
    reading = Reading(Path("The array"), options, notices)
    if options.bands:
        return [feature_recording(trial[None], names, options.bands, reading) for trial in given]
    sfreq, scale = choose_sfreq(None, reading), microvolts_per(options.unit, "unit")
    return [make_recording(trial * scale, names, sfreq, reading) for trial in given]


def _channel_names(count: int, options: ReadOptions, notices: Notices) -> Sequence[str]:
    if options.channel_names is None and len(options.channels or ()) == count:
        notices.add(
            "Took the array's channels to be the model's, in order", items=options.channels or ()
        )
    names = options.channel_names or options.channels or numbered_names(count)
    if len(names) != count:
        raise InputError(
            f"The array has {count} channels, and the names are {len(names)} ({', '.join(names)}). "
            "Put the channels on the axis before time, and give one name for each."
        )
    return names
