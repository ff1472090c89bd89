"""The tables of a BIDS folder: which belong to a recording, and what they say of its signals."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from eegprism.core.errors import InputError
from eegprism.electrodes.scalp import name_key, normalise_name
from eegprism.readers.formats import read_file
from eegprism.readers.manifests.sheets import Row, Sheet, id_key, read_sheet
from eegprism.readers.notices import Notices, some_of
from eegprism.readers.signals.eeg_channels import in_use, note_left_out
from eegprism.readers.signals.quality import PLAUSIBLE_MICROVOLTS, amplitude
from eegprism.readers.signals.units import voltage_scale
from eegprism.readers.trial import Reading, Recording

NO_TABLE = Sheet((), [])

_ID_COLUMNS = {"sub": "subject", "ses": "session", "task": "task", "run": "run"}
_LEAST_COVER = 0.25  # of the recording, by times that are taken for another unit
_OVERRUN = 8  # times its room; a recording that broke off seldom explains more


@dataclass(frozen=True)
class Run:
    """One recording, with its tables."""

    path: Path
    ids: dict[str, str]  # its subject, and its session, task and run if it has them
    events: Sheet
    channels: Sheet
    tables: list[Path]


def read_runs(paths: list[Path], root: Path, notices: Notices) -> list[Run]:
    runs = []
    for path in paths:
        events, channels = (_inherited(path, root, suffix) for suffix in ("events", "channels"))
        sheets = (
            read_sheet(events, ["onset"], notices) if events else NO_TABLE,
            read_sheet(channels, ["name", "type"], notices) if channels else NO_TABLE,
        )
        runs.append(Run(path, _ids(path), *sheets, [each for each in (events, channels) if each]))
    used = {table for run in runs for table in run.tables}
    for folder in {run.path.absolute().parent for run in runs if not run.events.columns}:
        if unused := sorted(each.name for each in set(folder.glob("*_events.tsv")) - used):
            notices.add("These tables match no recording's name, and were not read", items=unused)
    return runs


def read_people(root: Path, runs: list[Run], notices: Notices) -> tuple[Sheet, dict[str, int]]:
    """participants.tsv, and the number of each subject's row. sub-6 also stands for sub-06."""
    if not (root / "participants.tsv").is_file():
        return NO_TABLE, {}
    people = read_sheet(root / "participants.tsv", ["participant_id"], notices)
    stated = [row.text("participant_id").removeprefix("sub-") for row in people.rows]
    subjects, rows = {run.ids["subject"] for run in runs}, {}
    for subject in sorted(subjects):
        found = [index for index, name in enumerate(stated) if name == subject] or [
            index
            for index, name in enumerate(stated)
            if id_key(name) == id_key(subject) and name not in subjects
        ]
        if found:
            rows[subject] = found[-1]
        else:
            notices.add("participants.tsv has no row for", items=[f"sub-{subject}"])
    return people, rows


def read_behaviour(root: Path, runs: list[Run], notices: Notices) -> tuple[list[Path], list[Row]]:
    """The tables in the people's beh folders, and their rows with the ids in each file's name."""
    people = dict.fromkeys(root / f"sub-{run.ids['subject']}" for run in runs)
    patterns = ("beh/sub-*.tsv", "ses-*/beh/sub-*.tsv")
    paths = [path for person in people for each in patterns for path in sorted(person.glob(each))]
    rows, tasks = [], {id_key(run.ids.get("task", "")) for run in runs}
    for path in paths:
        try:
            sheet = read_sheet(path, (), notices)
        except InputError as error:  # most studies do not need these tables
            notices.add("Passed over a table in beh", items=[str(error).rstrip(".")])
            continue
        # Ratings are often filed under a task of their own, which then limits nothing.
        ids = {k: v for k, v in _ids(path).items() if k != "task" or id_key(v) in tasks}
        rows += [Row(row.place, row.cells | ids) for row in sheet.rows]
    return paths, rows


def check_times(run: Run, recording: Recording) -> None:
    """Refuse times that fit the recording only as samples or as milliseconds."""
    rows = [row for row in run.events.rows if row.number("onset") is not None]
    onsets, durations = (
        np.array([row.number(name) or 0.0 for row in rows]) for name in ("onset", "duration")
    )
    seconds, lasting = recording.seconds, durations > 0
    # The room for each duration reaches to the next event that has one, or to the end.
    starts = np.append(np.unique(onsets[lasting]), onsets.max(initial=seconds) + 1)
    room = starts[starts.searchsorted(onsets[lasting], side="right")] - onsets[lasting]
    if len(rows) and 2 * (onsets > seconds).sum() >= len(rows) and onsets.max() > 2 * seconds:
        what, times, room = "onsets", onsets, np.full(len(rows), seconds)
        least = _LEAST_COVER if (onsets[onsets > 0] < seconds).any() else 0.0
    elif 2 * (durations[lasting] > _OVERRUN * room).sum() > lasting.sum():
        what, times, least = "durations", durations[lasting], _LEAST_COVER / 4
    else:
        return
    rates = {f"samples at {recording.sfreq:g} Hz": recording.sfreq, "milliseconds": 1000.0}
    cover = {unit: float((times / rate / room).max()) for unit, rate in rates.items()}
    # The unit that fills the recording best, without running over.
    if fitting := [unit for unit in rates if least <= cover[unit] <= 1.05]:
        unit = max(fitting, key=cover.__getitem__)
        raise InputError(
            f"The {what} in {run.tables[0].name} reach {times.max():g}, and the recording lasts "
            f"{seconds:g} s. They look like {unit}, and BIDS asks for seconds. Divide them by "
            f"{rates[unit]:g}."
        )


def _entities(path: Path) -> dict[str, str]:
    pairs = (part.partition("-") for part in path.name.split("_")[:-1])
    return {key.lower(): value for key, _, value in pairs}


def _ids(path: Path) -> dict[str, str]:
    return {_ID_COLUMNS[key]: v for key, v in _entities(path).items() if key in _ID_COLUMNS}


def _inherited(path: Path, root: Path, suffix: str) -> Path | None:
    """The nearest table above a recording whose entities are all the recording's own.

    Letter case and leading zeros may differ, but a table that agrees in them comes first.
    """
    entities, path = _entities(path), path.absolute()

    def fit(table: Path) -> tuple[int, int]:
        stated = _entities(table).items()
        if any(id_key(value) != id_key(entities.get(key, "")) for key, value in stated):
            return -1, 0
        return len(stated), len(stated & entities.items())

    for folder in path.parents[: len(path.relative_to(root).parts)]:
        tables = [
            t for t in sorted(folder.glob(f"*{suffix}.tsv")) if t.stem.split("_")[-1] == suffix
        ]
        best = max([(0, 0), *map(fit, tables)])
        closest = [table for table in tables if fit(table) == best]
        if len(closest) > 1:
            names = some_of(table.name for table in closest)
            raise InputError(f"{path} has several tables of {suffix}: {names}. Keep one of them.")
        if closest:
            return closest[0]
    return None


def read_declared_eeg(run: Run, reading: Reading) -> Recording:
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
    recording = replace(
        recording,
        signal=recording.signal[keep],
        channels=tuple(recording.channels[index] for index in keep),
        units=tuple(recording.units[index] for index in keep),
        bads=(*recording.bads, *bad),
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
