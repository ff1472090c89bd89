"""The names of a BIDS folder: its recordings, their entities, and the tables that they inherit."""

from dataclasses import dataclass
from pathlib import Path

from eegprism.core.errors import InputError
from eegprism.readers.notices import Notices, some_of
from eegprism.readers.sheets import Sheet, read_sheet

FILE_NAME = r"sub-[a-z\d+]+(_[a-z]+-[a-z\d+]+)*_eeg\.(edf|bdf|vhdr|set|fif)"
NO_TABLE = Sheet((), [])


@dataclass(frozen=True)
class Run:
    path: Path
    entities: dict[str, str]
    events: Sheet
    channels: Sheet
    tables: list[Path]


def root_of(path: Path) -> Path | None:
    subject = path.name.split("_")[0]
    return next((up.parent for up in path.absolute().parents[:3] if up.name == subject), None)


def read_run(path: Path, root: Path, notices: Notices) -> Run:
    events, channels = (_inherited(path, root, suffix) for suffix in ("events", "channels"))
    return Run(
        path,
        _entities(path),
        read_sheet(events, ["onset"], notices) if events else NO_TABLE,
        read_sheet(channels, ["name", "type"], notices) if channels else NO_TABLE,
        [table for table in (events, channels) if table],
    )


def _entities(path: Path) -> dict[str, str]:
    pairs = (part.partition("-") for part in path.name.split("_")[:-1])
    return {key.lower(): value for key, _, value in pairs}


def _inherited(path: Path, root: Path, suffix: str) -> Path | None:
    """The nearest table above a recording whose entities are all the recording's own."""
    own, path = _entities(path).items(), path.absolute()
    for folder in path.parents[: len(path.relative_to(root).parts)]:
        tables = [
            table
            for table in sorted(folder.glob(f"*{suffix}.tsv"))
            if table.stem.split("_")[-1] == suffix and _entities(table).items() <= own
        ]
        most = max((len(_entities(table)) for table in tables), default=0)
        closest = [table for table in tables if len(_entities(table)) == most]
        if len(closest) > 1:
            names = some_of(table.name for table in closest)
            raise InputError(f"{path} has several tables of {suffix}: {names}. Keep one of them.")
        if closest:
            return closest[0]
    return None
