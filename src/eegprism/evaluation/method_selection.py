"""Selecting a method inside each fold's training data. The default stands unless clearly beaten.

A recipe's own validation score is the best of its epochs and its grid, so it is too high by an
amount that differs between recipes. Here each recipe is fitted whole, tuning included, and scored
on inner folds that it never saw. All run the first; only those that lead the default run the rest.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from eegprism.core.files import write_parquet
from eegprism.evaluation.comparison import Comparison
from eegprism.evaluation.cross_validation import fold_job
from eegprism.records.results import Lead, MethodChoice
from eegprism.records.summaries import InnerSummary
from eegprism.runs.job import PREDICTIONS, Job
from eegprism.runs.run import Run
from eegprism.stats.resampling import Resampler
from eegprism.training.experiment import Experiment
from eegprism.training.folds import FINAL, Fold
from eegprism.training.recipe import MAJORITY

PREFERRED = "prism"
LEAD_TO_GO_ON = 0.02
MOST_CHALLENGERS = 2
ALPHA = 0.1  # one-sided, on a variance that is already doubled

_MOST_TRAINING_WINDOWS = 4000
_MOST_TEST_WINDOWS = 2000

InnerJobs = Mapping[str, Sequence[Job[InnerSummary]]]  # for each method, a job per inner fold


@dataclass(frozen=True)
class SelectedMethods:
    """Each fold's method, the final fold's included, and the ``evidence`` for it."""

    by_fold: dict[str, Experiment]
    evidence: dict[str, MethodChoice]
    default: str

    @property
    def final(self) -> Experiment:
        return self.by_fold[FINAL]


def select_method(run: Run, experiments: Sequence[Experiment]) -> SelectedMethods:
    """For each fold, on inner folds of its training rows. No test row or score is read."""
    methods = {each.name: each for each in experiments if each.name != MAJORITY}
    default = PREFERRED if PREFERRED in methods else next(iter(methods))
    jobs = {
        fold: {name: inner_jobs(method, fold) for name, method in methods.items()}
        for fold in methods[default].folds
    }
    first = [job for fold in jobs for name in methods for job in jobs[fold][name][:1]]
    run.compute("Selecting the method", first)
    scores = {fold: _first_scores(run, jobs[fold]) for fold in jobs}
    challengers = {fold: _challengers(scores[fold], default) for fold in jobs}
    further = [
        job
        for fold, names in challengers.items()
        for name in ([default, *names] if names else [])
        for job in jobs[fold][name][1:]
    ]
    run.compute("Selecting the method, among those that lead", further)
    # Optional, because an inner fold may be too small for a recipe.
    run.succeeded("choice of method", [*first, *further], optional=True)

    evidence: dict[str, MethodChoice] = {}
    for fold, names in challengers.items():
        leads = _leads(run, jobs[fold], names, default, methods[default].bootstrap)
        clear = [name for name, lead in leads.items() if lead["p_value"] < ALPHA]
        best = max(clear, key=lambda name: leads[name]["difference"], default=default)
        evidence[fold] = {"method": best, "first_scores": scores[fold], "challengers": leads}
    by_fold = {fold: methods[choice["method"]] for fold, choice in evidence.items()}
    return SelectedMethods(by_fold, evidence, default)


def score_selected(run: Run, selected: SelectedMethods, test_scores: Comparison) -> None:
    """Adds the headline, ``best``: each fold's test rows, as its own choice predicted them."""
    picks = [
        (method, split)
        for fold, method in selected.by_fold.items()
        for split in (method.folds[fold].splits if fold != FINAL else ())
    ]
    predictions = run.predictions(fold_job(method, split) for method, split in picks)
    run.results["best"] = {
        "method": selected.final.name,
        "default": selected.default,
        "picks": {split.name: method.name for method, split in picks},
        "rounds": selected.evidence,
        **test_scores.tested(predictions, selected.final.windows.classes),
        "versus_baseline": test_scores.against_baseline(predictions),
    }


def inner_jobs(method: Experiment, fold: str) -> list[Job[InnerSummary]]:
    return [
        method.job(
            f"{method.name}/inner/{inner.name}",
            partial(_fit_inner_fold, method, inner),
            [PREDICTIONS],
            fits=inner.subsampled_fits,
        )
        for inner in method.inner_folds(fold)
    ]


def _fit_inner_fold(method: Experiment, inner: Fold, folder: Path) -> InnerSummary:
    judged = "each method in inner folds"
    table = method.predict(inner.subsampled(_MOST_TRAINING_WINDOWS, _MOST_TEST_WINDOWS, judged))
    write_parquet(folder / PREDICTIONS, table)
    return {"balanced_accuracy": method.score(table)}


def _first_scores(run: Run, jobs: InnerJobs) -> dict[str, float]:
    """Of the methods that could be fitted on the first inner fold."""
    return {
        name: run.result(folds[0])["balanced_accuracy"]
        for name, folds in jobs.items()
        if folds and not run.error(folds[0])
    }


def _challengers(scores: dict[str, float], default: str) -> list[str]:
    if default not in scores:
        return []
    leading = [name for name, score in scores.items() if score > scores[default] + LEAD_TO_GO_ON]
    return sorted(leading, key=lambda name: -scores[name])[:MOST_CHALLENGERS]


def _leads(
    run: Run, jobs: InnerJobs, challengers: Sequence[str], default: str, resampler: Resampler
) -> dict[str, Lead]:
    """Each challenger's paired lead over the default, on all the inner folds."""
    leads: dict[str, Lead] = {}
    for name in challengers:
        if any(map(run.error, [*jobs[name], *jobs[default]])):
            continue
        tables = {method: run.predictions(jobs[method]) for method in (name, default)}
        pair = Comparison(tables, resampler)
        lead = pair.bootstrap.estimate(pair.draws[name] - pair.draws[default])
        leads[name] = {"difference": lead.value, "p_value": lead.p_above(0)}
    return leads
