"""Choosing a method inside a round's training data: the default stands unless it is clearly beaten.

A recipe's own validation score is the best of its epochs and its grid, so it is too high by an
amount that differs between recipes. Here each recipe is fitted whole, tuning included, and scored
on inner folds that it never saw. All run the first; only those that lead the default run the rest.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd

from eegprism.evaluation.cross_validation import PREDICTIONS, read_predictions, write_parquet
from eegprism.evaluation.rounds import MOST_PEOPLE, Round, inner_rounds, rounds_of
from eegprism.records.results import MethodChoice
from eegprism.records.summaries import InnerSummary
from eegprism.runs.folder import RunFolder
from eegprism.runs.job import Job
from eegprism.stats.resampling import Resampler
from eegprism.stats.scores import balanced_accuracy, codes
from eegprism.training.experiment import Experiment
from eegprism.training.train import predict_split

PREFERRED = "prism"
LEAD_TO_GO_ON = 0.02
MOST_CHALLENGERS = 2
ALPHA = 0.1  # one-sided, on a variance that is already doubled

_MOST_TRAINING_WINDOWS = 4000
_MOST_TEST_WINDOWS = 2000


@dataclass(frozen=True)
class Race:
    """``jobs[round][method]`` has a job for each inner fold."""

    jobs: Mapping[str, Mapping[str, Sequence[Job[InnerSummary]]]]
    methods: Sequence[str]
    resampler: Resampler

    @classmethod
    def of(cls, experiments: Sequence[Experiment]) -> "Race":
        jobs: dict[str, dict[str, list[Job[InnerSummary]]]] = {}
        for experiment in experiments:
            for name, outer in rounds_of(experiment).items():
                own = [_inner_job(experiment, inner) for inner in inner_rounds(experiment, outer)]
                jobs.setdefault(name, {})[experiment.recipe.name] = own
        names = [experiment.recipe.name for experiment in experiments]
        return cls(jobs, names, experiments[0].bootstrap)

    @property
    def default(self) -> str:
        return PREFERRED if PREFERRED in self.methods else self.methods[0]

    def among(self, methods: Sequence[str]) -> "Race":
        kept = [name for name in self.methods if name in methods]
        jobs = {
            r: {m: own for m, own in each.items() if m in kept} for r, each in self.jobs.items()
        }
        return Race(jobs, kept, self.resampler)

    def first_jobs(self) -> list[Job[InnerSummary]]:
        return [own[0] for each in self.jobs.values() for own in each.values() if own]

    def further_jobs(self, run: RunFolder) -> list[Job[InnerSummary]]:
        jobs = []
        for name, each in self.jobs.items():
            if challengers := self._challengers(name, run):
                jobs += [job for method in (self.default, *challengers) for job in each[method][1:]]
        return jobs

    def first_scores(self, name: str, run: RunFolder) -> dict[str, float]:
        """On the round's first inner fold, of the methods that could be fitted there."""
        return {
            method: own[0].summary(run)["balanced_accuracy"]
            for method, own in self.jobs[name].items()
            if own and own[0].is_done(run)
        }

    def choice(self, name: str, run: RunFolder) -> MethodChoice:
        choice: MethodChoice = {
            "method": self.default,
            "first_scores": self.first_scores(name, run),
            "challengers": {},
        }
        jobs = self.jobs[name]
        for method in self._challengers(name, run):
            pair = (jobs[method], jobs[self.default])
            if all(job.is_done(run) for own in pair for job in own):
                tables = [read_predictions(own, run) for own in pair]
                bootstrap = self.resampler(pd.concat(tables))
                theirs, ours = (
                    bootstrap.scores(table, (table["label"] == table["predicted"]).to_numpy())
                    for table in tables
                )
                gain = bootstrap.estimate(theirs - ours)
                choice["challengers"][method] = {
                    "difference": gain.value,
                    "p_value": gain.p_above(0),
                }
        clear = {
            m: test["difference"]
            for m, test in choice["challengers"].items()
            if test["p_value"] < ALPHA
        }
        if clear:
            choice["method"] = max(clear, key=clear.__getitem__)
        return choice

    def _challengers(self, name: str, run: RunFolder) -> list[str]:
        scores = self.first_scores(name, run)
        if self.default not in scores:
            return []
        leading = [m for m, score in scores.items() if score > scores[self.default] + LEAD_TO_GO_ON]
        return sorted(leading, key=lambda method: -scores[method])[:MOST_CHALLENGERS]


def predict_splits(experiment: Experiment, round_: Round) -> pd.DataFrame:
    """Fit each of the round's splits, and join their test predictions."""
    tables = [predict_split(experiment, split) for split in round_.splits]
    return pd.concat(tables, ignore_index=True)


def _inner_job(experiment: Experiment, inner: Round) -> Job[InnerSummary]:
    name, work = f"{experiment.recipe.name}/inner/{inner.name}", partial(_run, experiment, inner)
    slow = experiment.recipe.has_network
    return experiment.job(name, work, [PREDICTIONS], slow, fits=len(inner.splits[:MOST_PEOPLE]))


def _run(experiment: Experiment, inner: Round, folder: Path) -> InnerSummary:
    inner = inner.subsampled(
        _MOST_TRAINING_WINDOWS, _MOST_TEST_WINDOWS, "each method in inner folds"
    )
    write_parquet(folder / PREDICTIONS, table := predict_splits(experiment, inner))
    true, predicted = (
        codes(table[name], experiment.windows.classes) for name in ("label", "predicted")
    )
    return {"balanced_accuracy": balanced_accuracy(true, predicted)}
