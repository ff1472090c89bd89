"""The other formats that MNE opens, such as GDF, EGI, Nihon Kohden and Curry."""

import glob
import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import mne

from eegprism.core.errors import InputError
from eegprism.readers.formats import bci2000, brainvision
from eegprism.readers.formats.mne_objects import MICROVOLTS_PER_VOLT, recording_from_raw
from eegprism.readers.limits import parsing
from eegprism.readers.trial import Reading, Recording

KINDS = {
    ".gdf": "GDF",
    ".mff": "EGI's MFF",
    ".raw": "EGI's simple binary",
    ".eeg": "Nihon Kohden",
    ".cdt": "Curry",
    ".dat": "Curry",
    ".nedf": "Neuroelectrics' NEDF",
    ".lay": "Persyst",
    ".data": "Nicolet",
    ".nxe": "eXimia",
    ".sqd": "KIT",
    ".con": "KIT",
    ".ds": "CTF",
}
UNTESTED = (".sqd", ".con", ".ds")  # of MEG systems: passed on to MNE, but not advertised
# Files of these endings are as often something else, or the samples that a header file names.
VAGUE_SUFFIXES = (".raw", ".eeg", ".dat", ".data")
_MISSING_PACKAGE = re.compile(r"\b(mffpy|curryreader|defusedxml|antio)\b")


def read(reading: Reading) -> Recording:
    path = reading.path
    header = path.with_suffix(".vhdr")
    if path.suffix.lower() in VAGUE_SUFFIXES and header.is_file():
        return brainvision.read(replace(reading, path=header))
    if bci2000.is_bci2000(path):
        return bci2000.read(reading)
    with parsing(path, KINDS[path.suffix.lower()]):
        raw = open_raw(path)
        if path.suffix.lower() == ".nxe" and raw.info["chs"][-1]["cal"] > 1e-3:
            # MNE gives eXimia's microvolts as if they were volts.
            raw.load_data(verbose="error").rescale(
                {"eeg": 1 / MICROVOLTS_PER_VOLT}, verbose="error"
            )
        return recording_from_raw(raw, reading, unit="uV")


def open_raw(path: Path) -> mne.io.BaseRaw:
    suffix, reader = path.suffix.lower(), mne.io.read_raw
    if suffix == ".raw":
        reader = mne.io.read_raw_egi
    elif suffix == ".cnt":
        reader = mne.io.read_raw_ant
    elif suffix == ".data":
        reader = partial(mne.io.read_raw_nicolet, ch_type="eeg")
    elif suffix == ".dat":
        reader = mne.io.read_raw_curry
    try:
        with mne.use_log_level("error"):  # not every reader heeds its own argument
            return reader(path)
    except (ImportError, RuntimeError) as error:
        package = _MISSING_PACKAGE.search(str(error))
        if package is None:
            raise
        raise InputError(
            f"{path} can be read only with the package {package[0]}, which is not installed. "
            f"Run: pip install {package[0]}"
        ) from error


def companions(path: Path) -> list[Path]:
    """A folder's contents, or the headers and event files that share a recording's stem."""
    if path.is_dir():
        return sorted(path.rglob("*"))
    return sorted(set(path.parent.glob(f"{glob.escape(path.stem)}.*")) - {path})


def holds_samples(path: Path) -> bool:
    if path.suffix.lower() not in VAGUE_SUFFIXES or bci2000.is_bci2000(path):
        return True
    if any(path.with_suffix(suffix).is_file() for suffix in (".vhdr", ".ahdr", ".lay", ".set")):
        return False
    try:
        with parsing(path, "EEG"):
            open_raw(path)
    except InputError as error:
        return _MISSING_PACKAGE.search(str(error)) is not None
    return True
