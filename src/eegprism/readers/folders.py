"""Listing the files of a folder as a person sees them."""

import os
from pathlib import Path

from eegprism.core.errors import InputError
from eegprism.readers.formats.other_formats import FOLDER_SUFFIXES
from eegprism.readers.text import natural_key

MAX_FOLDER_ENTRIES = 200_000
_DEPTH = 6


def list_files(folder: Path) -> list[Path]:
    """The files in and below ``folder``, in natural order, without those a system leaves behind."""
    files: list[Path] = []
    visited, entries = set(), 0
    for parent, folders, names in os.walk(folder, followlinks=True):
        here = Path(parent)
        entries += len(folders) + len(names)
        if entries > MAX_FOLDER_ENTRIES:
            raise InputError(
                f"{folder} holds over {MAX_FOLDER_ENTRIES:,} files. Give the data's own folder."
            )
        is_new = here.resolve() not in visited  # links can lead back up
        visited.add(here.resolve())
        go_on = is_new and len(here.relative_to(folder).parts) < _DEPTH
        # Some formats keep one recording in a folder.
        names += [name for name in folders if name.lower().endswith(FOLDER_SUFFIXES)]
        folders[:] = [name for name in folders if not name.lower().endswith(FOLDER_SUFFIXES)]
        folders[:] = sorted(filter(_is_visible, folders)) if go_on else []
        files += [here / name for name in names if is_new and _is_visible(name)]
    return sorted(files, key=natural_key)


def _is_visible(name: str) -> bool:
    # GAMEEMO keeps its signals in folders named ".csv format" and ".mat format".
    return name.endswith(" format") or not name.startswith((".", "~$", "__MACOSX"))
