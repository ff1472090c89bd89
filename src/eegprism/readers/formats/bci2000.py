"""BCI2000's ``.dat``. MNE reads its counts and states, but neither its gains nor its names."""

import re
from pathlib import Path
from urllib.parse import unquote

import mne
import numpy as np

from eegprism.readers.formats.mne_objects import MICROVOLTS_PER_VOLT, recording_from_raw
from eegprism.readers.limits import parsing
from eegprism.readers.signals.units import microvolts_per
from eegprism.readers.trial import Reading, Recording

_HEADER_LENGTH = re.compile(rb"HeaderLen=\s*(\d+)")
_GAIN = re.compile(r"(.*?\d\.?)(|[mnu]?V|muV)")


def is_bci2000(path: Path) -> bool:
    return path.suffix.lower() == ".dat" and _header_length(path) > 0


def read(reading: Reading) -> Recording:
    path = reading.path
    with parsing(path, "BCI2000"):
        with path.open("rb") as file:
            header = file.read(min(_header_length(path), path.stat().st_size)).decode("latin-1")
        raw = mne.io.read_raw_bci2k(path, preload=True, verbose="error")
        count = len(mne.pick_types(raw.info, eeg=True))
        gains = np.array([_microvolts(each, path) for each in _list(header, "SourceChGain")])
        if len(gains) < count:
            raise ValueError(f"SourceChGain has {len(gains)} entries for {count} channels")
        offsets = np.array(_list(header, "SourceChOffset") or ["0"] * count, dtype=float)
        scales = gains[:count, None] / MICROVOLTS_PER_VOLT
        raw.apply_function(
            lambda x: (x - offsets[:count, None]) * scales, "eeg", channel_wise=False
        )
        if len(names := _list(header, "ChannelNames")) >= count:
            raw.rename_channels(dict(zip(raw.ch_names[:count], names, strict=False)))
        return recording_from_raw(raw, reading, unit="uV")


def _header_length(path: Path) -> int:
    with path.open("rb") as file:
        stated = _HEADER_LENGTH.search(file.readline(256))
    return int(stated[1]) if stated else 0


def _list(header: str, name: str) -> list[str]:
    """A list begins with its length, or with its entries' labels in braces."""
    found = re.search(rf"\s{name}=\s*(?:(\d+)|\{{([^}}]*)\}})([^\r\n]*)", header)
    if found is None:
        return []
    count = int(found[1]) if found[1] else len(found[2].split())
    return [unquote(value) for value in found[3].split()[:count]]


def _microvolts(gain: str, path: Path) -> float:
    """Per count. A gain without a unit is in microvolts."""
    if (parts := _GAIN.fullmatch(gain)) is None:
        raise ValueError(f"SourceChGain has {gain!r}")
    return float(parts[1]) * microvolts_per(parts[2].replace("mu", "u") or None, path)
