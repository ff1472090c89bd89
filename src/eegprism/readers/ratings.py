"""Labelling trials from tables of ratings, joined by the person and a column such as the clip."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from eegprism.core.errors import InputError
from eegprism.readers.labels import QUADRANT, column_classes, rated
from eegprism.readers.manifests.sheets import (
    Row,
    column_counts,
    column_key,
    id_key,
    read_sheet,
)
from eegprism.readers.notices import Notices, some_of
from eegprism.readers.segments import SESSION_COLUMN, SUBJECT_COLUMN
from eegprism.readers.trial import ReadOptions, Source, Trial

Cells = Mapping[str, str]

_CLIP = re.compile(r"(stim|clip|video|movie|film|song|music|image|picture)\w*")
_NO_KEYS = {"subject", "session", "task", "run", "onset", "duration", "sample", "response_time"}
_MEDIA = re.compile(r"\.(mp[34]|m4[av]|avi|mov|mkv|wmv|webm|wav|ogg|flac|jpe?g|png|bmp|gif)$")


class Ratings:
    """Rows of ratings. A row's subject, session, task and run, if stated, limit where it holds."""

    def __init__(self, name: str, rows: Sequence[Row], join_on: str | None) -> None:
        self.name, self.rows, self._join_on = name, rows, join_on
        self.columns = list(dict.fromkeys(column for row in rows for column in row.cells))
        self._tasks = {id_key(row.text("task")) for row in rows}
        self._by_clip: dict[str, dict[tuple[str, str], list[int]]] = {}

    @classmethod
    def of_table(cls, options: ReadOptions, notices: Notices) -> "Ratings":
        path = Path(options.ratings or "").expanduser()
        sheet, rows = read_sheet(path, (), notices), []
        roles = {"subject": SUBJECT_COLUMN, "session": SESSION_COLUMN}
        found = {role: next(filter(p.fullmatch, sheet.columns), "") for role, p in roles.items()}
        for row in sheet.rows:
            ids = {role: row.text(column) for role, column in found.items() if column}
            if ids.get("subject") == "":
                raise InputError(f"{row.place} has no {found['subject']}. Fill it in.")
            rows.append(Row(row.place, row.cells | ids))
        return cls(path.name, rows, options.join_on)

    def keys(self, trial_columns: Collection[str]) -> tuple[str, str]:
        """The column of the trials and that of the ratings which join them."""
        clips = [list(filter(_CLIP.fullmatch, side)) for side in (trial_columns, self.columns)]
        shared = [name for name in self.columns if name in trial_columns and name not in _NO_KEYS]
        given = [column_key(name) for name in (self._join_on or "").split("=") if name.strip()]
        if not given:
            given = [name for name in clips[1] if name in shared][:1] or clips[1] or shared
            given = given if len(given) == 1 else []
        ours, theirs = given[0] if given else "", given[-1] if given else ""
        if len(given) == 1 and ours not in (*trial_columns, "trial"):
            ours = clips[0][0] if len(clips[0]) == 1 else "event"
        elif len(given) == 1 and theirs not in self.columns and len(clips[1]) == 1:
            theirs = clips[1][0]
        if ours not in (*trial_columns, "trial", "event") or theirs not in self.columns:
            raise InputError(
                f"No column joins {self.name} ({some_of(self.columns, 30)}) to the trials "
                f"({some_of(dict.fromkeys([*trial_columns, 'trial', 'event']), 30)}). Name it with "
                "--join-on COLUMN, or --join-on TRIALS=RATINGS if it has two names."
            )
        return ours, theirs

    def rows_of(self, cells: Cells, keys: tuple[str, str]) -> list[int]:
        """The numbers of the rows that rate the trial with these cells."""
        clip, column = _clip_parts(cells.get(keys[0], "")), keys[1]
        if column not in self._by_clip:
            self._by_clip[column] = defaultdict(list)
            for index, row in enumerate(self.rows):
                key = (id_key(row.text("subject")), _clip_parts(row.text(column))[-1])
                self._by_clip[column][key].append(index)
        people = {id_key(cells["subject"]), ""} if clip[-1] else ()
        found = [i for person in people for i in self._by_clip[column].get((person, clip[-1]), ())]
        return [index for index in found if self._agrees(self.rows[index], cells, clip, column)]

    def _agrees(self, row: Row, cells: Cells, clip: list[str], column: str) -> bool:
        # Ratings are often filed under a task of their own.
        shares_task = id_key(cells.get("task", "")) in self._tasks
        ids = [(row.text(n), cells.get(n, "")) for n in ("session", "run", *["task"] * shares_task)]
        folders = zip(reversed(clip), reversed(_clip_parts(row.text(column))), strict=False)
        return all(id_key(a) == id_key(b) for a, b in (*ids, *folders) if a and b)


def before_rating(options: ReadOptions) -> ReadOptions:
    """For reading trials whose labels will come from ratings."""
    return replace(options.without_labelling(), classes=None, need_labels=False)


def with_ratings(source: Source, ratings: Ratings, options: ReadOptions) -> Source:
    """Trials without a rating are left out, and counted."""
    column, notices = column_key(options.label or "label"), Notices(source.notices)
    is_cut = column == QUADRANT and options.threshold is not None
    if not set(rated(column) if is_cut else [column]) <= set(ratings.columns):
        raise InputError(
            f"{ratings.name} has no column {column} (it has {some_of(ratings.columns, 30)}). "
            "Name the one to predict with --label; quadrant also needs --threshold."
        )
    labels = column_classes(ratings.rows, column, options, notices)
    source.catalogue["ratings"] = column_counts(ratings.rows)

    def trials() -> Iterator[Trial]:
        unrated: list[str] = []
        is_joined = False
        for trial in source.trials():
            stimulus = {"stimulus": trial.context.stimulus} if trial.context.stimulus else {}
            keys = ratings.keys(list(trial.cells or stimulus))
            cells = _cells(trial, stimulus)
            found = ratings.rows_of(cells, keys)
            if len({labels[index] for index in found}) > 1:
                places = " and ".join(ratings.rows[index].place for index in found[:2])
                raise InputError(
                    f"{places} both rate {trial.place}, and disagree. Give the table a column "
                    "subject, or join it by a column that tells its rows apart, with --join-on."
                )
            if not found or not labels[found[0]]:
                unrated.append(f"{cells.get(keys[0]) or 'no value'} of {trial.subject}")
                notices.add(f"Left out trials without a rating in {ratings.name}", trial.place)
                continue
            is_joined = True
            notices.add(f"Labelled by {column} in {ratings.name}, joined on {'='.join(keys)}")
            clip = ratings.rows[found[0]].text(keys[1]) if _CLIP.fullmatch(keys[1]) else ""
            context = replace(trial.context, stimulus=trial.context.stimulus or clip)
            events = trial.events or (trial.label,)
            yield replace(trial, label=labels[found[0]], context=context, events=events)
        if not is_joined:
            raise InputError(
                f"No trial of {source.name} has a rating in {ratings.name} (it lacks "
                f"{some_of(unrated, 4)}). Spell people and clips alike in both, or name the column "
                "that joins them with --join-on."
            )

    return replace(source, trials=trials, trial_count=None)


def _cells(trial: Trial, stimulus: Cells) -> Cells:
    named = {"trial": trial.trial, "event": next(iter(trial.events), trial.label), **stimulus}
    return {**named, **trial.cells, "subject": trial.subject, "session": trial.session}


def _clip_parts(name: str) -> list[str]:
    """A file may be named with or without its folders and its ending."""
    if name.casefold() == "n/a":
        return [""]
    return [id_key(part) for part in re.split(r"[/\\]", _MEDIA.sub("", name.casefold()))]
