"""EDF, EDF+ and BioSemi's BDF."""

from dataclasses import dataclass
from pathlib import Path

import edfio
import mne

from eegprism.errors import InputError
from eegprism.readers.eeg_channels import eeg_mask, note_left_out
from eegprism.readers.formats.mne_raw import MICROVOLTS_PER_VOLT, recording_from_raw
from eegprism.readers.limits import check_shape, parsing, truncated
from eegprism.readers.notices import Notices
from eegprism.readers.trial import ReadOptions, Recording
from eegprism.readers.units import microvolts_per, voltage_scale

_BLOCK = 256  # bytes in the fixed header, and in that of each signal
_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
# MNE makes volts of exactly these spellings, and takes any other unit to be volts already.
_SCALED_BY_MNE = ("uV", "\xb5V", "\x83\xcaV", "mV")


@dataclass(frozen=True)
class _Signal:
    label: str
    unit: str
    samples_per_record: int


def read(path: Path, options: ReadOptions, notices: Notices) -> Recording:
    is_bdf = path.suffix.lower() == ".bdf"
    with parsing(path, "BDF" if is_bdf else "EDF"):
        signals = _checked_signals(path, is_bdf)
        others = _other_quantities(signals)
        others += _faster_than_eeg([signal for signal in signals if signal.label not in others])
        note_left_out(others, path.name, notices)
        read_raw = mne.io.read_raw_bdf if is_bdf else mne.io.read_raw_edf
        try:
            raw = read_raw(path, exclude=others, verbose="error")
        except Exception:  # MNE raises a bare Exception on annotations that are not UTF-8
            raw = read_raw(path, exclude=others, encoding="latin1", verbose="error")
        signals = [signal for signal in signals if signal.label not in others]
        is_eeg = eeg_mask([signal.label for signal in signals])
        scales = [
            _scale(signal.unit, path, options, notices if eeg else Notices())
            for signal, eeg in zip(signals, is_eeg, strict=True)
        ]
        return recording_from_raw(raw, path.name, options, notices, scales)


def _checked_signals(path: Path, is_bdf: bool) -> list[_Signal]:
    """The header's signals, once the file is seen to hold them; MNE would read what is there."""
    size = path.stat().st_size
    with path.open("rb") as file:
        fixed = file.read(_BLOCK)
        if len(fixed) < _BLOCK or not fixed.startswith(b"\xffBIOSEMI" if is_bdf else b"0"):
            raise ValueError("it does not begin with that format's header")
        records, count = int(fixed[236:244].strip(b"\0")), int(fixed[252:256].strip(b"\0"))
        check_shape(path, count, 1)
        if size < _BLOCK * (count + 1):
            raise truncated(path, _BLOCK * (count + 1), size)
        header = file.read(_BLOCK * max(count, 0))

    def field(offset: int, width: int) -> list[str]:
        starts = range(offset * count, (offset + width) * count, width)
        return [header[at : at + width].strip().decode("latin-1") for at in starts]

    lengths = [int(length.strip("\0")) for length in field(216, 8)]
    claimed = _BLOCK * (count + 1) + max(records, 1) * sum(lengths) * (3 if is_bdf else 2)
    if size < claimed:
        raise truncated(path, claimed, size)
    if fixed[192:197] in (b"EDF+D", b"BDF+D"):
        _refuse_pauses(path, is_bdf)
    signals = map(_Signal, field(0, 16), field(96, 8), lengths)
    return [signal for signal in signals if signal.label not in _ANNOTATIONS]


def _refuse_pauses(path: Path, is_bdf: bool) -> None:
    content = edfio.read_bdf(path) if is_bdf else edfio.read_edf(path)
    if not content.is_continuous:
        raise InputError(
            f"{path} is a discontinuous recording, with pauses between its records. "
            "Split it into continuous files, with EDFbrowser for example."
        )


def _other_quantities(signals: list[_Signal]) -> list[str]:
    """Channels that would pass for EEG by name, but beside voltages measure something else."""
    is_eeg = eeg_mask([signal.label for signal in signals])
    named = [signal for signal, eeg in zip(signals, is_eeg, strict=True) if eeg and signal.unit]
    odd = [s.label for s in named if s.unit not in _SCALED_BY_MNE and not voltage_scale(s.unit)]
    return odd if len(odd) < len(named) else []


def _faster_than_eeg(signals: list[_Signal]) -> list[str]:
    """MNE would resample the EEG up to the rate of these channels."""
    is_eeg = eeg_mask([signal.label for signal in signals])
    lengths = [each.samples_per_record for each, eeg in zip(signals, is_eeg, strict=True) if eeg]
    return [each.label for each in signals if lengths and each.samples_per_record > max(lengths)]


def _scale(unit: str, path: Path, options: ReadOptions, notices: Notices) -> float:
    if unit in _SCALED_BY_MNE:
        return MICROVOLTS_PER_VOLT
    scale = voltage_scale(unit)
    if scale is None and options.unit is None:
        notices.add(f"Took channels with the unit {unit!r} to be in microvolts", path.name)
    return scale or microvolts_per(options.unit, path)
