"""MNE's own FIF files of continuous data."""

import glob
from pathlib import Path

import mne

from eegprism.errors import InputError
from eegprism.readers.formats.mne_raw import recording_from_raw
from eegprism.readers.limits import parsing
from eegprism.readers.notices import Notices
from eegprism.readers.trial import ReadOptions, Recording


def read(path: Path, options: ReadOptions, notices: Notices) -> Recording:
    if path.name.lower().endswith(("epo.fif", "epo.fif.gz")):
        raise InputError(
            f"{path} holds epochs, not a continuous recording. Give the continuous file, or "
            "pass mne.read_epochs(...) to eegprism.readers.from_mne in Python."
        )
    with parsing(path, "a continuous FIF recording"):
        raw = mne.io.read_raw_fif(path, verbose="error")
        return recording_from_raw(raw, path.name, options, notices)


def companions(path: Path) -> list[Path]:
    """The parts that MNE splits a long recording into."""
    return sorted(path.parent.glob(f"{glob.escape(path.stem)}-[0-9]*.fif"))
