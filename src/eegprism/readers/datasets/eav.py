"""EAV (Lee et al., 2024): ``subjectN/EEG/subjectN_eeg.mat``, beside its ``_label.mat``."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from eegprism.core.errors import InputError
from eegprism.readers.datasets.layout import (
    Headset,
    choose_category,
    matching,
    note_missing,
    one_each,
    shaped,
    unexpected,
    variable,
)
from eegprism.readers.formats.matlab import load_variables
from eegprism.readers.notices import Notices
from eegprism.readers.trial import ReadOptions, Source, Trial

KIND = "EAV"

_HEADSET = Headset(
    "Fp1 Fp2 F7 F3 Fz F4 F8 FC5 FC1 FC2 FC6 T7 C3 Cz C4 T8 "
    "CP5 CP1 CP2 CP6 P7 P3 Pz P4 P8 PO9 O1 Oz O2 PO10",
    sfreq=500.0,
)
# The one-hot labels have two rows for each emotion, in the order of _TASKS.
_EMOTIONS = ("neutral", "sadness", "anger", "happiness", "calmness")
_TASKS = ("listening", "speaking")
_SIGNALS, _LABELS = r"subject(\d+)_eeg\.mat", r"subject(\d+)_eeg_label\.mat"


def find(files: list[Path]) -> list[Path]:
    return list(matching(files, _SIGNALS))


def open_files(found: list[Path], name: str, options: ReadOptions) -> Source:
    task = choose_category(KIND, options, ["emotion", *_TASKS])
    notices = Notices()
    if task in _TASKS:
        notices.add(f"Kept only the trials spent {task}, which are half of EAV")
    beside = [path for folder in {path.parent for path in found} for path in folder.iterdir()]
    signals, labels = _by_subject(found, _SIGNALS), _by_subject(beside, _LABELS)
    for subject in sorted(signals.keys() - labels.keys()):
        notices.add("Left out people whose _eeg_label.mat is missing", signals.pop(subject).name)
    if not signals:
        raise InputError(
            f"{found[0]} has no {found[0].stem}_label.mat beside it. Download the label files too."
        )
    note_missing(KIND, "people", range(1, 43), signals, notices)

    def trials() -> Iterator[Trial]:
        for subject, path in signals.items():
            yield from _trials(path, labels[subject], str(subject), task, options, notices)

    return Source(KIND, name, (*signals.values(), *labels.values()), trials, notices.lines)


def _by_subject(files: list[Path], pattern: str) -> dict[int, Path]:
    return one_each(KIND, ((int(m[1]), path) for path, m in matching(files, pattern).items()))


def _trials(
    path: Path, label_path: Path, subject: str, task: str, options: ReadOptions, notices: Notices
) -> Iterator[Trial]:
    one_hot = variable(load_variables(label_path), "label", label_path, KIND)
    one_hot = shaped(one_hot, {"classes": 10, "trials": None}, label_path, KIND)
    wrong = np.flatnonzero(np.count_nonzero(one_hot, axis=0) != 1)
    if len(wrong):
        found = f"{one_hot[:, wrong[0]].tolist()} for trial {wrong[0] + 1}"
        raise unexpected(label_path, KIND, "one class for each trial", found)
    variables = load_variables(path)
    signals = variable(variables, "seg1" if "seg1" in variables else "seg", path, KIND)
    axes = {"samples": None, "channels": 30, "trials": one_hot.shape[1]}
    signals = shaped(signals, axes, path, KIND)
    for index, row in enumerate(one_hot.argmax(axis=0)):
        if task in ("emotion", _TASKS[row % 2]):
            recording = _HEADSET.recording(signals[:, :, index].T, path, options, notices)
            place = f"{path.name}, trial {index + 1}"
            yield Trial(recording, subject, "1", str(index + 1), _EMOTIONS[row // 2], place)
