"""``eegprism inspect``: what was read, and what looks wrong."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypedDict

import numpy as np

from eegprism.core.errors import InputError
from eegprism.core.files import refuse_existing
from eegprism.core.progress import track
from eegprism.data.duplicates import DuplicateFinder, digest
from eegprism.electrodes.scalp import find_channels, has_position
from eegprism.options.commands import InspectOptions
from eegprism.options.declaring import takes, values_of
from eegprism.options.shared import ReaderOptions
from eegprism.readers import ReadOptions, Recording, Trial
from eegprism.readers.notices import some_of
from eegprism.readers.opening import ONE_FILE, open_source_or_recording
from eegprism.readers.preview import Preview
from eegprism.readers.signals.markers import is_automatic
from eegprism.readers.signals.quality import SignalCheck
from eegprism.readers.text import natural_key

LOPSIDED_RATIO = 3.0  # of the largest class to the smallest


class Inspection(TypedDict):
    """What ``inspect`` found."""

    kind: str  # "manifest", "recording", "DEAP", ...
    subjects: int
    sessions: int
    trials: int
    channels: list[str]  # those that every trial has
    sfreq: float  # the commonest rate
    classes: dict[str, int]  # trials of each
    markers: dict[str, int]  # how often each occurs within the trials
    seconds: float  # in all
    rms_uv: dict[str, float]  # of each channel, less each trial's mean
    warnings: list[str]


@takes(InspectOptions)
def inspect(options: InspectOptions) -> Inspection:
    """Describe what is read from a path, and what looks wrong. It holds one file at a time.

    Returns a dict of plain values, as ``eegprism inspect --json`` prints it.

    Examples:
        >>> found = inspect("data/DEAP", label="arousal", out="deap.html")
        >>> found["subjects"], found["trials"], found["sfreq"]
        (32, 1280, 128.0)
    """
    window, channels = options.window, options.channels
    if not window > 0:
        raise InputError(f"The window is {window:g} s. Give a length above 0.")
    page = None if options.out is None else _page_path(options.out, options.overwrite)
    reading = ReadOptions(**values_of(options, ReaderOptions), channels=tuple(channels or ()))
    source = open_source_or_recording(options.path, reading)
    census, check, duplicates, places = _Census(window), SignalCheck(), DuplicateFinder(), []
    preview = Preview()
    for trial in track(source.trials(), "Reading", source.trial_count):
        recording = _picked(trial, channels) if channels else trial.recording
        census.add(trial, recording)
        check.add(recording, trial.place)
        duplicates.add(trial, digest(trial.recording))
        places.append(trial.place)
        if page is not None:
            preview.add(replace(trial, recording=recording))
    if not census.trials:
        raise InputError(f"{source.name} holds no trials. {' '.join(source.notices)}")
    is_bare_recording = source.kind == ONE_FILE and not census.classes
    found: Inspection = {
        "kind": source.kind,
        "subjects": len(census.subjects),
        "sessions": len(census.sessions),
        "trials": census.trials,
        "channels": census.shared_channels(),
        "sfreq": census.rates.most_common(1)[0][0],
        "classes": {name: census.classes[name] for name in sorted(census.classes, key=natural_key)},
        "markers": dict(census.markers.most_common()),
        "seconds": round(census.seconds, 6),
        "rms_uv": {name: float(f"{check.rms(name):.6g}") for name in census.shared_channels()},
        "warnings": [
            *source.notices,
            *census.signal_warnings(),
            *check.warnings(census.shared_channels()),
            *_duplicate_warnings(duplicates.pairs(), places),
            *([] if is_bare_recording else census.class_warnings()),
        ],
    }
    if page is not None:
        from eegprism.report.inspection_page import write_inspection_page

        write_inspection_page(page, source.name, found, preview)
    return found


def _page_path(out: str | Path, overwrite: bool) -> Path:
    page = Path(out).expanduser()
    if page.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"The page is an HTML file, and --out is {page}. End it with .html.")
    refuse_existing(page, overwrite)
    return page


def _duplicate_warnings(pairs: list[tuple[int, int]], places: list[str]) -> Iterator[str]:
    if pairs:
        listed = some_of(f"{places[first]} and {places[second]}" for first, second in pairs)
        yield f"Some trials hold the same signal, or overlap, and no split may part them: {listed}."


def _picked(trial: Trial, channels: Sequence[str]) -> Recording:
    recording = trial.recording
    rows = list(dict.fromkeys(find_channels(channels, recording.channels, trial.place)))
    names = tuple(recording.channels[row] for row in rows)
    return replace(recording, signal=recording.signal[rows], channels=names)


class _Census:
    """Counts of people, classes, channels and rates, and what is odd about them."""

    def __init__(self, window: float) -> None:
        self.window = window
        self.trials = 0
        self.seconds = 0.0
        self.subjects: set[str] = set()
        self.sessions: set[str] = set()
        self.classes: Counter[str] = Counter()
        self.markers: Counter[str] = Counter()
        self.channels: Counter[str] = Counter()
        self.rates: Counter[float] = Counter()
        self.too_short: list[str] = []

    def add(self, trial: Trial, recording: Recording) -> None:
        self.trials += 1
        self.seconds += recording.seconds
        self.subjects.add(trial.subject)
        self.sessions.add(trial.session)
        if trial.label:
            self.classes[trial.label] += 1
        self.markers.update(each.name for each in recording.markers if not is_automatic(each.name))
        self.channels.update(recording.channels)
        self.rates[recording.sfreq] += 1
        if _longest_run(recording) < round(self.window * recording.sfreq):
            self.too_short.append(trial.place)

    def shared_channels(self) -> list[str]:
        return [name for name, count in self.channels.items() if count == self.trials]

    def signal_warnings(self) -> Iterator[str]:
        shared = self.shared_channels()
        if partial := [name for name in self.channels if name not in shared]:
            counts = some_of(f"{name} in {self.channels[name]}" for name in partial)
            outcome = "so they are left out" if shared else "and all share none"
            yield f"Of {self.trials} trials, only some have these channels, {outcome}: {counts}."
        if len(self.rates) > 1:
            rates = some_of(f"{count} at {rate:g} Hz" for rate, count in self.rates.most_common())
            yield f"The trials differ in rate ({rates}), and will be resampled to one."
        if unplaced := [name for name in shared if not has_position(name)]:
            yield (
                f"No scalp position is known for {some_of(unplaced)}, so scalp maps cannot use "
                "them. Name the electrodes with --channel-names, or the manifest's channels column."
            )
        if self.too_short:
            yield (
                f"{len(self.too_short)} of {self.trials} trials are shorter than a window of "
                f"{self.window:g} s, or have no such stretch between gaps, and will be left out "
                f"(the first is {self.too_short[0]})."
            )

    def class_warnings(self) -> Iterator[str]:
        ranked = self.classes.most_common()
        if unlabelled := self.trials - self.classes.total():
            yield (
                f"{unlabelled} of {self.trials} trials have no label, and cannot be used in a "
                "study. Fill in the label column, or name another with --label."
            )
        if len(ranked) == 1:
            yield f"There is only one class, {ranked[0][0]}. A study needs two or more."
        elif ranked and ranked[0][1] >= LOPSIDED_RATIO * ranked[-1][1]:
            (largest, most), (smallest, fewest) = ranked[0], ranked[-1]
            yield f"The classes are lopsided: {largest} has {most} trials, {smallest} has {fewest}."


def _longest_run(recording: Recording) -> int:
    """The most samples in a row without a NaN."""
    gaps = np.flatnonzero(np.isnan(recording.signal).any(axis=0))
    return int(np.diff(gaps, prepend=-1, append=recording.signal.shape[1]).max()) - 1
