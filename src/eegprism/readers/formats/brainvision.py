"""BrainVision: a ``.vhdr`` header beside its ``.eeg`` samples and ``.vmrk`` markers."""

import re
from pathlib import Path

import mne

from eegprism.errors import InputError
from eegprism.readers.formats.mne_raw import recording_from_raw
from eegprism.readers.limits import check_file, check_shape, parsing, truncated
from eegprism.readers.notices import Notices
from eegprism.readers.text import detect_encoding
from eegprism.readers.trial import ReadOptions, Recording

_BYTES_PER_VALUE = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
_HEADER_BYTES = 2**16


def read(path: Path, options: ReadOptions, notices: Notices) -> Recording:
    with parsing(path, "BrainVision"):
        _check_samples(path)
        raw = mne.io.read_raw_brainvision(path, verbose="error")
        return recording_from_raw(raw, path.name, options, notices)


def companions(path: Path) -> list[Path]:
    settings = _settings(path)
    return [path.parent / settings[key] for key in ("datafile", "markerfile") if key in settings]


def _settings(path: Path) -> dict[str, str]:
    with parsing(path, "BrainVision"), path.open("rb") as file:
        head = file.read(_HEADER_BYTES)
    text = head.decode(detect_encoding(head, path), errors="replace")
    return {key.lower(): value.strip() for key, value in re.findall(r"(?m)^(\w+) *=(.+)", text)}


def _check_samples(path: Path) -> None:
    """MNE takes the length from the size of the data file, so a cut one would pass unseen."""
    settings = _settings(path)
    if not {"datafile", "numberofchannels"} <= settings.keys():
        raise ValueError("it names no DataFile or NumberOfChannels")
    samples, channels = path.parent / settings["datafile"], int(settings["numberofchannels"])
    if not samples.is_file():
        raise InputError(
            f"{path} names the data file {settings['datafile']}, which is not beside it. "
            "Put it there, or correct the header's DataFile line."
        )
    check_file(samples)
    check_shape(path, channels, 1)
    if settings.get("dataformat", "").upper() == "BINARY":
        size, frame = samples.stat().st_size, channels * _BYTES_PER_VALUE[settings["binaryformat"]]
        claimed = frame * int(settings.get("datapoints", -(-size // frame)))
        if size < claimed:
            raise truncated(samples, claimed, size)
