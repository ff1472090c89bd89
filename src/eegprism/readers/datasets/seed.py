"""SEED (Zheng and Lu, 2015): ``<subject>_<date>.mat`` of signals or features, and ``label.mat``."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from eegprism.readers.datasets import seed_files
from eegprism.readers.datasets.layout import Download, matching
from eegprism.readers.formats.matlab import load_variables
from eegprism.readers.notices import some_of
from eegprism.readers.text import natural_key
from eegprism.readers.trial import Source, Trial

KIND = "SEED"

_CLASSES = {-1: "negative", 0: "neutral", 1: "positive"}
_PUBLISHED_LABELS = (1, 0, -1, -1, 0, 1, -1, 0, 1, 1, 0, -1, 0, 1, -1)


def find(files: list[Path]) -> list[Path]:
    return [path for path in seed_files.eeg_files(files) if seed_files.session_folder(path) is None]


def open_files(found: list[Path], copy: Download) -> Source:
    copy.choose_category()
    found = seed_files.files_to_read(found, copy)
    matches = matching(found, seed_files.FILE_NAME)
    by_date = copy.one_each((match.groups(), path) for path, match in matches.items())
    counts: Counter[str] = Counter()
    sessions = {}
    for subject, date in sorted(by_date, key=natural_key):
        counts[subject] += 1
        sessions[subject, str(counts[subject])] = by_date[subject, date]
    if all(subject.isdigit() for subject in counts):
        copy.note_missing("people", range(1, 16), map(int, counts))
    if incomplete := [subject for subject, count in counts.items() if count != 3]:
        copy.notices.add(
            f"SEED has three sessions a person, and this copy does not for {some_of(incomplete)}. "
            "The files found are numbered by date"
        )
    label_files = list(matching(found[0].parent.iterdir(), r"label\.mat"))
    if not label_files:
        copy.notices.add("There is no label.mat, so SEED's published order of labels was used")

    def trials() -> Iterator[Trial]:
        labels = _labels(copy, label_files[0]) if label_files else _PUBLISHED_LABELS
        classes = [_CLASSES[label] for label in labels]
        for ids, path in sessions.items():
            yield from seed_files.session_trials(copy, path, ids, classes)

    return copy.source([*sessions.values(), *label_files], trials, 15 * len(sessions))


def _labels(copy: Download, path: Path) -> tuple[int, ...]:
    labels = copy.array(copy.variable(load_variables(path), "label", path), path, labels=15)
    if not np.isin(labels, list(_CLASSES)).all():
        raise copy.unexpected(path, "labels of -1, 0 and 1", labels.tolist())
    return tuple(map(int, labels))
