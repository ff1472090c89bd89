"""EAV (Lee et al., 2024): ``subjectN/EEG/subjectN_eeg.mat``, beside its ``_label.mat``."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from eegprism.core.errors import InputError
from eegprism.readers.datasets.layout import Download, matching
from eegprism.readers.formats.matlab import load_variables
from eegprism.readers.trial import Source, Trial

KIND = "EAV"

_CHANNELS = (
    "Fp1 Fp2 F7 F3 Fz F4 F8 FC5 FC1 FC2 FC6 T7 C3 Cz C4 T8 "
    "CP5 CP1 CP2 CP6 P7 P3 Pz P4 P8 PO9 O1 Oz O2 PO10"
)
_SFREQ = 500.0
# The one-hot labels have two rows for each emotion, in the order of _TASKS.
_EMOTIONS = ("neutral", "sadness", "anger", "happiness", "calmness")
_TASKS = ("listening", "speaking")
_SIGNALS, _LABELS = r"subject(\d+)_eeg\.mat", r"subject(\d+)_eeg_label\.mat"


def find(files: list[Path]) -> list[Path]:
    return list(matching(files, _SIGNALS))


def open_files(found: list[Path], copy: Download) -> Source:
    task = copy.choose_category(["emotion", *_TASKS])
    if task in _TASKS:
        copy.notices.add(f"Kept only the trials spent {task}, which are half of EAV")
    beside = [path for folder in {path.parent for path in found} for path in folder.iterdir()]
    signals, labels = _by_subject(copy, found, _SIGNALS), _by_subject(copy, beside, _LABELS)
    for subject in sorted(signals.keys() - labels.keys()):
        unlabelled = signals.pop(subject)
        copy.notices.add("Left out people whose _eeg_label.mat is missing", unlabelled.name)
    if not signals:
        raise InputError(
            f"{found[0]} has no {found[0].stem}_label.mat beside it. Download the label files too."
        )
    copy.note_missing("people", range(1, 43), signals)

    def trials() -> Iterator[Trial]:
        for subject, path in signals.items():
            yield from _trials(copy, path, labels[subject], str(subject), task)

    return copy.source([*signals.values(), *labels.values()], trials)


def _by_subject(copy: Download, files: list[Path], pattern: str) -> dict[int, Path]:
    return copy.one_each((int(match[1]), path) for path, match in matching(files, pattern).items())


def _trials(copy: Download, path: Path, labels: Path, subject: str, task: str) -> Iterator[Trial]:
    one_hot = copy.variable(load_variables(labels), "label", labels)
    one_hot = copy.array(one_hot, labels, classes=10, trials=None)
    wrong = np.flatnonzero(np.count_nonzero(one_hot, axis=0) != 1)
    if len(wrong):
        found = f"{one_hot[:, wrong[0]].tolist()} for trial {wrong[0] + 1}"
        raise copy.unexpected(labels, "one class for each trial", found)
    variables = load_variables(path)
    signals = copy.variable(variables, "seg1" if "seg1" in variables else "seg", path)
    signals = copy.array(signals, path, samples=None, channels=30, trials=one_hot.shape[1])
    for index, row in enumerate(one_hot.argmax(axis=0)):
        if task in ("emotion", _TASKS[row % 2]):
            recording = copy.recording(signals[:, :, index].T, _CHANNELS, _SFREQ, path)
            place = f"{path.name}, trial {index + 1}"
            yield Trial(recording, subject, "1", str(index + 1), _EMOTIONS[row // 2], place)
