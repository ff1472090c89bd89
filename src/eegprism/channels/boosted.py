"""Scoring subsets by boosting on per-channel embeddings."""

import numpy as np
import torch

from eegprism.channels.problem import Subset
from eegprism.channels.validated import ValidatedScorer
from eegprism.classifiers.classifier import Classifier, fit_classifier
from eegprism.classifiers.reduction import fit_reduction, reduce
from eegprism.data.splits import Role, Split

_COMPONENTS = 4
_BOOSTING = Classifier("adaboost", grid={"estimators": [50], "rate": [0.5]})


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
