"""How often ``apply`` warns of real new people: ``python -m benchmarks.input_check DATA``.

Each trial is given, as a recording, to the summary of the fold that tests its person. It is given
as it is, and with each of a few faults.
"""

import argparse
import logging
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.signal import butter, sosfiltfilt

import eegprism
from benchmarks.real_tasks import TASKS
from eegprism.data.signal_summary import SignalSummary

FOLDS = 5


def one_channel(windows: np.ndarray, gain: float) -> np.ndarray:
    return windows * np.r_[gain, np.ones(windows.shape[1] - 1)][:, None]


# Each fault, and the word of the warning that it should get.
FAULTS: dict[str, tuple[Callable[[np.ndarray], np.ndarray], str]] = {
    "as it is": (lambda x: x, "unlike"),
    "times 10": (lambda x: x * 10, "amplitude"),
    "a tenth": (lambda x: x / 10, "amplitude"),
    "cut at 20 Hz": (lambda x: sosfiltfilt(butter(4, 20, fs=128, output="sos"), x), "spectrum"),
    "one channel times 10": (lambda x: one_channel(x, 10), "A channel"),
}


def shares(path: Path, options: dict[str, str]) -> dict[str, float]:
    found = defaultdict(list)
    for fold in range(FOLDS):
        data = eegprism.EEGDataModule(
            eegprism.render.Raw(), path, folds=FOLDS, fold=fold, **options
        )
        windows, test = data.windows, data.split.test
        summary = SignalSummary.of(windows, data.split.train)
        for trial in np.unique(windows.trial_of[test]):
            signals = windows.signals(test[windows.trial_of[test] == trial])
            found["windows with artefacts"] += map(summary.has_artefacts, signals)
            facts = np.arange(len(signals)), windows.channels, windows.preprocessing
            for name, (change, word) in FAULTS.items():
                found[name].append(word in " ".join(summary.warnings(change(signals), *facts)))
    return {name: float(np.mean(hits)) for name, hits in found.items()}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--tasks", nargs="+", default=[task for task in TASKS if task != "eyes"])
    given = parser.parse_args()
    logging.getLogger("eegprism").setLevel(logging.ERROR)
    for task in given.tasks:
        found = shares(given.data / TASKS[task][0], TASKS[task][1])
        print(task, *(f"{name}: {share:.1%}" for name, share in found.items()), sep=" | ")
