"""BrainVision: a ``.vhdr`` header beside its ``.eeg`` samples and ``.vmrk`` markers."""

import math
import re
from pathlib import Path

import mne

from eegprism.core.errors import InputError
from eegprism.readers.formats.mne_objects import recording_from_raw
from eegprism.readers.limits import check_file, check_shape, parsing, truncated
from eegprism.readers.text import read_head
from eegprism.readers.trial import Reading, Recording

_BYTES_PER_VALUE = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}


def read(reading: Reading) -> Recording:
    path = reading.path
    with parsing(path, "BrainVision"):
        settings = _settings(path)
        if not {"datafile", "numberofchannels"} <= settings.keys():
            raise ValueError("it names no DataFile or NumberOfChannels")
        files = _named_files(path, settings)
        _check_samples(path, files["datafile"], settings)
        for key, file in files.items():
            if not file.is_file():
                reading.note("Found no marker file, so there are no markers")
            elif file != path.parent / settings[key]:
                message = "Read the files of the header's own stem, not the ones that it names"
                reading.note(message)
        markers = files.get("markerfile")
        overrides = {
            "data_fname": files["datafile"].absolute(),
            "marker_fname": markers.absolute() if markers and markers.is_file() else False,
        }
        raw = mne.io.read_raw_brainvision(path, overrides=overrides, verbose="error")
        return recording_from_raw(raw, reading, unit="uV")


def companions(path: Path) -> list[Path]:
    return list(_named_files(path, _settings(path)).values())


def _named_files(path: Path, settings: dict[str, str]) -> dict[str, Path]:
    """The data and marker files. People rename all three, and the header keeps the old names."""
    files: dict[str, Path] = {}
    for key in ("datafile", "markerfile"):
        if key in settings:
            named = path.parent / settings[key]
            # Where both exist, the named one belongs to the header that was copied from.
            is_taken = named.stem != path.stem and named.with_suffix(path.suffix).is_file()
            twin = path.with_suffix(named.suffix)
            files[key] = twin if twin.is_file() and (is_taken or not named.is_file()) else named
    return files


def _settings(path: Path) -> dict[str, str]:
    with parsing(path, "BrainVision"):
        text = read_head(path)
    return {key.lower(): value.strip() for key, value in re.findall(r"(?m)^(\w+) *= *(\S.*)", text)}


def _check_samples(path: Path, samples: Path, settings: dict[str, str]) -> None:
    """MNE takes the length from the size of the data file, so a cut one would pass unseen."""
    channels = int(settings["numberofchannels"])
    if path.suffix.lower() == ".ahdr":
        channels += 1  # its data file has a channel that the header does not count
    if not samples.is_file():
        raise InputError(
            f"{path} names the data file {settings['datafile']}, which is not beside it. "
            "Put it there, or correct the header's DataFile line."
        )
    check_file(samples)
    check_shape(path, channels, 1)
    if settings.get("dataformat", "").upper() == "BINARY":
        size, frame = samples.stat().st_size, channels * _BYTES_PER_VALUE[settings["binaryformat"]]
        claimed = frame * int(settings.get("datapoints", math.ceil(size / frame)))
        if size < claimed:
            raise truncated(samples, claimed, size)
