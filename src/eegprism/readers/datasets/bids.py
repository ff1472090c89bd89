"""EEG-BIDS folders, labelled by a column of the events or of participants.tsv, or by task."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from eegprism.core.errors import InputError
from eegprism.readers.context import check_covariates, row_context
from eegprism.readers.datasets.bids_channels import read_declared_eeg
from eegprism.readers.datasets.bids_files import FILE_NAME, NO_TABLE, Run, read_run, root_of
from eegprism.readers.datasets.layout import matching, refuse_file_flags
from eegprism.readers.excerpts import Excerpt, refuse_baseline, source_of_excerpts
from eegprism.readers.labels import QUADRANT, column_classes, rated
from eegprism.readers.markers import is_automatic, is_break, with_markers
from eegprism.readers.notices import Notices, some_of
from eegprism.readers.sheets import Row, Sheet, column_key, read_sheet
from eegprism.readers.trial import Marker, ReadOptions, Recording, Source

KIND = "BIDS"

_DEFAULT_COLUMN = "trial_type"
_STIMULUS_COLUMNS = ("stimulus", "stim_file")
_ENTITIES = {"task": "task", "session": "ses"}


def find(files: list[Path]) -> list[Path]:
    """The recordings of the outermost BIDS folder, and so none of its derivatives."""
    roots = {path: root_of(path) for path in matching(files, FILE_NAME)}
    depth = min((len(root.parts) for root in roots.values() if root), default=0)
    return [path for path, root in roots.items() if root and len(root.parts) == depth]


def open_files(found: list[Path], name: str, options: ReadOptions) -> Source:
    refuse_baseline(name, options)
    refuse_file_flags(found[0], options)
    notices = Notices()
    roots = sorted({root for path in found if (root := root_of(path))})
    if len(roots) > 1:
        raise InputError(f"{name} holds several BIDS folders: {some_of(roots)}. Give one of them.")
    runs = {path: read_run(path, roots[0], notices) for path in found}
    people_file, people = roots[0] / "participants.tsv", NO_TABLE
    tables = [table for run in runs.values() for table in run.tables]
    if people_file.is_file():
        people = read_sheet(people_file, ["participant_id"], notices)
        tables.append(people_file)
    events = [column for run in runs.values() for column in run.events.columns]
    check_covariates(name, {*people.columns, *events}, options)
    excerpts = _excerpts(list(runs.values()), people, name, options, notices)
    rows = {row.text("participant_id").removeprefix("sub-"): row for row in people.rows}
    excerpts = [_with_person(each, rows.get(each.subject), options) for each in excerpts]

    def read(path: Path, options: ReadOptions, notices: Notices) -> Recording:
        recording = read_declared_eeg(runs[path], options, notices)
        return with_markers(recording, _breaks(runs[path]), path.name, notices)

    return source_of_excerpts(KIND, name, excerpts, tables, notices, read)


def _excerpts(
    runs: list[Run], people: Sheet, name: str, options: ReadOptions, notices: Notices
) -> list[Excerpt]:
    event_columns = dict.fromkeys(column for run in runs for column in run.events.columns)
    events = {run.path: _trial_events(run, notices) for run in runs}
    has_events = _DEFAULT_COLUMN in event_columns and any(events.values())
    column = column_key(options.label or (_DEFAULT_COLUMN if has_events else "task"))
    is_cut = column == QUADRANT and options.threshold is not None
    needed = set(rated(column) if is_cut else [column])
    if options.label is None:
        notices.add(f"Labelled by {column}; --label chooses another column")
    if needed <= set(event_columns):
        excerpts = _event_excerpts(runs, events, column, options, notices)
    elif needed <= set(people.columns):
        ids = (row.text("participant_id").removeprefix("sub-") for row in people.rows)
        classes = dict(zip(ids, column_classes(people.rows, column, options, notices), strict=True))
        excerpts = [_whole(run, classes.get(run.entities["sub"], ""), options) for run in runs]
    elif column in _ENTITIES:
        rows = [
            Row(run.path.name, {column: run.entities.get(_ENTITIES[column], "")}) for run in runs
        ]
        labels = [row.text(column) for row in rows]
        if options.threshold is not None:
            labels = column_classes(rows, column, options, notices)
        excerpts = [_whole(run, label, options) for run, label in zip(runs, labels, strict=True)]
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


def _with_person(excerpt: Excerpt, person: Row | None, options: ReadOptions) -> Excerpt:
    """What an event does not state is taken from participants.tsv."""
    own, general = excerpt.context, row_context(person or Row("", {}), options)
    covariates = {name: own.covariates.get(name) or v for name, v in general.covariates.items()}
    context = replace(own, role=own.role or general.role, covariates=covariates)
    return replace(excerpt, context=context)


def _whole(run: Run, label: str, options: ReadOptions) -> Excerpt:
    subject, session = run.entities["sub"], run.entities.get("ses", "1")
    return Excerpt(run.path, options.without_labelling(), run.path.name, subject, label, session)


def _event_name(row: Row) -> str:
    """EEGLAB's exports put the event's name in the column value."""
    names = [row.text(column) for column in (_DEFAULT_COLUMN, "value")]
    return next(filter(is_break, names), names[0])


def _breaks(run: Run) -> list[Marker]:
    return [
        Marker(_event_name(row), onset, row.number("duration") or 0.0)
        for row in run.events.rows
        if is_break(_event_name(row)) and (onset := row.number("onset")) is not None
    ]


def _trial_events(run: Run, notices: Notices) -> list[tuple[float, Row]]:
    """The rows that can begin or end a trial, with their onsets."""
    events = []
    for row in run.events.rows:
        onset, name = row.number("onset"), _event_name(row)
        if onset is None:
            notices.add("Left out events whose onset is n/a", row.place)
        elif is_automatic(name):
            notices.add(
                "The device's own events neither start nor end trials", run.path.name, [name]
            )
        elif not is_break(name):
            events.append((onset, row))
    return events


def _event_excerpts(
    runs: list[Run],
    events: dict[Path, list[tuple[float, Row]]],
    column: str,
    options: ReadOptions,
    notices: Notices,
) -> list[Excerpt]:
    """An event of no duration, or of one sample, lasts until the next one."""
    rows = [row for run in runs for _, row in events[run.path]]
    labels = iter(column_classes(rows, column, options, notices))
    excerpts = []
    for run in runs:
        if not events[run.path]:
            notices.add("Left out recordings without events", run.path.name)
        onsets = np.unique([onset for onset, _ in events[run.path]])
        for start, row in events[run.path]:
            later = onsets[onsets.searchsorted(start, side="right") :]
            excerpts.append(
                replace(
                    _whole(run, next(labels), options),
                    place=row.place,
                    start=start,
                    stop=start + (row.number("duration") or 0.0),
                    recorded=True,
                    context=row_context(row, options, _STIMULUS_COLUMNS),
                    next_event=float(later[0]) if len(later) else None,
                )
            )
    return excerpts
