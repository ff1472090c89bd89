"""``EEGClassifier`` beside pyRiemann in scikit-learn: ``python -m benchmarks.estimator DATA``.

Both get the same trials of 4 s, filtered from 1 to 45 Hz, the same five folds of people, and one
thread. Neither is told the people in ``fit``, as in a plain call.
"""

import argparse
import time
from itertools import product
from pathlib import Path

import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedGroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits

import eegprism
from benchmarks.real_tasks import TASKS


def trials(
    path: Path, options: dict[str, str]
) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[str]]:
    windows = eegprism.EEGDataModule(eegprism.render.Raw(), path, hop=4, **options).windows
    rows = np.arange(len(windows))
    return windows.signals(rows), windows.labels, windows.people, list(windows.channels)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--tasks", nargs="+", default=[task for task in TASKS if task != "horror"])
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3], help="of the folds")
    given = parser.parse_args()
    for seed, task in product(given.seeds, given.tasks):
        X, y, people, names = trials(given.data / TASKS[task][0], TASKS[task][1])
        logistic = LogisticRegression(class_weight="balanced", max_iter=1000)
        rivals = {
            "prism": eegprism.EEGClassifier("prism", sfreq=128, ch_names=names),
            "pyRiemann": make_pipeline(Covariances("oas"), TangentSpace(), logistic),
        }
        folds = StratifiedGroupKFold(5, shuffle=True, random_state=seed)
        for name, rival in rivals.items():
            with threadpool_limits(1):
                start = time.perf_counter()
                scores = cross_val_score(
                    rival, X.astype(float), y, groups=people, cv=folds, scoring="balanced_accuracy"
                )
            seconds = time.perf_counter() - start
            score = f"{scores.mean():.3f} in {seconds:.1f} s"
            print(f"seed {seed}, {task}, {len(X)} trials, {name}: {score}", flush=True)
