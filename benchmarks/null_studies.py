"""How often each test against chance rejects a true null: ``python -m benchmarks.null_studies``.

The features are simulated: people differ, trials differ, windows of a trial resemble each other,
and nothing follows the label. A nearest-centroid classifier makes the refits quick.
"""

import argparse

import numpy as np
import pandas as pd

from eegprism.data.splits import Protocol, Splitter
from eegprism.evaluation.permutation import permutation_p
from eegprism.metrics.resampling import Bootstrap

FEATURES, WINDOWS = 8, 4
# People, trials each, protocol, and whether each person has one label.
DESIGNS = {
    "across people": (12, 4, "cross-subject", False),
    "patients and controls": (20, 1, "cross-subject", True),
    "within one person": (1, 24, "within-subject", False),
}


def null_study(seed: int, people: int, each: int, protocol: str, per_person: bool):
    rng = np.random.default_rng(seed)
    person = np.repeat(np.arange(people), each)
    classes = person % 2 if per_person else np.arange(people * each) % 2
    names = {"subject": person, "session": 1, "trial": np.arange(len(person)), "label": classes}
    trials = pd.DataFrame(names).astype(str)
    trial_of = np.repeat(np.arange(len(trials)), WINDOWS)
    x = sum(
        rng.standard_normal((unit.max() + 1, FEATURES))[unit]
        for unit in (person[trial_of], trial_of, np.arange(len(trial_of)))
    )
    splitting = Protocol(protocol, folds=4, validation_share=0, seed=seed)
    splits = Splitter(trials, trial_of, splitting, "The null study").outer()

    def refit(index: int, labels: np.ndarray) -> np.ndarray:
        train, test = splits[index].train, splits[index].test
        first, second = (x[train[labels[train] == label]].mean(axis=0) for label in (0, 1))
        return ((x[test] - (first + second) / 2) @ (second - first) > 0).astype(int)

    ids, labels = trials.iloc[trial_of], classes[trial_of]
    tested = np.concatenate([split.test for split in splits])
    right = np.concatenate([refit(index, labels) for index in range(len(splits))]) == labels[tested]
    bootstrap = Bootstrap(ids, splitting.per_person)
    approximate = bootstrap.estimate(bootstrap.scores(ids.iloc[tested], right)).p_above(0.5)
    return permutation_p(refit, ids, labels, splits, seed), approximate


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=1000)
    count = parser.parse_args().studies
    for name, design in DESIGNS.items():
        exact, rough = (np.array([null_study(s, *design) for s in range(count)]) <= 0.05).sum(
            axis=0
        )
        print(
            f"{name}: of {count}, permutation rejects {exact} and approximate {rough}", flush=True
        )
