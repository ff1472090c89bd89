"""One scorer from those of several people, so that they choose one set of channels together."""

from collections.abc import Sequence

import numpy as np

from eegprism.channels.problem import Scorer, Subset


class PooledScorer(Scorer):
    """Each person counts equally. Predictions are joined in the people's order."""

    def __init__(self, scorers: Sequence[Scorer]) -> None:
        self.scorers = scorers
        self.count, self.random_draws = scorers[0].count, scorers[0].random_draws

    def accuracy(self, subset: Subset) -> float:
        return float(np.mean([scorer.accuracy(subset) for scorer in self.scorers]))

    def merit(self, subset: Subset) -> float:
        return float(np.mean([scorer.merit(subset) for scorer in self.scorers]))

    def merits_without(self, subset: Subset) -> np.ndarray:
        return np.mean([scorer.merits_without(subset) for scorer in self.scorers], axis=0)

    def predict(self, subset: Subset) -> np.ndarray:
        return np.concatenate([scorer.predict(subset) for scorer in self.scorers])

    def predict_finalist(self, subset: Subset) -> np.ndarray:
        return np.concatenate([scorer.predict_finalist(subset) for scorer in self.scorers])

    def attributions(self) -> np.ndarray:
        return np.mean([scorer.attributions() for scorer in self.scorers], axis=0)
