"""Labelling trials from tables of ratings, joined by the person and a column such as the clip."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

from eegprism.core.errors import InputError
from eegprism.readers.labels import QUADRANT, column_classes, rated
from eegprism.readers.manifests.sheets import Row, column_counts, column_key, id_key, read_sheet
from eegprism.readers.notices import Notices, some_of
from eegprism.readers.segments import SESSION_COLUMN, SUBJECT_COLUMN
from eegprism.readers.trial import ReadOptions, Source, Trial

TRIAL, EVENT = (
    "trial",
    "event",
)  # every trial has a place in its session, and the name that began it

Cells = Mapping[str, str]
Keys = tuple[str, str]  # the joining column of the trials, and that of the ratings

_CLIP = re.compile(
    r"(stim|stimul(us|i)|clip|video|movie|film|song|music|image|picture)s?"
    r"_?(file_?name|file|name|path|id|no|nr|number)?"
)
_NO_KEYS = {"subject", "session", "task", "run", "onset", "duration", "sample", "response_time"}
_MEDIA = re.compile(r"\.(mp[34]|m4[av]|avi|mov|mkv|wmv|webm|wav|ogg|flac|jpe?g|png|bmp|gif)$")


class Ratings:
    """Rows of ratings. A row's subject, session, task and run, if stated, limit where it holds."""

    def __init__(self, name: str, rows: Sequence[Row], join_on: str | None) -> None:
        self.name, self.rows, self._join_on = name, rows, join_on
        self.columns = list(dict.fromkeys(column for row in rows for column in row.cells if column))
        self._by_person: dict[str, list[int]] = defaultdict(list)
        for index, row in enumerate(rows):
            self._by_person[id_key(row.text("subject"))].append(index)

    @classmethod
    def of_table(cls, options: ReadOptions, notices: Notices) -> "Ratings":
        path = Path(options.ratings or "").expanduser()
        sheet, rows = read_sheet(path, (), notices), []
        roles = {"subject": SUBJECT_COLUMN, "session": SESSION_COLUMN}
        found = {role: next(filter(p.fullmatch, sheet.columns), "") for role, p in roles.items()}
        if not found["subject"]:
            if vague := {"id", "name", "code", "rater"} & set(sheet.columns):
                raise InputError(
                    f"{path} has no column subject, and {min(vague)} may name its people. Rename "
                    "that column to subject, or to anything else if the ratings are everyone's."
                )
            notices.add(f"{path.name} names no people, so its ratings hold for everyone")
        for row in sheet.rows:
            ids = {role: row.text(column) for role, column in found.items() if column}
            if ids.get("subject") == "":
                raise InputError(f"{row.place} has no {found['subject']}. Fill it in.")
            rows.append(Row(row.place, row.cells | ids))
        return cls(path.name, rows, options.join_on)

    def keys(self, trial_columns: Collection[str]) -> Keys:
        ours, theirs = [*trial_columns, TRIAL, EVENT], [*self.columns, TRIAL]
        first, _, second = map(column_key, (self._join_on or "").partition("="))
        first = first or self._likeliest_column(trial_columns)
        keys = (
            (first, second) if second else (_named(first, ours, EVENT), _named(first, theirs, ""))
        )
        if keys[0] not in ours or keys[1] not in theirs:
            raise InputError(
                f"No column joins {self.name} ({some_of(self.columns, 30)}) to the trials "
                f"({some_of(dict.fromkeys(ours), 30)}). Name it with --join-on COLUMN, or with "
                f"TRIALS=RATINGS if it has two names. {TRIAL} joins them in their order."
            )
        return keys

    def _likeliest_column(self, trial_columns: Collection[str]) -> str:
        shared = [name for name in self.columns if name in trial_columns and name not in _NO_KEYS]
        clips = list(filter(_CLIP.fullmatch, self.columns))
        candidates = [name for name in clips if name in shared][:1] or clips or shared
        return candidates[0] if len(candidates) == 1 else ""

    def rows_for(self, ids: Cells) -> list[int]:
        """The numbers of the rows that hold for this subject, session, task and run."""
        people = dict.fromkeys([id_key(ids["subject"]), ""])
        return [
            index
            for index in (index for person in people for index in self._by_person.get(person, ()))
            if _agree(
                (self.rows[index].text(n), ids.get(n, "")) for n in ("session", "task", "run")
            )
        ]

    def rows_of_clip(self, rows: Iterable[int], column: str, clip: str) -> list[int]:
        """A file may be named with or without its folders and its ending."""
        ours, found = _path_parts(clip), []
        for index in rows:
            theirs = _path_parts(self.rows[index].text(column))
            if ours[0] and theirs[0] and _agree(zip(ours, theirs, strict=False)):
                found.append(index)
        return found

    def rows_in_order(
        self, rows: list[int], column: str, count: int, whose: str
    ) -> list[list[int]]:
        """For trials that have no numbers of their own. One too many would shift all the rest."""
        numbers = [self.rows[index].number(column) for index in rows]
        ranked = [index for _, index in sorted(zip([n or 0 for n in numbers], rows, strict=True))]
        if len(rows) == count:
            return [[index] for index in ranked]
        if set(numbers) <= set(range(1, count + 1)):
            return [
                [i for i, n in zip(rows, numbers, strict=True) if n == k + 1] for k in range(count)
            ]
        raise InputError(
            f"{whose} has {count} trials, and {self.name} has {len(rows)} rows for them, so they "
            "cannot be joined in their order. Name the events that begin a trial with --events, "
            "or join them by the clip with --join-on."
        )


def before_rating(options: ReadOptions) -> ReadOptions:
    """For reading trials whose labels will come from ratings."""
    return replace(options.without_labelling(), classes=None, need_labels=False, is_rated=True)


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
        for trial, keys, found in _joined(source.trials(), ratings):
            if len({labels[index] for index in found}) > 1:
                places = " and ".join(ratings.rows[index].place for index in found[:2])
                raise InputError(
                    f"{places} both rate {trial.place} by their {keys[1]}, and disagree. Join them "
                    "by another column with --join-on, or give the table a column subject."
                )
            if not found or not labels[found[0]]:
                unrated.append(f"{_cells(trial).get(keys[0]) or 'a trial'} of {trial.subject}")
                notices.add(f"Left out trials without a rating in {ratings.name}", trial.place)
                continue
            is_joined, row = True, ratings.rows[found[0]]
            notices.add(f"Labelled by {column} in {ratings.name}, joined on {'='.join(keys)}")
            clip = next((row.text(name) for name in row.cells if _CLIP.fullmatch(name)), "")
            context = replace(trial.context, stimulus=trial.context.stimulus or clip)
            events = trial.events or ((trial.label,) if trial.label else ())
            yield replace(trial, label=labels[found[0]], context=context, events=events)
        if not is_joined:
            raise InputError(
                f"No trial of {source.name} has a rating in {ratings.name} (it lacks "
                f"{some_of(unrated, 4)}). Spell people and clips alike in both, or name the column "
                "that joins them with --join-on."
            )

    return replace(source, trials=trials, trial_count=None)


def _joined(trials: Iterator[Trial], ratings: Ratings) -> Iterator[tuple[Trial, Keys, list[int]]]:
    """Each trial with the rows that rate it. A session's trials are held until it is counted."""
    limits: list[str] = [name for name in ("task", "run") if name in ratings.columns]

    def ids_of(trial: Trial) -> Cells:
        stated = {name: trial.cells.get(name, "") for name in limits}
        return {"subject": trial.subject, "session": trial.session, **stated}

    for ids, group in groupby(trials, ids_of):
        # A manifest's rows are read file by file, which need not be their order.
        session, rows = sorted(group, key=lambda trial: trial.row), ratings.rows_for(ids)
        columns = dict.fromkeys(name for trial in session for name in _stated(trial))
        keys = ratings.keys(columns)
        if keys[0] == TRIAL and not (TRIAL in columns and keys[1] in ratings.columns):
            whose = f"Session {ids['session']} of {ids['subject']}"
            found = ratings.rows_in_order(rows, keys[1], len(session), whose)
        else:
            clips = (_cells(trial).get(keys[0], "") for trial in session)
            found = [ratings.rows_of_clip(rows, keys[1], clip) for clip in clips]
        yield from ((trial, keys, each) for trial, each in zip(session, found, strict=True))


def _named(name: str, columns: Sequence[str], otherwise: str) -> str:
    """The clip has many names. Any other column must have the same one on both sides."""
    if name in columns or not _CLIP.fullmatch(name):
        return name
    clips = list(dict.fromkeys(filter(_CLIP.fullmatch, columns)))
    return clips[0] if len(clips) == 1 else otherwise


def _stated(trial: Trial) -> Cells:
    return trial.cells or ({"stimulus": trial.context.stimulus} if trial.context.stimulus else {})


def _cells(trial: Trial) -> Cells:
    return {EVENT: next(iter(trial.events), trial.label), **_stated(trial)}


def _agree(pairs: Iterable[tuple[str, str]]) -> bool:
    return all(id_key(first) == id_key(second) for first, second in pairs if first and second)


def _path_parts(name: str) -> list[str]:
    """The file's name first, and then its folders."""
    bare = "" if name.casefold() == "n/a" else _MEDIA.sub("", name.casefold())
    return re.split(r"[/\\]", bare)[::-1]
