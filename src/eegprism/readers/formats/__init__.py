"""One module per file format. Each reads a path into a ``Recording``."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from eegprism.core.errors import InputError
from eegprism.readers.formats import (
    brainvision,
    cnt,
    edf,
    eeglab,
    fif,
    matlab,
    numpy_files,
    other_formats,
    xdf,
)
from eegprism.readers.formats.tables import reader as tables
from eegprism.readers.labels import refuse_labelling
from eegprism.readers.limits import check_file
from eegprism.readers.notices import Notices
from eegprism.readers.segments import ONE_PERSON
from eegprism.readers.trial import Reading, ReadOptions, Recording

READERS: dict[str, Callable[[Reading], Recording]] = {
    ".edf": edf.read,
    ".bdf": edf.read,
    ".vhdr": brainvision.read,
    ".ahdr": brainvision.read,
    ".set": eeglab.read,
    ".fif": fif.read,
    ".fif.gz": fif.read,
    ".xdf": xdf.read,
    ".cnt": cnt.read,
    ".npy": numpy_files.read,
    ".npz": numpy_files.read,
    ".mat": matlab.read,
    ".csv": tables.read,
    ".tsv": tables.read,
    ".txt": tables.read,
    ".easy": tables.read,
    **dict.fromkeys(other_formats.KINDS, other_formats.read),
}
LISTED_FORMATS = [suffix for suffix in READERS if suffix not in other_formats.UNTESTED]
FOLDER_SUFFIXES = (".mff", ".ds")  # these keep one recording in a folder
# Tables and arrays, which may state neither their rate, their channels nor their unit.
PLAIN_FORMATS = (".npy", ".npz", ".mat", ".csv", ".tsv", ".txt")
LABELLED_FORMATS = (*PLAIN_FORMATS, ".set", ".fif", ".fif.gz")

_COMPANIONS: dict[str, Callable[[Path], list[Path]]] = {
    ".vhdr": brainvision.companions,
    ".ahdr": brainvision.companions,
    ".set": eeglab.companions,
    ".fif": fif.companions,
    ".easy": tables.companions,
    **dict.fromkeys(other_formats.KINDS, other_formats.companions),
}


def format_of(path: Path) -> str | None:
    """The key of ``READERS`` that a file's name ends with."""
    return next((suffix for suffix in READERS if path.name.lower().endswith(suffix)), None)


def is_file(path: Path) -> bool:
    """Also true of the folders that some formats keep one recording in."""
    return path.is_file() or (path.is_dir() and format_of(path) in FOLDER_SUFFIXES)


def check_format(path: Path, place: str = "") -> str:
    suffix = format_of(path)
    if suffix is None:
        raise InputError(
            f"{place}{': ' if place else ''}{path} is in no format that eegprism reads. "
            f"Give a file that ends in one of: {', '.join(LISTED_FORMATS)}."
        )
    return suffix


def read_file(path: Path, options: ReadOptions, notices: Notices) -> Recording:
    if not (path.is_dir() and is_file(path)):
        check_file(path)
    suffix = check_format(path)
    if options.stream is not None and suffix != ".xdf":
        raise InputError(f"{path} has no streams to choose from, as XDF files do. Drop --stream.")
    recording = READERS[suffix](Reading(path, options, notices))
    if not any(segment.label for segment in recording.segments):
        refuse_labelling(path, options)
    if options.subject_column not in (None, ONE_PERSON) and suffix not in LABELLED_FORMATS:
        raise InputError(f"{path} has no columns that name people. Drop --subject-column.")
    if options.bands and not recording.bands:
        raise InputError(f"{path} holds signals, and --bands describes features. Drop it.")
    return replace(recording, facts=replace(recording.facts, format=suffix))


def readers_of(paths: Iterable[Path]) -> tuple[str, ...]:
    """The modules that ``read_file`` uses for these files."""
    suffixes = filter(None, map(format_of, paths))
    return tuple(sorted({READERS[suffix].__module__ for suffix in suffixes}))


def companions(path: Path) -> list[Path]:
    """The other files that reading ``path`` depends on."""
    find = _COMPANIONS.get(format_of(path) or "")
    return [other for other in find(path) if other.is_file()] if find else []


def holds_samples(path: Path) -> bool:
    """False for the notes, manifests and side files that share an extension with recordings."""
    reader = READERS[check_format(path)]
    if reader is other_formats.read:
        return other_formats.holds_samples(path)
    return reader is not tables.read or tables.looks_like_samples(path)
