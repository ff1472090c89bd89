"""From MNE's ``Epochs`` to a ``Recording`` that holds them end to end."""

from dataclasses import replace

import mne
import numpy as np
import pandas as pd

from eegprism.core.errors import InputError
from eegprism.readers.eeg_channels import checked_recording, choose_sfreq
from eegprism.readers.formats.mne_raw import eeg_picks, volt_factors
from eegprism.readers.limits import check_shape
from eegprism.readers.notices import Notices
from eegprism.readers.segments import describe_rows, find_roles, with_epochs
from eegprism.readers.trial import ReadOptions, Recording

_EVENT = "event"  # what --label calls the event names, beside the columns of the metadata


def recording_from_epochs(
    epochs: mne.BaseEpochs, place: object, options: ReadOptions, notices: Notices, unit: str = "V"
) -> Recording:
    """Labelled by event name, or by the column of the metadata that ``--label`` names."""
    if options.marker_channel is not None:
        raise InputError(f"{place} is already cut into epochs. Drop --marker-channel.")
    sfreq = choose_sfreq(epochs.info["sfreq"], options, place)
    check_shape(place, len(epochs.ch_names), len(epochs) * len(epochs.times))
    kept = eeg_picks(epochs.info, options, place, notices)
    factors = volt_factors([unit] * len(kept), options, place, notices)
    signal = np.concatenate(epochs.get_data(list(kept), verbose="error"), axis=1)
    recording = checked_recording(signal * factors[:, None], kept.values(), sfreq, place)
    table = pd.DataFrame() if epochs.metadata is None else epochs.metadata.rename(columns=str)
    table = table.reset_index(drop=True).assign(**{_EVENT: event_names(epochs)})
    roles = find_roles(list(table.columns), replace(options, label=options.label or _EVENT), place)
    rows = describe_rows(table, roles, options, place, notices)
    return with_epochs(replace(recording, units=(unit,) * len(kept)), rows, epoch_starts(epochs))


def event_names(epochs: mne.BaseEpochs) -> list[str]:
    names = {code: str(name) for name, code in epochs.event_id.items()}
    return [names[code] for code in epochs.events[:, 2]]


def epoch_starts(epochs: mne.BaseEpochs) -> list[float] | None:
    """Where each epoch began in its recording, in seconds, if the events say so."""
    samples = epochs.events[:, 0]
    # EpochsArray numbers its events 0, 1, 2, which says nothing about time.
    if np.array_equal(samples, epochs.selection) or (np.diff(samples) == 1).all():
        return None
    # Events count samples at the rate that the epochs were cut at, before any resampling.
    # Epochs read from a file hold that rate in an array.
    cut_at = float(np.ravel(getattr(epochs, "_raw_sfreq", epochs.info["sfreq"]))[0])
    return (samples / cut_at + epochs.tmin).tolist()
