"""Scorers that judge on validation rows, because a network overfits its training rows."""

import numpy as np
import torch

from eegprism.channels.problem import Scorer, Subset
from eegprism.classifiers.classifier import Classifier, fit_classifier
from eegprism.classifiers.reduction import fit_reduction, reduce
from eegprism.core.errors import InputError
from eegprism.data.splits import Role, Split
from eegprism.stats.scores import balanced_accuracy, brier_score

_COMPONENTS = 4
_BOOSTING = Classifier("adaboost", grid={"estimators": [50], "rate": [0.5]})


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
            true = self.labels[self.split.validation]
            given = self.probabilities(subset, "validation")
            brier = brier_score(true, given)
            self._judged[subset] = balanced_accuracy(true, given.argmax(axis=1)), -brier
        return self._judged[subset]


class BoostedScorer(ValidatedScorer):
    """PCA once per channel, then AdaBoost for each subset of ``(window, channel, feature)``."""

    def __init__(self, embeddings: np.ndarray, labels: np.ndarray, split: Split) -> None:
        super().__init__(embeddings.shape[1], labels, split)
        state = fit_reduction(embeddings[split.train], _COMPONENTS, kernel=False)
        self.reduced = reduce(state, torch.tensor(embeddings)).numpy()

    def probabilities(self, subset: Subset, role: Role) -> np.ndarray:
        train = self.split.train if role == "validation" else self.split.fitted
        values, nothing = self.reduced[:, subset], train[:0]
        classes = self.labels.max() + 1
        fitted, _ = fit_classifier(
            _BOOSTING, values, self.labels, classes, Split(train, nothing, nothing)
        )
        return fitted.predict(values[self.split.roles()[role]])
