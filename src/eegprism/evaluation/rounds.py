"""Rounds: the splits that share one choice of method and of channels."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from eegprism.core.errors import InputError
from eegprism.core.specs import fingerprint
from eegprism.core.steps import record_step
from eegprism.data.pipeline import subsample
from eegprism.data.splits import Split
from eegprism.training.experiment import Experiment

FINAL = "final"
INNER_FOLDS = 3
MOST_PEOPLE = 4  # with a model of their own in one inner fold; each fold takes others


@dataclass(frozen=True)
class Round:
    """One split; under a per-person protocol, that fold of every person.

    A user takes away one method and one set of channels, so the people of a round choose together.
    """

    name: str
    splits: Sequence[Split]

    @property
    def is_final(self) -> bool:
        return self.name == FINAL

    def subsampled(self, most_training: int, most_test: int, judged: str) -> "Round":
        """``judged`` says what the round compares, for the methods paragraph."""
        if len(self.splits) > MOST_PEOPLE:
            record_step({"name": "some people", "of": f"judging {judged}", "size": MOST_PEOPLE})
        splits = [
            replace(
                split,
                train=subsample(split.train, most_training, f"training {judged}"),
                validation=subsample(split.validation, most_test, f"judging {judged}"),
                test=subsample(split.test, most_test, f"judging {judged}"),
            )
            for split in self.splits[:MOST_PEOPLE]
        ]
        return replace(self, splits=splits)

    def pooled(self) -> Split:
        """Everyone's rows in one split, for one model that serves them all."""
        train, validation, test, unlabelled = (
            np.unique(np.concatenate([getattr(split, role) for split in self.splits]))
            for role in ("train", "validation", "test", "unlabelled")
        )
        first, title = self.splits[0], f"pooled-{self.name}"
        return Split(
            train, validation, test, None, first.repeat, first.fold, None, unlabelled, title
        )


def rounds_of(experiment: Experiment) -> dict[str, Round]:
    """Those that are tested, then the final one, which has all the data and tests nothing."""
    ordered = sorted(experiment.splits, key=lambda split: (split.repeat, split.fold))
    rounds = [
        Round(name, list(splits))
        for name, splits in groupby(ordered, lambda s: f"repeat{s.repeat}-fold{s.fold}")
    ]
    rounds.append(Round(FINAL, experiment.splitter.finals()))
    return {each.name: each for each in rounds}


def inner_rounds(experiment: Experiment, outer: Round) -> list[Round]:
    """Cross-validation inside the round's training rows. Empty if those cannot be split."""
    by_fold: dict[int, list[Split]] = {}
    for split in outer.splits:
        with suppress(InputError):
            for inner in experiment.splitter.inner(split.fitted, INNER_FOLDS, with_validation=True):
                titled = replace(inner, title=f"{split.name}-inner{inner.fold}")
                by_fold.setdefault(inner.fold, []).append(titled)
    return [
        Round(f"{outer.name}-inner{fold}", _taking_turns(by_fold[fold], outer.name, fold))
        for fold in sorted(by_fold)
    ]


def _taking_turns(splits: list[Split], round_name: str, fold: int) -> list[Split]:
    """People's splits, with others first in each inner fold and round, whatever their data."""
    if len(splits) <= MOST_PEOPLE:
        return splits
    shuffled = sorted(splits, key=lambda split: fingerprint(round_name, split.person))
    first = fold * MOST_PEOPLE % len(splits)
    return shuffled[first:] + shuffled[:first]
