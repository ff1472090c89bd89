"""Random labels that respect the grouping, and the exact test that refits on them."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from eegprism.data.splits import Split
from eegprism.stats.grouping import TRIAL_COLUMNS, has_one_label
from eegprism.stats.scores import balanced_accuracy

PERMUTATIONS = 199
_ENOUGH_EXCEEDING = 20  # by then the p-value is at least 0.1, and more draws change nothing

# Takes the index of a split and every window's label; returns the classes of its test rows.
Refit = Callable[[int, np.ndarray], np.ndarray]


class Relabeller:
    """Shuffles labels among a person's trials, and among the people who have one label.

    Where ``ids`` has a ``block`` column, the trials of one block move together.

    Folds were balanced on the true labels, and unbalanced folds score lower by themselves. So with
    ``splits`` labels only move between units that are tested together, where that leaves room.
    """

    def __init__(self, ids: pd.DataFrame, labels: np.ndarray, splits: Sequence[Split] = ()) -> None:
        single = ids["subject"].map(has_one_label(ids)).to_numpy(bool)
        people = pd.factorize(ids["subject"])[0] + 1
        whole = ["block"] if "block" in ids else TRIAL_COLUMNS
        trials = ids.groupby(whole, sort=False).ngroup().to_numpy()
        units = np.where(single, -people, trials)
        _, first, self._unit_of = np.unique(units, return_index=True, return_inverse=True)
        self._labels = labels[first]
        people = np.where(single, 0, people)[first]  # those with one label form one pool
        tested_in = np.zeros(len(ids), int)
        for number, split in enumerate(splits, start=1):
            tested_in[split.test] = number
        blocks = people * (len(splits) + 1) + tested_in[first]
        mixed = pd.Series(self._labels).groupby(blocks).transform("nunique") > 1
        self._blocks = blocks if mixed.mean() >= 0.5 else people

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        labels = np.empty_like(self._labels)
        shuffled = np.lexsort((rng.random(len(labels)), self._blocks))
        labels[np.argsort(self._blocks, kind="stable")] = self._labels[shuffled]
        return labels[self._unit_of]


def permutation_p(
    refit: Refit, ids: pd.DataFrame, labels: np.ndarray, splits: Sequence[Split], seed: int
) -> float:
    """How often refitting every fold on shuffled labels scores as well as on the true ones.

    It stops early once the answer is plainly "often" (Besag and Clifford, 1991).
    """
    tested = np.concatenate([split.test for split in splits])

    def score(given: np.ndarray) -> float:
        predicted = np.concatenate([refit(index, given) for index in range(len(splits))])
        return balanced_accuracy(given[tested], predicted)

    observed, exceeding = score(labels), 0
    relabeller, rng = Relabeller(ids, labels, splits), np.random.default_rng(seed)
    for draws in range(1, PERMUTATIONS + 1):
        exceeding += score(relabeller.draw(rng)) >= observed - 1e-12
        if exceeding == _ENOUGH_EXCEEDING:
            return exceeding / draws
    return (exceeding + 1) / (PERMUTATIONS + 1)
