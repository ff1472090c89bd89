"""DREAMER (Katsigiannis and Ramzan, 2018): everyone in one file, ``DREAMER.mat``."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from eegprism.readers.datasets.layout import (
    EMOTIV_CHANNELS,
    Classify,
    Download,
    matching,
    without_baseline,
)
from eegprism.readers.formats.matlab import load_variables
from eegprism.readers.trial import Context, Recording, Source, Trial

KIND = "DREAMER"

_RATINGS = ("valence", "arousal", "dominance")
_CHANNELS, _SFREQ = EMOTIV_CHANNELS, 128.0


def find(files: list[Path]) -> list[Path]:
    return list(matching(files, r"dreamer\.mat"))


def open_files(found: list[Path], copy: Download) -> Source:
    path = copy.one_each((KIND, path) for path in found)[KIND]
    classify = copy.choose_rating(_RATINGS, top=5)

    def trials() -> Iterator[Trial]:
        study = copy.variable(load_variables(path), "DREAMER", path)
        _check_headset(copy, study, path)
        people = _people(copy.variable(study, "Data", path))
        copy.note_missing("people", range(1, 24), range(1, len(people) + 1))
        for number, person in enumerate(people, start=1):
            yield from _trials(copy, person, str(number), path, classify)

    return copy.source([path], trials)


def _check_headset(copy: Download, study: Any, path: Path) -> None:
    names = np.ravel(copy.variable(study, "EEG_Electrodes", path))
    channels = " ".join(str(name).strip() for name in names)
    sfreq = copy.variable(study, "EEG_SamplingRate", path)
    if channels != _CHANNELS or not np.array_equal(sfreq, _SFREQ):
        raise copy.unexpected(path, f"{_CHANNELS} at {_SFREQ:g} Hz", f"{channels} at {sfreq} Hz")


def _people(cells: Any) -> list[Any]:
    """pymatreader gives a cell of structs as a list of dicts, or as one dict of lists."""
    if not isinstance(cells, dict):
        return list(cells) if isinstance(cells, list) else [cells]
    if not isinstance(cells.get("EEG"), list):
        return [cells]
    return [dict(zip(cells, each, strict=True)) for each in zip(*cells.values(), strict=True)]


def _trials(
    copy: Download, person: Any, subject: str, path: Path, classify: Classify
) -> Iterator[Trial]:
    whose = f"{path.name}, person {subject}"
    scores = [copy.variable(person, f"Score{name.title()}", whose) for name in _RATINGS]
    ratings = np.column_stack([copy.array(each, whose, ratings=18) for each in scores])

    def clip(part: str, index: int) -> Recording:
        clips = copy.variable(copy.variable(person, "EEG", whose), part, whose)
        if not isinstance(clips, list) or len(clips) != len(ratings):
            found = f"{len(clips)}" if isinstance(clips, list) else f"a {type(clips).__name__}"
            raise copy.unexpected(whose, f"18 cells in EEG.{part}", found)
        signal = copy.array(clips[index], whose, samples=None, channels=14)
        return copy.recording(signal.T, _CHANNELS, _SFREQ, path)

    for index, row in enumerate(ratings):
        number, place = str(index + 1), f"{whose}, trial {index + 1}"
        if label := classify(row, place):
            recording = clip("stimuli", index)
            if copy.options.subtract_baseline:
                recording = without_baseline(recording, clip("baseline", index), place)
            yield Trial(recording, subject, "1", number, label, place, context=Context(number))
