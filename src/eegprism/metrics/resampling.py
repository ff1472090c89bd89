"""Intervals and approximate tests, by resampling people or trials and never windows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

# Folds train on each other's test data. Under the null this makes every pair of people count
# twice, so the variance is up to double what resampling the test scores shows.
_SHARED_TRAINING = 2.0
_DRAWS = 2000
_ENOUGH_PEOPLE = 5


@dataclass(frozen=True)
class Estimate:
    """A balanced accuracy, or a difference of two, with its widened standard error."""

    value: float
    error: float
    freedom: int

    def interval(self, lowest: float = 0.0) -> list[float]:
        reach = float(stats.t.ppf(0.975, self.freedom)) * self.error
        return [max(lowest, self.value - reach), min(1.0, self.value + reach)]

    def p_above(self, null: float) -> float:
        return float(stats.t.sf((self.value - null) / self.error, self.freedom))


class Bootstrap:
    """One set of redraws of the units in ``ids``, shared by every score so that they pair up.

    Units are people; with too few for that and models of their own, trials. Units that have one
    label each are redrawn within their class.
    """

    def __init__(self, ids: pd.DataFrame, per_person_models: bool) -> None:
        by_trial = per_person_models and ids["subject"].nunique() < _ENOUGH_PEOPLE
        self.unit_name = "trials" if by_trial else "people"
        self._columns = ["subject", "session", "trial"] if by_trial else ["subject"]
        self._units = pd.MultiIndex.from_frame(ids[self._columns]).unique()
        self._classes = pd.Index(sorted(set(ids["label"])))
        self.chance = 1 / len(self._classes)
        holds = self._counts(self._cells(ids), None) > 0
        strata = holds.argmax(axis=1) if (holds.sum(axis=1) == 1).all() else holds[:, 0] * 0
        rng = np.random.default_rng(0)
        self._weights = np.ones((1 + _DRAWS, len(self._units)))  # the first is the data itself
        for members in (np.flatnonzero(strata == stratum) for stratum in np.unique(strata)):
            even = np.full(len(members), 1 / len(members))
            self._weights[1:, members] = rng.multinomial(len(members), even, _DRAWS)
        self._freedom = max(1, len(self._units) - len(np.unique(strata)))
        # Even a perfect score leaves a doubt of about half a trial.
        self._least_error = 0.5 / len(ids[["subject", "session", "trial"]].drop_duplicates())

    def scores(self, ids: pd.DataFrame, correct: np.ndarray) -> np.ndarray:
        """``(1 + draw)`` balanced accuracies, the first of the data itself."""
        cells = self._cells(ids)
        totals = self._weights @ self._counts(cells, None)
        hits = self._weights @ self._counts(cells, correct)
        return (hits / np.maximum(totals, 1)).sum(-1) / np.maximum((totals > 0).sum(-1), 1)

    def estimate(self, scores: np.ndarray) -> Estimate:
        """Summarise ``scores``, or the difference of two such."""
        variance = scores[1:].var() * len(self._units) / self._freedom
        error = max((_SHARED_TRAINING * variance) ** 0.5, self._least_error)
        return Estimate(float(scores[0]), float(error), self._freedom)

    def _cells(self, ids: pd.DataFrame) -> np.ndarray:
        unit = self._units.get_indexer(pd.MultiIndex.from_frame(ids[self._columns]))
        return unit * len(self._classes) + self._classes.get_indexer(ids["label"])

    def _counts(self, cells: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
        shape = (len(self._units), len(self._classes))
        return np.bincount(cells, weights, minlength=shape[0] * shape[1]).reshape(shape)


def holm(p_values: dict[str, float]) -> dict[str, float]:
    """Holm's correction for the number of tests."""
    adjusted, floor = {}, 0.0
    for rank, name in enumerate(sorted(p_values, key=p_values.__getitem__)):
        adjusted[name] = floor = min(1.0, max(floor, (len(p_values) - rank) * p_values[name]))
    return adjusted
