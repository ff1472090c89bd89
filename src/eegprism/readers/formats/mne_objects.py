"""From MNE's ``Raw`` and ``Epochs`` to a ``Recording``, for every format that MNE reads."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import mne
import numpy as np
import pandas as pd

from eegprism.core.errors import InputError
from eegprism.readers.limits import check_sfreq, check_shape
from eegprism.readers.segments import describe_rows, find_roles, with_epochs
from eegprism.readers.signals.eeg_channels import (
    checked_recording,
    choose_channels,
    choose_sfreq,
)
from eegprism.readers.signals.markers import with_markers
from eegprism.readers.signals.triggers import find_triggers, trigger_markers
from eegprism.readers.signals.units import channel_scales, voltage_scale
from eegprism.readers.trial import FileFacts, Marker, Reading, Recording

MICROVOLTS_PER_VOLT = 1e6
_VALUES_PER_READ = 2**24  # MNE reads float64; a block at a time keeps that copy small
_EVENT = "event"  # what --label calls the event names, beside the columns of the metadata


def recording_from_raw(raw: mne.io.BaseRaw, reading: Reading, unit: str = "V") -> Recording:
    """``unit`` is that of the numbers in the file, which MNE has turned into volts."""
    sfreq = choose_sfreq(raw.info["sfreq"], reading)
    check_sfreq(reading.name, sfreq)
    check_shape(reading.name, len(raw.ch_names), int(raw.n_times))
    types = raw.get_channel_types()
    # Each of EGI's event channels repeats what its annotations already say.
    named = set(raw.annotations.description)
    is_stim = [kind == "stim" for kind in types]
    triggers = find_triggers(raw.ch_names, reading.options, reading.name, is_stim)
    kept = eeg_picks(raw.info, reading, triggers)
    stated = {} if unit == "V" else getattr(raw, "_orig_units", None) or {}
    units = [stated.get(raw.ch_names[index], unit) for index in kept]
    units = [each if voltage_scale(each) else unit for each in units]
    signal = read_microvolts(raw, list(kept), volt_factors(units, reading))
    recording = checked_recording(signal, kept.values(), sfreq, reading.name)
    facts, bads = file_facts(raw, len(raw.ch_names)), marked_bad(raw.info, kept)
    recording = replace(recording, units=tuple(units), facts=facts, bads=bads)
    markers = annotations(raw)
    for index in triggers:
        name = raw.ch_names[index]
        if name not in named:
            values = raw.get_data([index], verbose="error")[0]
            if types[index] == "eeg":  # MNE took its codes for voltages
                values = values * MICROVOLTS_PER_VOLT if np.abs(values).max() < 0.5 else values
            is_status = name.casefold() == "status"
            markers += trigger_markers(values, sfreq, name, reading, is_status=is_status)
    return with_markers(recording, markers, reading)


def file_facts(raw: mne.io.BaseRaw, signal_count: int) -> FileFacts:
    date = raw.info["meas_date"]
    return FileFacts("", signal_count, None if date is None else date.timestamp() + raw.first_time)


def eeg_picks(info: mne.Info, reading: Reading, triggers: Sequence[int] = ()) -> Mapping[int, str]:
    """The channels to read, going by their types in MNE and then by their names."""
    types, names = info.get_channel_types(), info["ch_names"]
    usable = [kind == "eeg" and index not in triggers for index, kind in enumerate(types)]
    return choose_channels(names, reading, usable)


def marked_bad(info: mne.Info, kept: Mapping[int, str]) -> tuple[str, ...]:
    return tuple(name for index, name in kept.items() if info["ch_names"][index] in info["bads"])


def volt_factors(units: Sequence[str], reading: Reading) -> np.ndarray:
    """What turns MNE's volts into microvolts, given the ``units`` that MNE believed."""
    believed = [voltage_scale(unit) or 1.0 for unit in units]
    return MICROVOLTS_PER_VOLT * np.divide(channel_scales(units, reading), believed)


def read_microvolts(raw: mne.io.BaseRaw, picks: list[int], factors: np.ndarray) -> np.ndarray:
    signal = np.empty((len(picks), raw.n_times), dtype=np.float32)
    step = _VALUES_PER_READ // len(raw.ch_names)
    for start in range(0, raw.n_times, step):
        block = raw.get_data(picks, start, min(start + step, raw.n_times), verbose="error")
        with np.errstate(over="ignore"):
            signal[:, start : start + step] = block * factors[:, None]
    return signal


def annotations(raw: mne.io.BaseRaw) -> list[Marker]:
    notes = raw.annotations
    onsets = (notes.onset - raw.first_time).tolist()
    return list(map(Marker, map(str, notes.description), onsets, notes.duration.tolist()))


def recording_from_epochs(epochs: mne.BaseEpochs, reading: Reading, unit: str = "V") -> Recording:
    """Labelled by event name, or by the column of the metadata that ``--label`` names."""
    if reading.options.marker_channel is not None:
        raise InputError(f"{reading.name} is already cut into epochs. Drop --marker-channel.")
    sfreq = choose_sfreq(epochs.info["sfreq"], reading)
    check_shape(reading.name, len(epochs.ch_names), len(epochs) * len(epochs.times))
    kept = eeg_picks(epochs.info, reading)
    factors = volt_factors([unit] * len(kept), reading)
    signal = np.concatenate(epochs.get_data(list(kept), verbose="error"), axis=1)
    recording = checked_recording(signal * factors[:, None], kept.values(), sfreq, reading.name)
    table = pd.DataFrame() if epochs.metadata is None else epochs.metadata.rename(columns=str)
    table = table.reset_index(drop=True).assign(**{_EVENT: event_names(epochs)})
    options = replace(reading.options, label=reading.options.label or _EVENT)
    rows = describe_rows(table, find_roles(list(table.columns), options, reading.name), reading)
    recording = replace(recording, units=(unit,) * len(kept), bads=marked_bad(epochs.info, kept))
    return with_epochs(recording, rows, epoch_starts(epochs), -epochs.tmin)


def epoch_recordings(epochs: mne.BaseEpochs, reading: Reading) -> Iterator[Recording]:
    """One for each epoch. The caller's object stays as it was."""
    epochs = epochs if epochs.preload else epochs.copy()  # reading drops its bad epochs
    kept, sfreq = eeg_picks(epochs.info, reading), choose_sfreq(epochs.info["sfreq"], reading)
    for volts in epochs.get_data(copy=False, verbose="error"):
        signal = volts[list(kept)] * MICROVOLTS_PER_VOLT
        recording = checked_recording(signal, kept.values(), sfreq, reading.name)
        yield replace(recording, bads=marked_bad(epochs.info, kept))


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
