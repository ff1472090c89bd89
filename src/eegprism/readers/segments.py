"""The people, sessions and labels that a file states for its own rows or epochs."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
import pandas as pd

from eegprism.core.errors import InputError
from eegprism.readers.events import any_named, is_chosen
from eegprism.readers.labels import QUADRANT, column_classes, one_spelling, rated
from eegprism.readers.manifests.sheets import Row, column_key
from eegprism.readers.notices import some_of
from eegprism.readers.signals.channel_names import is_other
from eegprism.readers.trial import Marker, Reading, ReadOptions, Recording, Segment

ONE_PERSON = "none"  # as --subject-column

_ID = r"s?[_.-]?(ids?|no|nr|num|number|code|name|index|idx)?"
SUBJECT_COLUMN = re.compile(
    rf"(subject|subj|sub|participant|person|patient|user|volunteer|proband){_ID}|pid|sid|people"
)
SESSION_COLUMN = re.compile(rf"(session|sess|ses|visit|day){_ID}")
# The finest first, since a block holds several trials.
_TRIALS = [re.compile(rf"({words}){_ID}") for words in ("trial|epoch", "video|clip", "run|block")]
_LABELS = ("label", "labels", "class", "emotion", "condition", "classes", "target", "targets")
_FEWEST_ROWS = 8  # in the average run of a column that sets trials apart
_SHORTEST_CLIP = 2.0  # seconds; a rating that changes faster was given all along


@dataclass(frozen=True)
class Roles:
    """The names of the columns or variables that describe trials; None where there is none."""

    subject: str | None
    session: str | None
    trial: str | None
    labels: tuple[str, ...]  # two for a quadrant

    @property
    def names(self) -> list[str]:
        return [name for name in (self.subject, self.session, self.trial, *self.labels) if name]


def find_roles(names: Sequence[str], options: ReadOptions, place: object) -> Roles:
    """By the user's flags, or else by the usual names."""
    by_key = {column_key(name): name for name in reversed(names) if name}

    def usual(pattern: re.Pattern[str]) -> str | None:
        return next((name for name in names if pattern.fullmatch(column_key(name))), None)

    def named(wanted: str, flag: str) -> str:
        if column_key(wanted) not in by_key:
            raise InputError(
                f"{place} has no column or variable {wanted} (it has {some_of(names, 40)}). "
                f"Give {flag} one that it has."
            )
        return by_key[column_key(wanted)]

    subject = usual(SUBJECT_COLUMN)
    if options.subject_column is not None:
        is_one = options.subject_column == ONE_PERSON
        subject = None if is_one else named(options.subject_column, "--subject-column")
    if options.label is None:
        is_axis = {"y", "z"} <= by_key.keys()  # of an accelerometer
        usual_labels = _LABELS if is_axis else (*_LABELS, "y")
        labels = tuple(by_key[key] for key in usual_labels if key in by_key)[:1]
    elif column_key(options.label) == QUADRANT and QUADRANT not in by_key:
        if options.threshold is None:
            raise InputError(f"{place}: quadrants are cut from two ratings. Give --threshold.")
        labels = tuple(named(rating, "--label") for rating in rated(QUADRANT))
    else:
        labels = (named(options.label, "--label"),)
    trial = next(filter(None, map(usual, _TRIALS)), None)
    return Roles(subject, usual(SESSION_COLUMN), trial, labels)


def describe_rows(table: pd.DataFrame, roles: Roles, reading: Reading) -> pd.DataFrame:
    """The subject, session, trial and label of each row, as text; "" where none is stated.

    Where ratings were cut and nothing names the trials, ``rating`` numbers their values.
    """
    options, notices = reading.options, reading.notices
    described = pd.DataFrame(
        "", index=table.index, columns=["subject", "session", "trial", "label"]
    )
    for role in ("subject", "session", "trial"):
        if name := getattr(roles, role):
            # A spreadsheet often names a person only on their first row.
            codes, values = pd.factorize(table[name].ffill())
            texts = one_spelling([cell_text(value) for value in values], name, notices)
            described[role] = np.array([*texts, ""], dtype=object)[codes]
    if roles.labels:
        cells = table[list(roles.labels)]
        codes = cells.groupby(list(roles.labels), dropna=False, sort=False).ngroup().to_numpy()
        keys = [column_key(name) for name in roles.labels]
        rows = [
            Row(reading.name, dict(zip(keys, map(cell_text, values), strict=True)))
            for values in cells.drop_duplicates().itertuples(index=False)
        ]
        # A column found by its name alone must not stop a file from being read for other ends.
        lenient = replace(options, need_labels=options.need_labels and options.label is not None)
        classes = column_classes(rows, keys[0] if len(keys) == 1 else QUADRANT, lenient, notices)
        described["label"] = np.array(classes, dtype=object)[codes]
        if options.threshold is not None and not roles.trial:
            described["rating"] = codes
    return described


def with_clips_apart(rows: pd.DataFrame, per_second: float, reading: Reading) -> pd.DataFrame:
    """Two clips stay two trials when their ratings fall on one side of the threshold."""
    if "rating" not in rows:
        return rows
    firsts = np.flatnonzero((rows != rows.shift()).any(axis="columns"))
    if np.median(np.diff(firsts, append=len(rows))) >= _SHORTEST_CLIP * per_second:
        return rows
    reading.note("The rating changes all the time, so each run above or below the cut is a trial")
    return rows.drop(columns="rating")


def sets_trials_apart(rows: pd.DataFrame, options: ReadOptions) -> bool:
    """Whether what ``describe_rows`` gave is reason to cut a file up."""
    is_rated = options.is_rated and rows["trial"].any()
    return bool(rows["label"].any() or rows["subject"].nunique() > 1 or is_rated)


def segments_of(
    rows: pd.DataFrame, starts: Iterable[float], stops: Iterable[float]
) -> tuple[Segment, ...]:
    """One for each of these rows from ``describe_rows``."""
    described = rows[["subject", "session", "label", "trial"]].itertuples(index=False)
    return tuple(
        Segment(float(start), float(stop), subject, session, label, trial=trial)
        for start, stop, (subject, session, label, trial) in zip(
            starts, stops, described, strict=True
        )
    )


def cell_text(value: object) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace").strip()
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return "" if pd.isna(value) else str(value).strip()


def row_segments(
    rows: pd.DataFrame, positions: np.ndarray, sfreq: float, reading: Reading
) -> tuple[Segment, ...]:
    """A segment for each run of equal rows in what ``describe_rows`` gave for samples."""
    options, place = reading.options, reading.name
    has_label = (rows["label"] != "").to_numpy()
    if not sets_trials_apart(rows, options):
        return ()
    if has_label.any() and not (has_label[1:] & has_label[:-1]).any():
        # Labels stand only on the rows where trials begin.
        names = rows["label"][has_label].unique()
        ends = [
            n for n in names if is_chosen(n, [n], options) or any_named([n], options.end_events)
        ]
        is_first = has_label & rows["label"].isin(ends or names).to_numpy()
        stated = rows["label"].where(is_first).groupby(rows["subject"]).ffill().fillna("")
        rows = rows.assign(label=stated).drop(columns="rating", errors="ignore")
    else:
        rows = with_clips_apart(rows, sfreq, reading)
        is_first = np.zeros(len(rows), dtype=bool)
    is_first |= (rows != rows.shift()).any(axis="columns").to_numpy()
    firsts = np.flatnonzero(is_first)
    if len(firsts) > max(len(rows) / _FEWEST_ROWS, 16):
        cause = "the label, subject or trial changes every few rows"
        if options.label is None and not (options.subject_from_file and options.need_labels):
            reading.note(f"Took no trials from the file, since {cause}")
            return ()
        raise InputError(
            f"{place}: {cause}, so they are shuffled or are not samples. Give the samples in "
            "their order in time; cut ratings with --threshold, or name another --label."
        )
    lasts = np.append(firsts[1:], len(rows)) - 1
    starts, stops = positions[firsts] / sfreq, (positions[lasts] + 1) / sfreq
    return segments_of(rows.iloc[firsts], starts, stops)


def with_epochs(
    recording: Recording,
    rows: pd.DataFrame,
    recorded_at: Sequence[float] | None = None,
    onset: float = 0.0,
) -> Recording:
    """Describe a recording that is epochs of one length laid end to end, one for each row."""
    seconds = recording.seconds / len(rows)
    starts: Sequence[float | None] = recorded_at or [None for _ in range(len(rows))]
    edges = np.arange(len(rows) + 1) * seconds
    plain = zip(segments_of(rows, edges[:-1], edges[1:]), starts, strict=True)
    segments = tuple(replace(each, recorded_at=start, onset=onset) for each, start in plain)
    return replace(recording, segments=segments, markers=label_markers(segments), epoched=True)


def label_markers(segments: Sequence[Segment]) -> tuple[Marker, ...]:
    """Labelled segments as markers, so that a manifest can pick among them."""
    return tuple(
        Marker(each.label, each.start, each.stop - each.start) for each in segments if each.label
    )


def unbroken_stretches(recording: Recording) -> list[Segment]:
    """The parts that no trial or window may cross: each epoch, or each person's rows."""
    if recording.epoched:
        return list(recording.segments)
    people = [list(run) for _, run in groupby(recording.segments, lambda each: each.subject)]
    if len(people) < 2:
        return [Segment(0.0, recording.seconds)]
    return [Segment(run[0].start, run[-1].stop, run[0].subject) for run in people]


def check_for_people(
    others: pd.DataFrame, roles: Roles, least_rows: float, reading: Reading
) -> None:
    """Where labelled data names no people, one of its ``others`` columns may do so unrecognised."""
    if roles.subject or reading.options.subject_column or not roles.labels:
        return
    for name in others:
        if name in roles.names or (is_other(name) and name.casefold() != "id"):
            continue
        codes, values = pd.factorize(others[name])
        firsts = np.flatnonzero(np.diff(codes, prepend=-2))
        if (
            1 < len(values) == len(firsts)
            and np.diff(firsts, append=len(codes)).min() >= least_rows
        ):
            if not reading.options.subject_from_file:
                message = "Took a file for one person's; if a column names several, give it as"
                reading.note(f"{message} --subject-column", [name])
                continue
            raise InputError(
                f"{reading.name} has no column named subject, and {name} may tell people apart "
                f"({some_of(map(cell_text, values), 4)}). Add --subject-column with that name, "
                f"or --subject-column {ONE_PERSON} if the file is one person's."
            )
