"""From a path to whichever reader it calls for."""

from pathlib import Path

import mne

from eegprism.errors import InputError
from eegprism.progress import log
from eegprism.readers.formats import read_file
from eegprism.readers.formats.mne_raw import recording_from_raw
from eegprism.readers.manifest import find_manifest, open_manifest
from eegprism.readers.notices import Notices
from eegprism.readers.trial import ReadOptions, Recording, Source


def open_source(path: str | Path | Source, options: ReadOptions) -> Source:
    """Open a data set's folder, a manifest or a manifest's folder. No signals are loaded yet."""
    if isinstance(path, Source):
        return path
    manifest = find_manifest(Path(path))
    if manifest is None:
        raise InputError(f"{path} holds no manifest.csv.")
    return open_manifest(manifest, str(path), options)


def read_recording(path: str | Path, options: ReadOptions) -> Recording:
    """Read one file of any known format, and log what was left out of it."""
    notices = Notices()
    recording = read_file(Path(path).expanduser(), options, notices)
    _log(notices)
    return recording


def as_recording(
    recording: "str | Path | mne.io.BaseRaw | Recording", options: ReadOptions
) -> Recording:
    """A file, an MNE ``Raw`` or a ``Recording``, as a ``Recording``."""
    if isinstance(recording, Recording):
        return recording
    if isinstance(recording, str | Path):
        return read_recording(recording, options)
    if not isinstance(recording, mne.io.BaseRaw):
        raise InputError(
            f"The recording is a {type(recording).__name__}. Give a path, an MNE Raw or a Recording."
        )
    notices = Notices()
    converted = recording_from_raw(recording, "Raw", options, notices)
    _log(notices)
    return converted


def _log(notices: Notices) -> None:
    for line in notices.lines:
        log.warning("%s", line)
