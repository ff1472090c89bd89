"""EEG-BIDS folders, labelled by a column of the events or of participants.tsv, or by task."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from eegprism.core.errors import InputError
from eegprism.electrodes.scalp import name_key, normalise_name
from eegprism.readers.datasets.layout import Download, matching
from eegprism.readers.excerpts import Excerpt, refuse_baseline, source_of_excerpts
from eegprism.readers.formats import read_file
from eegprism.readers.labels import QUADRANT, column_classes, rated
from eegprism.readers.manifests.sheets import (
    Row,
    Sheet,
    check_covariates,
    column_key,
    read_sheet,
    row_context,
)
from eegprism.readers.notices import Notices, some_of
from eegprism.readers.signals.eeg_channels import in_use, note_left_out, note_marked_bad
from eegprism.readers.signals.markers import is_automatic, is_break, with_markers
from eegprism.readers.signals.quality import PLAUSIBLE_MICROVOLTS, amplitude
from eegprism.readers.signals.units import voltage_scale
from eegprism.readers.trial import Marker, Reading, ReadOptions, Recording, Source

KIND = "BIDS"

_DEFAULT_COLUMN = "trial_type"
_STIMULUS_COLUMNS = ("stimulus", "stim_file")
_ENTITIES = {"task": "task", "session": "ses"}
_FILE_NAME = r"sub-[a-z\d+]+(_[a-z]+-[a-z\d+]+)*_eeg\.(edf|bdf|vhdr|set|fif)"
_NO_TABLE = Sheet((), [])


@dataclass(frozen=True)
class _Run:
    path: Path
    entities: dict[str, str]
    events: Sheet
    channels: Sheet
    tables: list[Path]


def find(files: list[Path]) -> list[Path]:
    """The recordings of the outermost BIDS folder, and so none of its derivatives."""
    roots = {path: _root_of(path) for path in matching(files, _FILE_NAME)}
    depth = min((len(root.parts) for root in roots.values() if root), default=0)
    return [path for path, root in roots.items() if root and len(root.parts) == depth]


def open_files(found: list[Path], copy: Download) -> Source:
    name, options, notices = copy.name, copy.options, copy.notices
    refuse_baseline(name, options)
    copy.refuse_file_flags(found[0])
    roots = sorted({root for path in found if (root := _root_of(path))})
    if len(roots) > 1:
        raise InputError(f"{name} holds several BIDS folders: {some_of(roots)}. Give one of them.")
    runs = {path: _read_run(path, roots[0], notices) for path in found}
    people_file, people = roots[0] / "participants.tsv", _NO_TABLE
    tables = [table for run in runs.values() for table in run.tables]
    if people_file.is_file():
        people = read_sheet(people_file, ["participant_id"], notices)
        tables.append(people_file)
    events = [column for run in runs.values() for column in run.events.columns]
    check_covariates(name, {*people.columns, *events}, options)
    excerpts = _excerpts(list(runs.values()), people, copy)
    rows = {row.text("participant_id").removeprefix("sub-"): row for row in people.rows}
    excerpts = [_with_person(each, rows.get(each.subject), options) for each in excerpts]

    def read(path: Path, options: ReadOptions, notices: Notices) -> Recording:
        run, reading = runs[path], Reading(path, options, notices)
        return with_markers(_read_declared_eeg(run, reading), _breaks(run), reading)

    return source_of_excerpts(KIND, name, excerpts, tables, notices, read)


def _excerpts(runs: list[_Run], people: Sheet, copy: Download) -> list[Excerpt]:
    name, options, notices = copy.name, copy.options, copy.notices
    event_columns = dict.fromkeys(column for run in runs for column in run.events.columns)
    events = {run.path: _trial_events(run, notices) for run in runs}
    has_events = _DEFAULT_COLUMN in event_columns and any(events.values())
    column = column_key(options.label or (_DEFAULT_COLUMN if has_events else "task"))
    is_cut = column == QUADRANT and options.threshold is not None
    needed = set(rated(column) if is_cut else [column])
    if options.label is None:
        notices.add(f"Labelled by {column}; --label chooses another column")
    if needed <= set(event_columns):
        excerpts = _event_excerpts(runs, events, column, copy)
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
    stated, general = excerpt.context, row_context(person or Row("", {}), options)
    covariates = {k: stated.covariates.get(k) or v for k, v in general.covariates.items()}
    context = replace(stated, role=stated.role or general.role, covariates=covariates)
    return replace(excerpt, context=context)


def _whole(run: _Run, label: str, options: ReadOptions) -> Excerpt:
    subject, session = run.entities["sub"], run.entities.get("ses", "1")
    return Excerpt(run.path, options.without_labelling(), run.path.name, subject, label, session)


def _event_name(row: Row) -> str:
    """EEGLAB's exports put the event's name in the column value."""
    names = [row.text(column) for column in (_DEFAULT_COLUMN, "value")]
    return next(filter(is_break, names), names[0])


def _breaks(run: _Run) -> list[Marker]:
    return [
        Marker(_event_name(row), onset, row.number("duration") or 0.0)
        for row in run.events.rows
        if is_break(_event_name(row)) and (onset := row.number("onset")) is not None
    ]


def _trial_events(run: _Run, notices: Notices) -> list[tuple[float, Row]]:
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
    runs: list[_Run], events: dict[Path, list[tuple[float, Row]]], column: str, copy: Download
) -> list[Excerpt]:
    """An event of no duration, or of one sample, lasts until the next one."""
    rows = [row for run in runs for _, row in events[run.path]]
    labels = iter(column_classes(rows, column, copy.options, copy.notices))
    excerpts = []
    for run in runs:
        if not events[run.path]:
            copy.notices.add("Left out recordings without events", run.path.name)
        onsets = np.unique([onset for onset, _ in events[run.path]])
        for start, row in events[run.path]:
            later = onsets[onsets.searchsorted(start, side="right") :]
            excerpts.append(
                replace(
                    _whole(run, next(labels), copy.options),
                    place=row.place,
                    start=start,
                    stop=start + (row.number("duration") or 0.0),
                    recorded=True,
                    context=row_context(row, copy.options, _STIMULUS_COLUMNS),
                    next_event=float(later[0]) if len(later) else None,
                )
            )
    return excerpts


def _root_of(path: Path) -> Path | None:
    subject = path.name.split("_")[0]
    return next((up.parent for up in path.absolute().parents[:3] if up.name == subject), None)


def _read_run(path: Path, root: Path, notices: Notices) -> _Run:
    events, channels = (_inherited(path, root, suffix) for suffix in ("events", "channels"))
    return _Run(
        path,
        _entities(path),
        read_sheet(events, ["onset"], notices) if events else _NO_TABLE,
        read_sheet(channels, ["name", "type"], notices) if channels else _NO_TABLE,
        [table for table in (events, channels) if table],
    )


def _entities(path: Path) -> dict[str, str]:
    pairs = (part.partition("-") for part in path.name.split("_")[:-1])
    return {key.lower(): value for key, _, value in pairs}


def _inherited(path: Path, root: Path, suffix: str) -> Path | None:
    """The nearest table above a recording whose entities are all the recording's own."""
    entities, path = _entities(path).items(), path.absolute()
    for folder in path.parents[: len(path.relative_to(root).parts)]:
        tables = [
            table
            for table in sorted(folder.glob(f"*{suffix}.tsv"))
            if table.stem.split("_")[-1] == suffix and _entities(table).items() <= entities
        ]
        most = max((len(_entities(table)) for table in tables), default=0)
        closest = [table for table in tables if len(_entities(table)) == most]
        if len(closest) > 1:
            names = some_of(table.name for table in closest)
            raise InputError(f"{path} has several tables of {suffix}: {names}. Keep one of them.")
        if closest:
            return closest[0]
    return None


def _read_declared_eeg(run: _Run, reading: Reading) -> Recording:
    """``channels.tsv`` knows the types and units that a recording's header may lack."""
    rows, options = run.channels.rows, reading.options
    eeg = [row for row in rows if row.text("type").upper() == "EEG"]
    declared = tuple(row.text("name") for row in eeg)
    states_units = bool(eeg) and all(voltage_scale(row.text("units")) for row in eeg)
    declaring = replace(options, declared_eeg=declared, units_declared=states_units)
    recording = read_file(run.path, declaring, reading.notices)
    by_name = {normalise_name(row.text("name")): row for row in rows}
    by_name |= {row.text("name"): row for row in rows}
    listed = {name: by_name[name] for name in recording.channels if name in by_name}
    asked = set(map(name_key, options.channels or ()))
    others = [
        name for name, row in listed.items() if row not in eeg and name_key(name) not in asked
    ]
    keep = [index for index, name in enumerate(recording.channels) if name not in others]
    if not keep:
        raise InputError(f"{run.tables[-1]} lists no channel of type EEG. Correct its types.")
    note_left_out(others, reading)
    bad = [name for name, row in listed.items() if row.text("status").lower() == "bad"]
    note_marked_bad([name for name in bad if name not in others], reading)
    recording = replace(
        recording,
        signal=recording.signal[keep],
        channels=tuple(recording.channels[index] for index in keep),
        units=tuple(recording.units[index] for index in keep),
    )
    return recording if options.unit else _in_declared_units(recording, listed, reading)


def _in_declared_units(recording: Recording, rows: dict[str, Row], reading: Reading) -> Recording:
    """The table overrules the header, unless only the header gives the amplitude of EEG."""
    factors, contradicted = np.ones(len(recording.channels), dtype=np.float32), []
    for index, (name, unit) in enumerate(zip(recording.channels, recording.units, strict=True)):
        declared = voltage_scale(rows[name].text("units")) if name in rows else None
        stated = voltage_scale(unit)
        if declared is not None:
            factors[index] = declared / (stated or 1.0)
            if stated not in (None, declared):
                contradicted.append(index)
    if contradicted:
        sizes = [amplitude(recording.signal[index], recording.sfreq) for index in contradicted]
        by_header, by_table = np.median(sizes), np.median(sizes * factors[contradicted])
        low, high = PLAUSIBLE_MICROVOLTS
        trusts_header = low <= by_header <= high and not low <= by_table <= high
        if trusts_header:
            factors[contradicted] = 1
        source = "header's, since only it gives EEG's amplitude" if trusts_header else "table's"
        if names := in_use((recording.channels[index] for index in contradicted), reading.options):
            reading.note(f"channels.tsv and the header differ in unit; used the {source}", names)
    return replace(recording, signal=recording.signal * factors[:, None])
