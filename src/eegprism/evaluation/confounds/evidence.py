"""What every check starts from: a procedure's folds, and its predictions for their test rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from eegprism.data.splits import Split
from eegprism.records.results import ChanceTest
from eegprism.runs.devices import choose_device
from eegprism.stats.grouping import TRIAL_COLUMNS, has_one_label
from eegprism.stats.resampling import Bootstrap, Estimate
from eegprism.stats.scores import balanced_weights, codes, scoring_weights
from eegprism.training.experiment import Experiment
from eegprism.training.model import Model, load_model

# Of the variance of the labels. With less, a control rests on a few odd trials or people.
_LEAST_CONTRAST = 0.3


@dataclass(frozen=True)
class FoldProcedure:
    """What one fold ships: a method, on some ``channels`` or on all, fitted on a ``split``."""

    method: Experiment
    split: Split
    channels: Sequence[str] | None = None
    checkpoint: Path | None = None

    def model(self, experiment: Experiment) -> Model:
        """The one that was scored: as it was saved, or else fitted again in the same way."""
        if self.checkpoint is None:
            return experiment.fit(self.split).model
        return load_model(self.checkpoint).to(choose_device(experiment.device))

    def experiment(self) -> Experiment:
        """Made when needed, since on fewer channels it holds its features in memory."""
        return self.method.on_channels(self.channels) if self.channels else self.method

    def trials(self, rows: np.ndarray) -> np.ndarray:
        return np.unique(self.method.windows.trial_of[rows])


@dataclass(frozen=True)
class Control:
    """The ``score`` with a confound held equal or taken away, and the ``loss`` from doing that."""

    score: Estimate
    loss: Estimate
    is_confirmed: bool = True  # False if a second control left nothing standing


@dataclass(frozen=True)
class Evidence:
    """``predictions`` has the test windows of the ``folds``. Arrays here have a row per trial."""

    folds: Sequence[FoldProcedure]
    predictions: pd.DataFrame

    @property
    def experiment(self) -> Experiment:
        """For what all the folds share: the trials, the classes and the protocol."""
        return self.folds[0].method

    @property
    def trials(self) -> pd.DataFrame:
        return self.experiment.windows.trials

    @property
    def knows_people(self) -> bool:
        return self.experiment.protocol.tests_known_people

    @cached_property
    def labels(self) -> np.ndarray:
        return codes(self.trials["label"], self.experiment.windows.classes)

    @cached_property
    def people(self) -> np.ndarray:
        return pd.factorize(self.trials["subject"])[0]

    @cached_property
    def bootstrap(self) -> Bootstrap:
        return self.experiment.bootstrap(self.predictions)

    @cached_property
    def test(self) -> ChanceTest:
        return self.test_of(self.predictions)

    @property
    def lead(self) -> float:
        return self.test["balanced_accuracy"] - self.test["chance"]

    def on_trials(self, is_kept: np.ndarray) -> "Evidence":
        kept = self.predictions[is_kept[self._trial_of(self.predictions)]]
        return replace(self, predictions=kept) if len(kept) else self

    def test_of(self, predictions: pd.DataFrame) -> ChanceTest:
        return self.bootstrap.against_chance(predictions, predictions["predicted"].to_numpy())

    def guess_from(self, features: np.ndarray | sparse.sparray) -> np.ndarray:
        """Each tested trial's score for each class, by ridge regression in the same folds."""
        table, one_hot = sparse.csr_array(features), np.eye(len(self.experiment.windows.classes))
        guesses = np.zeros((len(self.trials), len(one_hot)))
        for fold in self.folds:
            train, test = fold.trials(fold.split.fitted), fold.trials(fold.split.test)
            used = np.unique(table[train].indices)
            fitted, tested = (table[rows][:, used].toarray() for rows in (train, test))
            weights = balanced_weights(self.labels[train]) / len(train)
            centre, spread = weights @ fitted, fitted.std(axis=0) + 1e-6
            fitted, tested = (fitted - centre) / spread, (tested - centre) / spread
            weighted, penalty = fitted.T * weights, max(0.01, len(used) / len(train))
            covariance = weighted @ fitted + penalty * np.eye(len(used))
            slopes = np.linalg.solve(covariance, weighted @ one_hot[self.labels[train]])
            guesses[test] = (tested @ slopes).round(9)  # or rounding errors would break ties
        return guesses

    def test_guesses(self, guesses: np.ndarray) -> ChanceTest:
        """Of giving each window its trial's best guess."""
        names = np.array(self.experiment.windows.classes)[guesses.argmax(axis=1)]
        return self.test_of(
            self.predictions.assign(predicted=names[self._trial_of(self.predictions)])
        )

    def alone(self, features: np.ndarray | sparse.sparray) -> float:
        """What a confound scores by itself, without the EEG."""
        return self.test_guesses(self.guess_from(features))["balanced_accuracy"]

    def control(
        self,
        predictions: pd.DataFrame | None = None,
        held_equal: np.ndarray | None = None,
        drawn: np.ndarray | None = None,
    ) -> Control | None:
        """Score other ``predictions``, or compare trials with the columns ``held_equal``.

        ``drawn`` puts the trials in groups that are a sample, as clips are. The score's interval
        then resamples those beside the people. None if too little contrast is left to judge by.
        """
        table = self.predictions if predictions is None else predictions
        ids, products, squares, spent = self._partial_regression(table, held_equal)
        same_trials = self.predictions[np.isin(self._trial_of(self.predictions), ids.index)]
        _, plain_products, plain_squares, always_spent = self._partial_regression(same_trials, None)
        if squares.sum() <= _LEAST_CONTRAST * plain_squares.sum():
            return None
        chance = self.test["chance"]

        def scores(bootstrap: Bootstrap, above: np.ndarray, below: np.ndarray) -> np.ndarray:
            return chance + (1 - chance) * bootstrap.ratios(ids, above, below)

        usual = wider = self.bootstrap
        if drawn is not None:
            groups = pd.Series(drawn, pd.MultiIndex.from_frame(self.trials[TRIAL_COLUMNS]))
            wider = Bootstrap(self.predictions, self.knows_people, groups)
        score = wider.estimate(scores(wider, products, squares))
        loss = scores(usual, plain_products, plain_squares) - scores(usual, products, squares)
        # Each column that is held equal uses up one person with one label, or else one trial.
        is_between_people = has_one_label(ids).all()
        spare = (ids["subject"].nunique() if is_between_people else len(ids)) - spent
        error = score.error * ((spare + spent - always_spent) / max(spare, 1)) ** 0.5
        # Where a few people hold all the contrast, the interval may lean on no more than those.
        by_unit = np.bincount(usual.units_of(ids).clip(0), squares)
        effective = round(by_unit.sum() ** 2 / np.square(by_unit).sum())
        freedom = max(1, min(score.degrees_of_freedom, effective - 1, spare - 1))
        return Control(
            Estimate(score.value, max(error, score.error), freedom), usual.estimate(loss)
        )

    def _partial_regression(
        self, predictions: pd.DataFrame, held_equal: np.ndarray | None
    ) -> tuple[pd.DataFrame, np.ndarray, np.ndarray, int]:
        """Each trial's terms in the slope of the predicted class on the true one, and the rank.

        The slope is the sum of the first terms over that of the second. It is 0 at chance and 1 for
        a perfect score. With nothing held equal, it is the balanced accuracy on that scale.
        """
        classes = self.experiment.windows.classes
        one_hot, trial_of = np.eye(len(classes)), self._trial_of(predictions)
        people = self.people if self.bootstrap.within_people else np.zeros_like(self.people)
        weights = pd.Series(scoring_weights(self.labels[trial_of], people[trial_of]))
        shares = pd.DataFrame(one_hot[codes(predictions["predicted"], classes)])
        shares, roots = shares.groupby(trial_of).mean(), weights.groupby(trial_of).sum() ** 0.5
        trials, scale = shares.index.to_numpy(), roots.to_numpy()[:, None]
        columns = [indicators(people).toarray(), *([] if held_equal is None else [held_equal])]
        design = np.hstack(columns)[trials] * scale
        both = np.hstack([one_hot[self.labels[trials]], shares]) * scale
        slopes, _, rank, _ = np.linalg.lstsq(design, both)
        true, predicted = np.hsplit(both - design @ slopes, 2)
        ids = self.trials.iloc[trials].set_axis(trials)
        return ids, (true * predicted).sum(axis=1), np.square(true).sum(axis=1), int(rank)

    def _trial_of(self, predictions: pd.DataFrame) -> np.ndarray:
        trials, given = (
            pd.MultiIndex.from_frame(t[TRIAL_COLUMNS]) for t in (self.trials, predictions)
        )
        return trials.get_indexer(given)


def indicators(groups: np.ndarray | pd.Series) -> sparse.csr_array:
    """A column for each group, which is 1 for its trials."""
    numbers = pd.factorize(groups, use_na_sentinel=False)[0]
    return sparse.csr_array((np.ones(len(numbers)), (np.arange(len(numbers)), numbers)))


def smooth_curves(values: np.ndarray, knots: int) -> np.ndarray:
    """Columns that add up to any line through ``values`` that bends at evenly spread quantiles."""
    places = np.unique(np.nanquantile(values, np.linspace(0, 1, knots)))
    curves = [np.interp(values, places, heights) for heights in np.eye(len(places))]
    return np.nan_to_num(np.column_stack(curves))


def by_group(columns: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """The columns once for each group, and 0 outside it, so that each has its own slopes."""
    return np.hstack([columns * (groups == group)[:, None] for group in np.unique(groups)])
