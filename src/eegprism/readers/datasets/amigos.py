"""AMIGOS (Miranda-Correa et al., 2021), preprocessed: ``Data_Preprocessed_P01.mat`` to ``P40``."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from eegprism.readers.datasets.layout import (
    EMOTIV_CHANNELS,
    Classify,
    Download,
    matching,
    without_baseline,
)
from eegprism.readers.formats.matlab import load_variables
from eegprism.readers.trial import Context, Source, Trial

KIND = "AMIGOS"

_CHANNELS, _SFREQ = f"{EMOTIV_CHANNELS} ECG_right ECG_left GSR", 128.0
_RATINGS = ("arousal", "valence", "dominance", "liking", "familiarity")
_BASELINE_SAMPLES = 640
_SHORT_VIDEOS = 16  # the four long ones are a separate experiment


def find(files: list[Path]) -> list[Path]:
    return list(matching(files, r"data_preprocessed_p\d\d\.mat"))


def open_files(found: list[Path], copy: Download) -> Source:
    classify = copy.choose_rating(_RATINGS, top=9)
    by_subject = copy.one_each((path.stem[-3:].upper(), path) for path in found)
    copy.note_missing("people", (f"P{number:02}" for number in range(1, 41)), by_subject)

    def trials() -> Iterator[Trial]:
        for subject, path in by_subject.items():
            yield from _trials(copy, path, subject, classify)

    return copy.source(found, trials)


def _video(videos: object, number: int) -> str:
    names = list(videos) if isinstance(videos, list | np.ndarray) else []
    return "".join(map(str, np.ravel(names[number - 1]))) if number <= len(names) else ""


def _trials(copy: Download, path: Path, subject: str, classify: Classify) -> Iterator[Trial]:
    variables = load_variables(path)
    signals = copy.variable(variables, "joined_data", path)
    ratings = copy.variable(variables, "labels_selfassessment", path)
    counts = [len(cells) if isinstance(cells, list) else 0 for cells in (signals, ratings)]
    if counts[0] != counts[1] or not counts[0]:
        found = f"{counts[0]} of signals and {counts[1]} of ratings"
        raise copy.unexpected(path, "a cell of signals and of ratings for each trial", found)
    for number, (signal, row) in enumerate(zip(signals, ratings, strict=True), start=1):
        place = f"{path.name}, trial {number}"
        if signal is None or np.size(signal) <= 17 * _BASELINE_SAMPLES:
            copy.notices.add("Left out trials that hold no EEG", place)
            continue
        signal = copy.array(signal, place, samples=None, channels=17).T
        is_rated = row is not None and np.size(row) > 0
        if not (label := classify(copy.array(row, place, ratings=12) if is_rated else [], place)):
            continue
        recording = copy.recording(signal[:, _BASELINE_SAMPLES:], _CHANNELS, _SFREQ, path)
        if np.isnan(recording.signal).all():
            copy.notices.add("Left out trials that hold no EEG", place)
            continue
        if copy.options.subtract_baseline:
            baseline = copy.recording(signal[:, :_BASELINE_SAMPLES], _CHANNELS, _SFREQ, path)
            recording = without_baseline(recording, baseline, place)
        session = "1" if number <= _SHORT_VIDEOS else "2"
        if session == "2" and copy.options.sessions is None:
            copy.notices.add("The long videos are session 2; --sessions 1 leaves them out")
        context = Context(_video(variables.get("VideoIDs"), number))
        yield Trial(recording, subject, session, str(number), label, place, context=context)
