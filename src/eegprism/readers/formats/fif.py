"""MNE's own FIF files, of continuous data or of epochs."""

import glob
from pathlib import Path

import mne

from eegprism.readers.formats.mne_objects import recording_from_epochs, recording_from_raw
from eegprism.readers.limits import parsing
from eegprism.readers.notices import Notices
from eegprism.readers.trial import ReadOptions, Recording


def read(path: Path, options: ReadOptions, notices: Notices) -> Recording:
    with parsing(path, "a FIF file of continuous data or epochs"):
        try:
            raw = mne.io.read_raw_fif(path, verbose="error")
        except ValueError as error:
            if "No raw data" not in str(error):
                raise
            epochs = mne.read_epochs(path, proj=False, preload=False, verbose="error")
            return recording_from_epochs(epochs, path.name, options, notices)
        return recording_from_raw(raw, path.name, options, notices)


def companions(path: Path) -> list[Path]:
    """The parts that MNE splits a long recording into."""
    return sorted(path.parent.glob(f"{glob.escape(path.stem)}-[0-9]*.fif"))
