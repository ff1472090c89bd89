"""One module per file format. Each reads a path into a ``Recording``."""

from collections.abc import Callable
from pathlib import Path

from eegprism.errors import InputError
from eegprism.readers.formats import brainvision, edf, eeglab, fif, matlab, numpy_files, tables
from eegprism.readers.limits import check_file
from eegprism.readers.notices import Notices
from eegprism.readers.trial import ReadOptions, Recording

READERS: dict[str, Callable[[Path, ReadOptions, Notices], Recording]] = {
    ".edf": edf.read,
    ".bdf": edf.read,
    ".vhdr": brainvision.read,
    ".set": eeglab.read,
    ".fif": fif.read,
    ".fif.gz": fif.read,
    ".npy": numpy_files.read,
    ".npz": numpy_files.read,
    ".mat": matlab.read,
    ".csv": tables.read,
    ".tsv": tables.read,
    ".txt": tables.read,
}
_COMPANIONS: dict[str, Callable[[Path], list[Path]]] = {
    ".vhdr": brainvision.companions,
    ".set": eeglab.companions,
    ".fif": fif.companions,
}


def format_of(path: Path) -> str | None:
    """The key of ``READERS`` that a file's name ends with."""
    return next((suffix for suffix in READERS if path.name.lower().endswith(suffix)), None)


def check_format(path: Path, place: str = "") -> str:
    suffix = format_of(path)
    if suffix is None:
        raise InputError(
            f"{place}{': ' if place else ''}{path} is in no format that eegprism reads. "
            f"Give a file that ends in one of: {', '.join(READERS)}."
        )
    return suffix


def read_file(path: Path, options: ReadOptions, notices: Notices) -> Recording:
    check_file(path)
    return READERS[check_format(path)](path, options, notices)


def companions(path: Path) -> list[Path]:
    """The other files that reading ``path`` depends on."""
    find = _COMPANIONS.get(format_of(path) or "")
    return [other for other in find(path) if other.is_file()] if find else []


def holds_samples(path: Path) -> bool:
    """False for the notes, manifests and lists of people that share an extension with tables."""
    return READERS[check_format(path)] is not tables.read or tables.looks_like_samples(path)
