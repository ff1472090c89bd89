"""EEG-BIDS folders, labelled by a column of the events or of participants.tsv, or by task."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from eegprism.errors import InputError
from eegprism.readers.datasets.layout import matching
from eegprism.readers.eeg_channels import note_left_out
from eegprism.readers.excerpts import Excerpt, refuse_baseline, source_of_excerpts
from eegprism.readers.formats import read_file
from eegprism.readers.formats.mne_raw import note_marked_bad
from eegprism.readers.labels import column_classes
from eegprism.readers.limits import parsing
from eegprism.readers.notices import Notices, some_of
from eegprism.readers.sheets import Row, Sheet, column_key, read_sheet
from eegprism.readers.trial import ReadOptions, Recording, Source
from eegprism.scalp import normalise_name

KIND = "BIDS"

_FILE_NAME = r"sub-[a-z\d]+(_[a-z]+-[a-z\d+]+)*_eeg\.(edf|bdf|vhdr|set|fif)"
_DEFAULT_COLUMN = "trial_type"
_NO_TABLE = Sheet((), [])


@dataclass(frozen=True)
class _Run:
    path: Path
    entities: dict[str, str]
    events_file: Path | None
    channels_file: Path | None
    events: Sheet


def find(files: list[Path]) -> list[Path]:
    """The recordings of the outermost BIDS folder, and so none of its derivatives."""
    roots = {path: _root(path) for path in matching(files, _FILE_NAME)}
    depth = min((len(root.parts) for root in roots.values() if root), default=0)
    return [path for path, root in roots.items() if root and len(root.parts) == depth]


def open_files(found: list[Path], name: str, options: ReadOptions) -> Source:
    refuse_baseline(name, options)
    notices = Notices()
    roots = sorted({root for path in found if (root := _root(path))})
    if len(roots) > 1:
        raise InputError(f"{name} holds several BIDS folders: {some_of(roots)}. Give one of them.")
    runs = {path: _run(path, roots[0], notices) for path in found}
    people_file = roots[0] / "participants.tsv"
    people = _NO_TABLE
    if people_file.is_file():
        people = read_sheet(people_file, ["participant_id"], notices)
    excerpts = _excerpts(list(runs.values()), people, name, options, notices)
    sidecars = [path for run in runs.values() for path in (run.events_file, run.channels_file)]
    tables = [path for path in (people_file, *sidecars) if path and path.is_file()]

    def read(path: Path, options: ReadOptions, notices: Notices) -> Recording:
        return _declared_eeg(read_file(path, options, notices), runs[path], notices)

    return source_of_excerpts(KIND, name, excerpts, tables, notices, read)


def _root(path: Path) -> Path | None:
    subject = path.name.split("_")[0]
    return next((up.parent for up in path.absolute().parents[:3] if up.name == subject), None)


def _run(path: Path, root: Path, notices: Notices) -> _Run:
    from mne_bids import get_bids_path_from_fname

    with parsing(path, "a BIDS recording"):
        named = get_bids_path_from_fname(path.absolute(), check=False).update(root=root)
        events, channels = (
            named.find_matching_sidecar(suffix, ".tsv", on_error="ignore")
            for suffix in ("events", "channels")
        )
    entities = {key: value for key, value in named.entities.items() if value}
    table = read_sheet(events, ["onset"], notices) if events else _NO_TABLE
    return _Run(path, entities, events, channels, table)


def _excerpts(
    runs: list[_Run], people: Sheet, name: str, options: ReadOptions, notices: Notices
) -> list[Excerpt]:
    event_columns = dict.fromkeys(column for run in runs for column in run.events.columns)
    default = _DEFAULT_COLUMN if _DEFAULT_COLUMN in event_columns else "task"
    column = column_key(options.label or default)
    if options.label is None:
        notices.add(f"Labelled by {column}; --label chooses another column")
    if column in event_columns:
        excerpts = _event_excerpts(runs, column, options, notices)
    elif column in people.columns:
        ids = (row.text("participant_id").removeprefix("sub-") for row in people.rows)
        classes = dict(zip(ids, column_classes(people.rows, column, options, notices), strict=True))
        excerpts = [_whole(run, classes.get(run.entities["subject"], ""), options) for run in runs]
    elif column in ("task", "session"):
        excerpts = [_whole(run, run.entities.get(column, ""), options) for run in runs]
    else:
        raise InputError(
            f"{name} has no column {options.label}. Give --label a column of the events "
            f"({some_of(event_columns)}) or of participants.tsv ({some_of(people.columns)}), "
            "or task."
        )
    if not options.need_labels and not any(excerpt.label for excerpt in excerpts):
        return [_whole(run, "", options) for run in runs]
    for excerpt in excerpts:
        if not excerpt.label:
            notices.add(f"Left out events or recordings whose {column} is n/a", excerpt.place)
    labelled = [excerpt for excerpt in excerpts if excerpt.label]
    if not labelled:
        raise InputError(f"{name} has no value in {column}. Choose another column with --label.")
    return labelled


def _whole(run: _Run, label: str, options: ReadOptions) -> Excerpt:
    subject, session = run.entities["subject"], run.entities.get("session", "1")
    return Excerpt(run.path, options, run.path.name, subject, label, session)


def _event_excerpts(
    runs: list[_Run], column: str, options: ReadOptions, notices: Notices
) -> list[Excerpt]:
    """An event without a duration lasts until the next one."""
    rows = [row for run in runs for row in run.events.rows]
    labels = iter(column_classes(rows, column, options, notices))
    excerpts = []
    for run in runs:
        if not run.events.rows:
            notices.add("Left out recordings without events", run.path.name)
        onsets = np.unique([_onset(row) for row in run.events.rows])
        for row in run.events.rows:
            start, duration = _onset(row), row.number("duration")
            later = onsets[onsets.searchsorted(start, side="right") :]
            stop = start + duration if duration else float(later[0]) if len(later) else None
            whole = _whole(run, next(labels), options)
            excerpts.append(replace(whole, place=row.place, start=start, stop=stop, recorded=True))
    return excerpts


def _onset(row: Row) -> float:
    onset = row.number("onset")
    if onset is None:
        raise InputError(f"{row.place} has no onset. Fill it in, or remove the row.")
    return onset


def _declared_eeg(recording: Recording, run: _Run, notices: Notices) -> Recording:
    """channels.tsv knows the types that EDF and BrainVision headers lack."""
    if run.channels_file is None:
        return recording
    rows = read_sheet(run.channels_file, ["name", "type"], notices).rows
    declared = {normalise_name(row.text("name")): row for row in rows}
    rows_by_name = {name: declared[name] for name in recording.channels if name in declared}
    others = [name for name, row in rows_by_name.items() if row.text("type").upper() != "EEG"]
    bad = [name for name, row in rows_by_name.items() if row.text("status").lower() == "bad"]
    keep = [index for index, name in enumerate(recording.channels) if name not in others]
    if not keep:
        raise InputError(f"{run.channels_file} lists no channel of type EEG. Correct its types.")
    note_left_out(others, run.path.name, notices)
    note_marked_bad([name for name in bad if name not in others], run.path.name, notices)
    channels = tuple(recording.channels[index] for index in keep)
    return replace(recording, signal=recording.signal[keep], channels=channels)
