"""Scorers that judge on validation rows, because a network overfits its training rows."""

import numpy as np

from eegprism.channels.problem import Scorer, Subset
from eegprism.core.errors import InputError
from eegprism.data.splits import Role, Split
from eegprism.stats.scores import balanced_accuracy, brier_score


class ValidatedScorer(Scorer):
    """A subclass gives ``probabilities``; the merit is minus the Brier score."""

    def __init__(self, count: int, labels: np.ndarray, split: Split) -> None:
        if not len(split.validation):
            raise InputError(
                "Choosing channels with a network needs validation rows, and there are none. "
                "Raise the recipe's validation_share, or use more data."
            )
        self.count, self.labels, self.split = count, labels, split
        self._judged: dict[Subset, tuple[float, float]] = {}

    def probabilities(self, subset: Subset, role: Role) -> np.ndarray:
        """``(row, class)`` for the ``validation`` or the ``test`` rows."""
        raise NotImplementedError

    def accuracy(self, subset: Subset) -> float:
        return self._judge(subset)[0]

    def merit(self, subset: Subset) -> float:
        return self._judge(subset)[1]

    def predict(self, subset: Subset) -> np.ndarray:
        return self.probabilities(subset, "test").argmax(axis=1)

    def _judge(self, subset: Subset) -> tuple[float, float]:
        if subset not in self._judged:
            true, given = (
                self.labels[self.split.validation],
                self.probabilities(subset, "validation"),
            )
            brier = brier_score(true, given)
            self._judged[subset] = balanced_accuracy(true, given.argmax(axis=1)), -brier
        return self._judged[subset]
