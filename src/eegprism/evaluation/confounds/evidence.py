"""What every check starts from, and the rule by which it is flagged."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from eegprism.data.splits import Split
from eegprism.records.results import ConfoundCheck
from eegprism.stats.resampling import ALPHA, hits_by_chance
from eegprism.stats.scores import balanced_accuracy, balanced_weights, codes
from eegprism.training.experiment import Experiment

MOST = 0.5  # of the margin over chance
_LEAST_ALONE = 0.25  # of that margin; a confound that scores less cannot be what explains it


@dataclass(frozen=True)
class Predictions:
    """The predicted class of some of an experiment's windows."""

    rows: np.ndarray
    classes: np.ndarray

    def within(self, rows: np.ndarray) -> "Predictions":
        kept = np.isin(self.rows, rows)
        return Predictions(self.rows[kept], self.classes[kept])


@dataclass(frozen=True)
class Evidence:
    """A method's held-out ``predictions`` on ``splits``. A study's headline may beat chance."""

    experiment: Experiment
    splits: Sequence[Split]
    predictions: Predictions
    headline_beats_chance: bool = False

    @property
    def labels(self) -> np.ndarray:
        return self.experiment.windows.labels

    @cached_property
    def score(self) -> float:
        return self.score_of(self.predictions)

    @cached_property
    def chance(self) -> float:
        return self.score - self.margin_of(self.predictions)

    @cached_property
    def p_value(self) -> float:
        windows, predictions = self.experiment.windows, self.predictions
        ids, names = windows.identify(predictions.rows), np.array(windows.classes)
        return self.experiment.bootstrap(ids).against_chance(ids, names[predictions.classes])[
            "p_value"
        ]

    def on_rows(self, rows: np.ndarray) -> "Evidence":
        kept = self.predictions.within(rows)
        return replace(self, predictions=kept) if len(kept.rows) else self

    def score_of(self, predictions: Predictions) -> float:
        return balanced_accuracy(self.labels[predictions.rows], predictions.classes)

    def margin_of(self, predictions: Predictions) -> float:
        """Over chance, which is higher where a model knows each person's mix of classes."""
        windows, true = self.experiment.windows, self.labels[predictions.rows]
        chance = 1 / len(np.unique(true))
        if self.experiment.protocol.tests_known_people:
            names = np.array(windows.classes)[predictions.classes]
            hits = hits_by_chance(windows.identify(predictions.rows), names)
            chance = float(np.mean(hits * balanced_weights(true)))
        return self.score_of(predictions) - chance

    def on_scale(self, predictions: Predictions) -> float:
        """Their score, moved to the level of chance that the method's own score has."""
        return self.chance + self.margin_of(predictions)

    def with_lead(self, lead: float) -> float:
        """The score of naming the right class more often, by ``lead``, than any one other."""
        return self.chance + lead * (1 - 1 / len(self.experiment.windows.classes))

    def by_window(self, per_trial: np.ndarray | pd.Series) -> np.ndarray:
        return np.asarray(per_trial)[self.experiment.windows.trial_of]

    def from_groups(self, groups: np.ndarray, ask_other_people: bool = False) -> float:
        """What the commonest training class of a window's group scores.

        A group that training lacks guesses, or takes the class that it has in other test people.
        """
        groups, count = pd.factorize(groups)[0], len(self.experiment.windows.classes)
        hits, true = [], []
        for split in self.splits:
            votes, fitted = np.zeros((groups.max() + 1, count)), self.labels[split.fitted]
            np.add.at(votes, (groups[split.fitted], fitted), balanced_weights(fitted))
            votes = votes[groups[split.test]]
            if ask_other_people and (unseen := ~votes.any(axis=1)).any():
                votes[unseen] = self._votes_of_others(split.test, groups)[unseen]
            best = np.isclose(votes, votes.max(axis=1, keepdims=True))
            shares = best / best.sum(axis=1, keepdims=True)
            hits.append(shares[np.arange(len(votes)), self.labels[split.test]])
            true.append(self.labels[split.test])
        return float(np.mean(np.concatenate(hits) * balanced_weights(np.concatenate(true))))

    def _votes_of_others(self, rows: np.ndarray, groups: np.ndarray) -> np.ndarray:
        windows, labels = self.experiment.windows, self.labels[rows]
        votes = pd.DataFrame(
            np.eye(len(windows.classes))[labels] * balanced_weights(labels)[:, None]
        )
        theirs = votes.groupby([groups[rows], windows.people[rows]]).transform("sum")
        return np.asarray(votes.groupby(groups[rows]).transform("sum") - theirs)

    def loses_most(
        self, alone: float, controlled: float, score: float | None = None, share: float = MOST
    ) -> bool:
        """Whether the control takes over ``share`` of the margin of ``score``, or the method's."""
        margin = (self.score if score is None else score) - self.chance
        return (
            (self.headline_beats_chance or self.p_value < ALPHA)
            and margin > 0
            and controlled - self.chance < (1 - share) * margin
            and alone - self.chance >= _LEAST_ALONE * (self.score - self.chance)
        )

    def predicts_well(self, alone: float) -> bool:
        """Whether a confound goes at least half the way from chance to a perfect score."""
        return alone - self.chance >= (1 - self.chance) / 2


def predict(experiment: Experiment, splits: Sequence[Split]) -> Predictions:
    """Fit the experiment's recipe on each split."""
    classes = codes(experiment.predict(splits)["predicted"], experiment.windows.classes)
    return Predictions(np.concatenate([split.test for split in splits]), classes)


def not_checked(what: str, column: str, remedy: str | None = None) -> ConfoundCheck:
    return {
        "checked": False,
        "flagged": False,
        "alone": None,
        "controlled": None,
        "meaning": f"{what} could not be checked. {remedy or f'Add a column named {column}.'}",
        "column": column,
    }


def checked(
    alone: float,
    controlled: float | None,
    flagged: bool,
    *,
    what: str,
    control: str,
    advice: str,
) -> ConfoundCheck:
    """Without a ``controlled`` score, ``control`` says why the design allows none."""
    figures = f"{what[0].upper()}{what[1:]} alone scores {alone:.2f}"
    if controlled is None:
        figures += f", and {control}."
    else:
        figures += f". {control}, the EEG scores {controlled:.2f}."
    if flagged:
        figures = f"The classes cannot be told apart from {what}. {figures} Next time, {advice}."
    return {
        "checked": True,
        "flagged": bool(flagged),
        "alone": alone,
        "controlled": controlled,
        "meaning": figures,
    }
