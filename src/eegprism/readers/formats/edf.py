"""EDF, EDF+ and BioSemi's BDF."""

import io
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import edfio
import mne
import numpy as np

from eegprism.core.errors import InputError
from eegprism.readers.formats.mne_objects import (
    MICROVOLTS_PER_VOLT,
    annotations,
    file_facts,
    read_microvolts,
)
from eegprism.readers.limits import check_sfreq, check_shape, parsing, truncated
from eegprism.readers.signals.channel_names import Kind, classify
from eegprism.readers.signals.eeg_channels import (
    checked_recording,
    choose_channels,
    choose_sfreq,
    in_use,
)
from eegprism.readers.signals.markers import with_markers
from eegprism.readers.signals.triggers import find_triggers, trigger_markers
from eegprism.readers.signals.units import channel_scales, voltage_scale
from eegprism.readers.trial import Marker, Reading, Recording

_BLOCK = 256  # bytes in the fixed header, and in that of each signal
_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
_WIDTHS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical_min": 8,
    "physical_max": 8,
    "digital_min": 8,
    "digital_max": 8,
    "filters": 80,
    "samples": 8,
}


@dataclass(frozen=True)
class Signal:
    label: str
    name: str  # the label, numbered as MNE does if another signal shares it
    unit: str
    samples: int  # in each record
    offset: int  # of its first sample in a record
    physical: tuple[float, float]
    digital: tuple[float, float]


@dataclass(frozen=True)
class Header:
    path: Path
    is_bdf: bool
    signals: list[Signal]  # without the annotations
    is_discontinuous: bool
    record_seconds: float
    record_bytes: int
    records: int
    stated_records: int
    data_start: int
    mended: bytes | None  # a regular header, if the file's own is not

    def source(self) -> Path | io.BytesIO:
        """The file as a strict reader can open it."""
        if self.mended is None:
            return self.path
        with self.path.open("rb") as file:
            file.seek(self.data_start)
            return io.BytesIO(self.mended + file.read(self.records * self.record_bytes))

    def digital_values(self, signal: Signal) -> np.ndarray:
        """One signal at its own rate. MNE would resample it, and lose short pulses."""
        width = 3 if self.is_bdf else 2
        shape = (self.records, self.record_bytes)
        content = np.memmap(self.path, np.uint8, "r", self.data_start, shape)
        stored = content[:, signal.offset * width : (signal.offset + signal.samples) * width]
        unsigned = stored.reshape(-1, width).astype(np.int64) @ 256 ** np.arange(width)
        return np.where(unsigned < 256**width // 2, unsigned, unsigned - 256**width)

    def physical_values(self, signal: Signal) -> np.ndarray:
        (low, high), (first, last) = signal.physical, signal.digital
        gain = (high - low) / (last - first) if last != first else 1.0
        values = (self.digital_values(signal) - first) * gain + low
        # A code is stored as the nearest step of the signal's range, which may not be whole.
        is_whole = np.abs(values - np.rint(values)).max() <= abs(gain)
        return np.rint(values) if is_whole else values


def _read_header(path: Path) -> Header:
    """Refuses a file that holds less than its header claims; MNE would read what is there."""
    size = path.stat().st_size
    with path.open("rb") as file:
        fixed = file.read(_BLOCK)
        if len(fixed) < _BLOCK or not _text(fixed[252:256]).isdigit():
            raise ValueError("it does not begin with that format's header")
        count = int(_text(fixed[252:256]))
        check_shape(path, count, 1)
        regular_start = _BLOCK * (count + 1)
        if size < regular_start:
            raise truncated(path, regular_start, size)
        described = file.read(_BLOCK * count)
    # Programs put dates and names in the version field, and save either format as the other.
    is_bdf = fixed[1:8] == b"BIOSEMI" or (path.suffix.lower() == ".bdf" and fixed[:1] != b"0")
    signals = _signals(described, count)
    record_bytes = sum(signal.samples for signal in signals) * (3 if is_bdf else 2)
    if min(signal.samples for signal in signals) < 0 or record_bytes == 0:
        raise ValueError("its signals have no samples")
    stated_start, stated_records = _text(fixed[184:192]), int(_number(fixed[236:244]))
    start = max(int(stated_start), regular_start) if stated_start.isdigit() else regular_start
    if size == regular_start + stated_records * record_bytes:
        start = regular_start
    claimed = start + max(stated_records, 1) * record_bytes
    if size < claimed:
        raise truncated(path, claimed, size)
    held = (size - start) // record_bytes
    records = stated_records if stated_records > 0 and _is_padding(path, claimed) else held
    seconds = _number(fixed[244:252]) or 1.0
    regular = _regular(fixed, regular_start, records, seconds, is_bdf) + _spaced(described)
    is_regular = (
        (start, records, is_bdf) == (regular_start, held, path.suffix.lower() == ".bdf")
        and fixed[184:256].split() == regular[184:256].split()
        and regular[_BLOCK:] == described
        and b"=" not in fixed[8:88]  # MNE takes it for a key and a value, and may fail
    )
    return Header(
        path,
        is_bdf,
        [signal for signal in signals if signal.label not in _ANNOTATIONS],
        fixed[192:197] in (b"EDF+D", b"BDF+D"),
        seconds,
        record_bytes,
        records,
        stated_records,
        start,
        None if is_regular else regular,
    )


def _text(field: bytes) -> str:
    text = field.split(b"\0")[0].strip()
    if text == b"\x83\xcaV":  # Shift JIS
        return "uV"
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")


def _number(field: bytes) -> float:
    return float(_text(field).replace(",", "."))


def _signals(described: bytes, count: int) -> list[Signal]:
    fields, start = {}, 0
    for name, width in _WIDTHS.items():
        fields[name] = [described[start + width * index :][:width] for index in range(count)]
        start += width * count
    labels = [_text(label) for label in fields["label"]]
    totals, signals, offset = Counter(labels), [], 0
    for index, label in enumerate(labels):
        is_shared = totals[label] > 1 and any(map(str.isalnum, label))
        name = f"{label}-{labels[:index].count(label)}" if is_shared else label
        samples = int(_number(fields["samples"][index]))
        physical, digital = (
            (_number(fields[f"{kind}_min"][index]), _number(fields[f"{kind}_max"][index]))
            for kind in ("physical", "digital")
        )
        unit = _text(fields["unit"][index])
        signals.append(Signal(label, name, unit, samples, offset, physical, digital))
        offset += samples
    return signals


def _is_padding(path: Path, start: int) -> bool:
    """Whether the rest of the file is filler, and not records that the header failed to count."""
    with path.open("rb") as file:
        file.seek(start)
        return len(set(file.read(2**20))) <= 1


def _regular(fixed: bytes, start: int, records: int, seconds: float, is_bdf: bool) -> bytes:
    version = b"\xffBIOSEMI" if is_bdf else b"0       "
    duration = _text(fixed[244:252]).replace(",", ".") if _number(fixed[244:252]) else str(seconds)
    numbers = f"{records:<8}{duration:<8}{_text(fixed[252:256]):<4}".encode()
    kind = fixed[192:236].replace(b"\0", b" ")
    return version + b" " * 160 + fixed[168:184] + f"{start:<8}".encode() + kind + numbers


def _spaced(described: bytes) -> bytes:
    """The signals' fields padded with spaces, where a program used NUL bytes."""
    count, fields, start = len(described) // _BLOCK, [], 0
    for width in _WIDTHS.values():
        for _ in range(count):
            fields.append(described[start : start + width].split(b"\0")[0].ljust(width))
            start += width
    reserved = described[start:]
    return b"".join(fields) + (reserved if reserved.isascii() else b" " * len(reserved))


def read(reading: Reading) -> Recording:
    path = reading.path
    with parsing(path, "BDF" if path.suffix.lower() == ".bdf" else "EDF"):
        header = _read_header(path)
        if header.is_discontinuous:
            _refuse_pauses(header)
        if 0 <= header.stated_records < header.records:
            reading.note("Read more records than the header counts")
        signals, place = header.signals, path.name
        names = [signal.name for signal in signals]
        triggers = find_triggers(names, reading.options, place, list(map(_is_status, signals)))
        kept = choose_channels(names, reading, _usable(signals, triggers))
        eeg = {name: signals[index] for index, name in kept.items()}
        _note_oddities(eeg, reading)
        samples = max(signal.samples for signal in eeg.values())
        check_shape(place, len(eeg), samples * header.records)
        check_sfreq(place, samples / header.record_seconds)
        # MNE resamples all that it reads to the highest rate, so it is given only the EEG.
        labels = {signal.label for signal in eeg.values()}
        raw = _open(header, labels)
        opened = [signal for signal in signals if signal.label in labels]
        picks = [opened.index(signal) for signal in eeg.values()]
        units = [signal.unit for signal in eeg.values()]
        scales = np.array(channel_scales(units, reading))
        microvolts = read_microvolts(raw, picks, _factors(raw, picks, scales))
        sfreq = choose_sfreq(raw.info["sfreq"], reading)
        recording = checked_recording(microvolts, eeg, sfreq, place)
        recording = replace(recording, units=tuple(units), facts=file_facts(raw, len(signals)))
        markers = annotations(raw)
        for index in triggers:
            markers += _trigger_markers(header, signals[index], reading)
        return with_markers(recording, markers, reading)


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


def _note_oddities(eeg: dict[str, Signal], reading: Reading) -> None:
    used = in_use(eeg, reading.options)
    unitless = [name for name in used if not voltage_scale(eeg[name].unit)]
    if unitless and reading.options.unit is None and not reading.options.units_declared:
        reading.note("Took channels without a unit of voltage to be in microvolts", unitless)
    if numbered := [name for name in used if name == eeg[name].name != eeg[name].label]:
        reading.note("Numbered channels that share a name", numbered)
    unscaled = [
        name
        for name in used
        if len(set(eeg[name].physical)) == 1 or len(set(eeg[name].digital)) == 1
    ]
    if unscaled:
        reading.note("The header gives no range, and so no scale, for some channels", unscaled)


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


def _trigger_markers(header: Header, signal: Signal, reading: Reading) -> list[Marker]:
    if not signal.samples:
        return []
    has_state_bits = header.is_bdf and _is_status(signal)
    is_unscaled = signal.digital == (-(2**23), 2**23 - 1) and signal.unit == "Boolean"
    values = header.digital_values(signal) if is_unscaled else header.physical_values(signal)
    sfreq = signal.samples / header.record_seconds
    return trigger_markers(values, sfreq, signal.name, reading, is_status=has_state_bits)


def _refuse_pauses(header: Header) -> None:
    read_file = edfio.read_bdf if header.is_bdf else edfio.read_edf
    if not read_file(header.source()).is_continuous:
        raise InputError(
            f"{header.path} is a discontinuous recording, with pauses between its records. "
            "Split it into continuous files, with EDFbrowser for example."
        )
