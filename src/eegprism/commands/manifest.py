"""``eegprism manifest``: a first manifest for a folder, guessed from the names of its files."""

import os
from pathlib import Path

import pandas as pd

from eegprism.core.errors import InputError
from eegprism.core.files import refuse_existing, write_csv
from eegprism.core.progress import log
from eegprism.options.commands import ManifestOptions
from eegprism.options.declaring import takes
from eegprism.readers.formats import LISTED_FORMATS, companions, format_of, holds_samples
from eegprism.readers.manifests.file_names import guess_columns
from eegprism.readers.notices import some_of
from eegprism.readers.opening import list_files


@takes(ManifestOptions)
def draft_manifest(options: ManifestOptions) -> Path:
    """Write a manifest with one row per recording in and below a folder, and return its path.

    People, sessions and labels are guessed from paths such as ``S01_happy.edf``, ``calm/01.edf``
    or ``patients/01.edf``. A cell that they do not settle is left empty, to be filled in.

    Examples:
        >>> manifest = draft_manifest("data/pilot")
        >>> eegprism.inspect(manifest)["classes"]
        {'calm': 12, 'happy': 12}
    """
    folder, out = Path(options.folder).expanduser(), options.out
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the folder that holds the recordings.")
    target = folder / "manifest.csv" if out is None else Path(out).expanduser()
    if target.suffix.lower() != ".csv":
        raise InputError(f"The draft is a CSV file, and --out is {target}. End it with .csv.")
    refuse_existing(target, options.overwrite)
    recordings = _recordings(folder)
    if target.resolve() in {path.resolve() for path in recordings}:
        raise InputError(f"{target} is one of the recordings. Choose another --out.")
    columns = guess_columns([_bare_name(path, folder) for path in recordings])
    base = target.parent.resolve()
    files = [os.path.relpath(folder.resolve() / p.relative_to(folder), base) for p in recordings]
    write_csv(target, pd.DataFrame({"file": [Path(file).as_posix() for file in files], **columns}))
    empty = [name for name in ("subject", "label") if not all(columns[name])]
    if empty:
        log.warning("The file names do not settle every %s: fill them in.", " and ".join(empty))
    log.warning("The draft is a guess from file names. Check its subjects and labels before use.")
    return target


def _recordings(folder: Path) -> list[Path]:
    readable = [path for path in list_files(folder) if format_of(path)]
    recordings = [path for path in readable if holds_samples(path)]
    if others := sorted(path.name for path in set(readable) - set(recordings)):
        log.warning("Left out files that hold no samples: %s.", some_of(others))
    parts = {part for path in recordings if format_of(path) == ".fif" for part in companions(path)}
    if not recordings:
        raise InputError(
            f"{folder} holds no recordings. eegprism reads files that end in "
            f"{', '.join(LISTED_FORMATS)}."
        )
    return [path for path in recordings if path not in parts]


def _bare_name(path: Path, folder: Path) -> str:
    return path.relative_to(folder).as_posix()[: -len(format_of(path) or "")]
