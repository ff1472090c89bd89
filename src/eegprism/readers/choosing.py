"""The sessions, classes and seconds that a user chose, taken from any source."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from eegprism.core.errors import InputError, nearest_hint
from eegprism.readers.events import any_named, class_members, class_of, is_chosen, names_in
from eegprism.readers.excerpts import cut
from eegprism.readers.notices import Notices, some_of
from eegprism.readers.trial import EVENTS, ReadOptions, Source, Trial

_ROUNDING = 0.05  # seconds by which a trial may fall short of its stretch unremarked


def chosen(source: Source, options: ReadOptions) -> Source:
    """A name that matches nothing is refused, once all the trials have been read."""
    list(class_members(options))  # which refuses a malformed entry before anything is read
    has_stretch = options.tmin is not None or options.tmax is not None
    if not (options.sessions or options.chooses_events or has_stretch):
        return source
    notices = Notices(source.notices)

    def trials() -> Iterator[Trial]:
        sessions: dict[str, None] = {}
        labels: dict[str, None] = {}
        events: set[str] = set()
        for trial in source.trials():
            events.update(trial.events)
            sessions[trial.session] = labels[trial.label] = None
            is_kept = is_chosen(trial.label, trial.events or [trial.label], options)
            if not is_kept or trial.session not in (options.sessions or [trial.session]):
                continue
            part = _stretch(trial, options, notices) if has_stretch else trial
            if part is not None:
                yield replace(part, label=class_of(trial.label, options))
        if missing := [each for each in options.sessions or () if each not in sessions]:
            raise InputError(
                f"{source.name} has no session {some_of(missing)} (it has {some_of(sessions)}). "
                "Give --sessions those that it has."
            )
        if not options.is_inherited:
            _check_names(source, options, set(labels) - {""}, events)

    count = None if options.sessions or options.chooses_events else source.trial_count
    return replace(source, trials=trials, trial_count=count)


def _check_names(source: Source, options: ReadOptions, labels: set[str], begun: set[str]) -> None:
    """``begun`` has the names of the events at which the trials began."""
    columns = source.catalogue.get(EVENTS, {}).items()
    events = names_in(((column, name) for column, names in columns for name in names), options)
    known = sorted({*labels, *begun, *events})
    members = [member for _, member in class_members(options)]
    for flag, wanted in (
        ("events", options.events),
        ("end-events", options.end_events),
        ("classes", members),
    ):
        _check_found(source.name, flag, wanted or (), known)
    if unused := [each for each in members if not any_named(labels, [each])]:
        raise InputError(
            f"{source.name} has events named {some_of(unused)}, but no trial with that label. "
            "Give --label the column that holds them, or choose the events that begin a "
            "trial with --events."
        )
    if options.end_events and labels and not begun and not any_named(labels, options.end_events):
        raise InputError(
            f"No trial of {source.name} begins at an event, so none can end one. Name those that "
            "begin one with --events, or drop --end-events."
        )


def _check_found(source: str, flag: str, wanted: Collection[str], known: list[str]) -> None:
    for name in wanted:
        if not any_named(known, [name]):
            hint = nearest_hint(name, known)
            raise InputError(
                f"{source} has no label or event {name!r} for --{flag} (it has "
                f"{some_of(known, 30)}). {hint if hint.endswith('?') else 'Name those.'}"
            )


def _stretch(trial: Trial, options: ReadOptions, notices: Notices) -> Trial | None:
    """A reader that cuts at events has already reached as far as the recording allows."""
    seconds = trial.recording.seconds
    start = 0.0 if options.tmin is None else trial.onset + options.tmin
    stop = seconds if options.tmax is None else trial.onset + options.tmax
    first, last = max(start, 0.0), min(stop, seconds)
    part = cut(trial.recording, first, max(first, last))
    if not part.signal.size:
        notices.add("Left out trials that end before --tmin", trial.place)
        return None
    if first - start > _ROUNDING or stop - last > _ROUNDING:
        notices.add("Some trials do not reach from --tmin to --tmax, and are shorter", trial.place)
    return replace(trial, recording=part, start=trial.start + first, onset=trial.onset - first)
