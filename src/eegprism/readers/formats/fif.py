"""MNE's own FIF files, of continuous data or of epochs."""

import glob
from pathlib import Path

import mne

from eegprism.readers.formats.mne_objects import recording_from_epochs, recording_from_raw
from eegprism.readers.limits import parsing
from eegprism.readers.trial import Reading, Recording


def read(reading: Reading) -> Recording:
    path = reading.path
    with parsing(path, "a FIF file of continuous data or epochs"):
        try:
            raw = mne.io.read_raw_fif(path, verbose="error")
        except ValueError as error:
            if "No raw data" not in str(error):
                raise
            epochs = mne.read_epochs(path, proj=False, preload=False, verbose="error")
            return recording_from_epochs(epochs, reading)
        return recording_from_raw(raw, reading)


def companions(path: Path) -> list[Path]:
    """The parts that MNE splits a long recording into."""
    return sorted(path.parent.glob(f"{glob.escape(path.stem)}-[0-9]*.fif"))
