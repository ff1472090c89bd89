"""``eegprism manifest``: a first manifest for a folder, guessed from the names of its files."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from eegprism.errors import InputError
from eegprism.files import refuse_existing, write_csv
from eegprism.progress import log
from eegprism.readers.folders import list_files
from eegprism.readers.formats import READERS, companions, format_of, holds_samples
from eegprism.readers.notices import some_of

_SUBJECT_WORDS = "subject|subj|sub|participant|patient|person|user|pp"
_PATTERNS = {
    "session": re.compile(
        r"(?<![a-z])(?:session|sess|ses|day|visit)[ _-]?(\d+)|\bses-([a-z\d]+)", re.I
    ),
    "trial": re.compile(r"(?<![a-z])(?:trial|run|take|rep)[ _-]?(\d+)", re.I),
    "subject": re.compile(
        rf"(?<![a-z])(?:(?:{_SUBJECT_WORDS})[ _-]?(\d+)|sub-([a-z\d]+)|([sp]\d+))", re.I
    ),
}
_FILLER = {"eeg", "raw", "data", "task", "recording"}


def draft_manifest(
    folder: str | Path, out: str | Path | None = None, *, overwrite: bool = False
) -> Path:
    """Write one row per recording under ``folder``, to ``out`` or to its ``manifest.csv``.

    A cell that the names do not settle is left empty, for the user to fill in.
    """
    folder = Path(folder).expanduser()
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the folder that holds the recordings.")
    target = folder / "manifest.csv" if out is None else Path(out).expanduser()
    if target.suffix.lower() != ".csv":
        raise InputError(f"The draft is a CSV file, and --out is {target}. End it with .csv.")
    refuse_existing(target, overwrite)
    recordings = _recordings(folder)
    if target.resolve() in {path.resolve() for path in recordings}:
        raise InputError(f"{target} is one of the recordings. Choose another --out.")
    columns = _guess_columns([_bare_name(path, folder) for path in recordings])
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
        log.warning("Left out tables that hold no samples: %s.", some_of(others))
    parts = {part for path in recordings if format_of(path) == ".fif" for part in companions(path)}
    if not recordings:
        raise InputError(
            f"{folder} holds no recordings. eegprism reads files that end in {', '.join(READERS)}."
        )
    return [path for path in recordings if path not in parts]


def _bare_name(path: Path, folder: Path) -> str:
    return path.relative_to(folder).as_posix()[: -len(format_of(path) or "")]


def _guess_columns(names: Sequence[str]) -> dict[str, list[str]]:
    """Ids from words such as "sub-01"; the label from whatever else tells the names apart."""
    columns = {}
    for column, pattern in _PATTERNS.items():
        matches = [pattern.search(name) for name in names]
        columns[column] = [match[match.lastindex or 0] if match else "" for match in matches]
        names = [pattern.sub("_", name) for name in names]
    words = [
        [w for w in re.findall(r"[^\W_]+", name) if w.lower() not in _FILLER] for name in names
    ]
    shared = set.intersection(*map(set, words)) if len(words) > 1 else set()
    words = [list(dict.fromkeys(word for word in each if word not in shared)) for each in words]
    if not any(columns["subject"]):
        columns["subject"], words = _subjects_from_words(words)
    # Beside a word, a number is more likely a repeat than a class.
    labels = [[word for word in each if not word.isdigit()] or each for each in words]
    columns["label"] = ["_".join(each) for each in labels]
    ids = list(zip(columns["subject"], columns["session"], columns["trial"], strict=True))
    if len(set(ids)) < len(ids):
        columns["trial"] = []
    optional = [column for column in ("session", "trial") if any(columns[column])]
    return {column: columns[column] for column in ("subject", *optional, "label")}


def _subjects_from_words(words: list[list[str]]) -> tuple[list[str], list[list[str]]]:
    """In names such as "anna_happy", the word that varies most is taken for the person."""
    if {len(each) for each in words} != {2}:
        return [""] * len(words), [[] for _ in words]
    position = max((0, 1), key=lambda at: len({each[at] for each in words}))
    return [each[position] for each in words], [[each[1 - position]] for each in words]
