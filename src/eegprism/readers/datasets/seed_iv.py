"""SEED-IV (Zheng et al., 2019): ``<session>/<subject>_<date>.mat`` of signals or features."""

from collections.abc import Iterator
from pathlib import Path

from eegprism.readers.datasets import seed_files
from eegprism.readers.datasets.layout import Download
from eegprism.readers.text import natural_key
from eegprism.readers.trial import Source, Trial

KIND = "SEED-IV"

_CLASSES = ("neutral", "sad", "fear", "happy")
_LABELS = {
    "1": (1, 2, 3, 0, 2, 0, 0, 1, 0, 1, 2, 1, 1, 1, 2, 3, 2, 2, 3, 3, 0, 3, 0, 3),
    "2": (2, 1, 3, 0, 0, 2, 0, 2, 3, 3, 2, 3, 2, 0, 1, 1, 2, 1, 0, 3, 0, 1, 3, 1),
    "3": (1, 2, 2, 1, 3, 3, 3, 1, 1, 2, 1, 0, 2, 3, 3, 0, 2, 3, 0, 0, 2, 0, 1, 0),
}


def find(files: list[Path]) -> list[Path]:
    return [path for path in seed_files.eeg_files(files) if seed_files.session_folder(path)]


def open_files(found: list[Path], copy: Download) -> Source:
    copy.choose_category()
    found = seed_files.files_to_read(found, copy)
    keyed = (((path.stem.split("_")[0], seed_files.session_folder(path)), path) for path in found)
    sessions = copy.one_each(keyed)
    expected = (f"{session}/{subject}" for subject in range(1, 16) for session in _LABELS)
    present = (f"{session}/{subject}" for subject, session in sessions)
    copy.note_missing("files (session/person)", expected, present)

    def trials() -> Iterator[Trial]:
        for ids in sorted(sessions, key=natural_key):
            classes = [_CLASSES[label] for label in _LABELS[ids[1]]]
            yield from seed_files.session_trials(copy, sessions[ids], ids, classes)

    return copy.source(found, trials, 24 * len(found))
