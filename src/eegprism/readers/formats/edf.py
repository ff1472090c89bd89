"""EDF, EDF+ and BioSemi's BDF."""

from dataclasses import replace
from pathlib import Path

import edfio
import mne
import numpy as np

from eegprism.core.errors import InputError
from eegprism.readers.channel_names import Kind, classify
from eegprism.readers.eeg_channels import checked_recording, choose_channels, choose_sfreq, in_use
from eegprism.readers.formats.edf_header import Header, Signal, read_header
from eegprism.readers.formats.mne_raw import (
    MICROVOLTS_PER_VOLT,
    annotations,
    file_facts,
    read_microvolts,
)
from eegprism.readers.limits import check_sfreq, check_shape, parsing
from eegprism.readers.markers import with_markers
from eegprism.readers.notices import Notices
from eegprism.readers.trial import Marker, ReadOptions, Recording
from eegprism.readers.triggers import find_triggers, trigger_markers
from eegprism.readers.units import channel_scales, voltage_scale


def read(path: Path, options: ReadOptions, notices: Notices) -> Recording:
    with parsing(path, "BDF" if path.suffix.lower() == ".bdf" else "EDF"):
        header = read_header(path)
        if header.is_discontinuous:
            _refuse_pauses(header)
        if 0 <= header.stated_records < header.records:
            notices.add("Read more records than the header counts", path.name)
        signals, place = header.signals, path.name
        names = [signal.name for signal in signals]
        triggers = find_triggers(names, options, place, [_is_status(each) for each in signals])
        kept = choose_channels(names, options, place, notices, _usable(signals, triggers))
        eeg = {name: signals[index] for index, name in kept.items()}
        _note_oddities(eeg, options, place, notices)
        samples = max(signal.samples for signal in eeg.values())
        check_shape(place, len(eeg), samples * header.records)
        check_sfreq(place, samples / header.record_seconds)
        # MNE resamples all that it reads to the highest rate, so it is given only the EEG.
        labels = {signal.label for signal in eeg.values()}
        raw = _open(header, labels)
        opened = [signal for signal in signals if signal.label in labels]
        picks = [opened.index(signal) for signal in eeg.values()]
        units = [signal.unit for signal in eeg.values()]
        scales = np.array(channel_scales(units, options.unit, place, notices))
        microvolts = read_microvolts(raw, picks, _factors(raw, picks, scales))
        sfreq = choose_sfreq(raw.info["sfreq"], options, place)
        recording = checked_recording(microvolts, eeg, sfreq, place)
        recording = replace(recording, units=tuple(units), facts=file_facts(raw, len(signals)))
        markers = annotations(raw)
        for index in triggers:
            markers += _trigger_markers(header, signals[index], options, notices)
        return with_markers(recording, markers, place, notices)


def _is_status(signal: Signal) -> bool:
    return signal.label.casefold() == "status" or signal.unit == "Boolean"


def _usable(signals: list[Signal], triggers: list[int]) -> list[bool]:
    """False for triggers, and for channels that beside voltages measure something else."""
    kinds = classify([signal.name for signal in signals])
    units = [each.unit for each, kind in zip(signals, kinds, strict=True) if kind is Kind.EEG]
    has_voltages = any(map(voltage_scale, units))
    return [
        index not in triggers
        and not (has_voltages and signal.unit and not voltage_scale(signal.unit))
        for index, signal in enumerate(signals)
    ]


def _note_oddities(
    eeg: dict[str, Signal], options: ReadOptions, place: str, notices: Notices
) -> None:
    used = in_use(eeg, options)
    unitless = [name for name in used if not voltage_scale(eeg[name].unit)]
    if unitless and options.unit is None and not options.units_declared:
        notices.add("Took channels without a unit of voltage to be in microvolts", place, unitless)
    if numbered := [name for name in used if name == eeg[name].name != eeg[name].label]:
        notices.add("Numbered channels that share a name", place, numbered)
    unscaled = [
        name
        for name in used
        if len(set(eeg[name].physical)) == 1 or len(set(eeg[name].digital)) == 1
    ]
    if unscaled:
        notices.add(
            "The header gives no range, and so no scale, for some channels", place, unscaled
        )


def _open(header: Header, labels: set[str]) -> mne.io.BaseRaw:
    read_raw = mne.io.read_raw_bdf if header.is_bdf else mne.io.read_raw_edf
    others = [signal.label for signal in header.signals if signal.label not in labels]
    settings = {
        # MNE takes the header to be Latin-1, whatever it is.
        "exclude": [*others, *(label.encode().decode("latin-1") for label in others)],
        "stim_channel": None,
        "preload": header.mended is not None,
        "verbose": "error",
    }
    try:
        return read_raw(header.source(), **settings)
    except Exception:  # MNE raises a bare Exception on annotations that are not UTF-8
        return read_raw(header.source(), encoding="latin1", **settings)


def _factors(raw: mne.io.BaseRaw, picks: list[int], scales: np.ndarray) -> np.ndarray:
    """MNE makes volts of a few spellings of uV and mV, and leaves all other numbers alone."""
    applied = np.asarray(raw._raw_extras[0]["units"])[picks]
    believed = np.rint(applied * MICROVOLTS_PER_VOLT)
    return np.where(applied == 1, scales, MICROVOLTS_PER_VOLT * (scales / believed))


def _trigger_markers(
    header: Header, signal: Signal, options: ReadOptions, notices: Notices
) -> list[Marker]:
    if not signal.samples:
        return []
    has_state_bits = header.is_bdf and _is_status(signal)
    is_unscaled = signal.digital == (-(2**23), 2**23 - 1) and signal.unit == "Boolean"
    values = header.digital_values(signal) if is_unscaled else header.physical_values(signal)
    sfreq, place = signal.samples / header.record_seconds, header.path.name
    return trigger_markers(
        values, sfreq, signal.name, options, place, notices, is_status=has_state_bits
    )


def _refuse_pauses(header: Header) -> None:
    read_file = edfio.read_bdf if header.is_bdf else edfio.read_edf
    if not read_file(header.source()).is_continuous:
        raise InputError(
            f"{header.path} is a discontinuous recording, with pauses between its records. "
            "Split it into continuous files, with EDFbrowser for example."
        )
