"""The stages that the commands are made of: each has jobs, and results once they are done."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, Self, cast

import numpy as np
import pandas as pd

from eegprism.core.errors import RunError
from eegprism.core.files import write_csv
from eegprism.core.steps import Step, across_folds
from eegprism.evaluation.channel_curve import ModelScores, summarise_channels
from eegprism.evaluation.comparison import Comparison
from eegprism.evaluation.confounds.checking import confound_job, verdict
from eegprism.evaluation.confounds.shuffling import audit_job, held_out
from eegprism.evaluation.cross_validation import (
    fold_jobs,
    read_predictions,
    write_parquet,
    write_splits,
)
from eegprism.evaluation.refitting import permutation_job
from eegprism.evaluation.rounds import rounds_of
from eegprism.evaluation.selection import Selection, selection_job
from eegprism.records.results import ChannelResults, CheckedMethod, Results
from eegprism.records.summaries import ChannelChoice
from eegprism.report.page import write_page
from eegprism.report.tracking import Tracker
from eegprism.runs.folder import RunFolder
from eegprism.runs.job import AnyJob, Job
from eegprism.runs.workers import JobRunner
from eegprism.stats.resampling import ALPHA, Resampler
from eegprism.training.experiment import Experiment
from eegprism.workflows.options import Options


class MethodStage:
    """Cross-validation of one recipe, with its permutation test where that is quick."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment, self.name = experiment, experiment.recipe.name
        self.folds = fold_jobs(experiment)
        self.permutations = permutation_job(experiment)
        self.jobs: list[AnyJob] = [*self.folds, *filter(None, [self.permutations])]

    def validation(self, run: RunFolder) -> list[float | None]:
        return [job.summary(run)["validation"] for job in self.folds]


class ChannelStage:
    """Channel reduction in every training fold, and once more on all the data."""

    name = "channels"

    def __init__(self, experiment: Experiment, selection: Selection) -> None:
        self.experiment, self.selection = experiment, selection
        selection.check(experiment.windows.channels, experiment.windows.store.name)
        self.by_round = {
            name: selection_job(experiment, each, selection)
            for name, each in rounds_of(experiment).items()
        }
        self.jobs: list[AnyJob] = list(self.by_round.values())

    def check_folds(self) -> None:
        """Raise now if a training fold is too small to be split again."""
        for split in self.experiment.splits if self.selection.scorer == "features" else ():
            self.experiment.splitter.inner(split.fitted)

    def results(self, run: RunFolder, model: ModelScores | None = None) -> ChannelResults:
        channels, resampler = self.experiment.windows.channels, self.experiment.bootstrap
        return channel_results(
            run, self.jobs[:-1], self.jobs[-1], self.selection, channels, resampler, model
        )


class AuditStage:
    """The audit of shuffling, and the checks of confounds on the method given to ``check``."""

    name = "audit"

    def __init__(self, experiment: Experiment) -> None:
        self._shuffling = audit_job(experiment)
        self.jobs: list[AnyJob] = [self._shuffling]

    def check(
        self, experiment: Experiment, scored: Sequence[Path] = (), headline_p: float = 1
    ) -> None:
        """``scored`` has the folders of the experiment's folds, if they are done."""
        if experiment.protocol.leaky:
            self._confounds = confound_job(held_out(experiment))
        else:
            self._confounds = confound_job(experiment, scored, headline_p < ALPHA)
        self.jobs.append(self._confounds)

    def add_results(self, run: RunFolder, results: Results) -> None:
        """The verdict is about the headline, if the results have one."""
        write_csv(run.claim("audit_predictions.csv"), read_predictions([self._shuffling], run))
        results["audit"] = audit = self._shuffling.summary(run)
        found = self._confounds.summary(run)
        audit["confounds"] = found["checks"]
        audit["checked_method"] = cast(
            CheckedMethod, {k: v for k, v in found.items() if k != "checks"}
        )
        p_value = results["best"]["p_value"] if "best" in results else found["p_value"]
        results["verdict"] = verdict(results["leaky"], p_value, found["checks"])


class Stage(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def jobs(self) -> list[AnyJob]: ...


@dataclass(frozen=True)
class Jobs:
    """A stage that is only its jobs."""

    name: str
    jobs: list[AnyJob]


class StageRunner:
    """Runs the steps of one run on the same workers, and logs each fold as it ends."""

    def __init__(self, run: RunFolder, options: Options) -> None:
        self._jobs, self._tracker = JobRunner(run, options.workers), Tracker(run, options.wandb)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._jobs.__exit__(*error)
        self._tracker.__exit__(*error)

    def run(
        self, stages: Sequence[Stage], title: str = "Fitting", later_fits: int = 0
    ) -> dict[str, Exception]:
        """Returns the first error of each stage that failed."""
        folds = {job.name for s in stages if isinstance(s, MethodStage) for job in s.folds}

        def track(job: AnyJob) -> None:
            if job.name in folds:
                self._tracker.log_fold(job.name)

        errors = self._jobs.run([job for s in stages for job in s.jobs], title, later_fits, track)
        failed = {s.name: [errors[j.name] for j in s.jobs if j.name in errors] for s in stages}
        return {name: own[0] for name, own in failed.items() if own}


def run_stage(stage: Stage, run: RunFolder, options: Options) -> None:
    with StageRunner(run, options) as runner:
        for error in runner.run([stage]).values():
            raise error


def compare(stages: Sequence[MethodStage], run: RunFolder, results: Results) -> Comparison:
    """Add the ``methods`` to the results, and write the predictions and the splits."""
    if not stages:
        raise RunError("Every recipe failed.")
    lead = stages[0].experiment
    tables = {stage.name: read_predictions(stage.folds, run) for stage in stages}
    write_csv(run.claim("predictions.csv"), pd.concat(tables.values(), ignore_index=True))
    write_splits(run, (stage.experiment for stage in stages))
    exact = {s.name: s.permutations.summary(run)["p_value"] for s in stages if s.permutations}
    comparison = Comparison(tables, lead.bootstrap)
    methods = comparison.methods(lead.windows.classes, exact)
    for stage in stages:
        scores = [score for score in stage.validation(run) if score is not None]
        methods[stage.name]["validation"] = float(np.mean(scores)) if scores else None
        methods[stage.name]["folds"] = [job.name for job in stage.folds]
    results["methods"], results["resampled"] = methods, comparison.bootstrap.unit_name
    return comparison


def channel_results(
    run: RunFolder,
    folds: Sequence[Job[ChannelChoice]],
    final: Job[ChannelChoice],
    selection: Selection,
    channels: Sequence[str],
    resampler: Resampler,
    model: ModelScores | None = None,
) -> ChannelResults:
    predictions = read_predictions(folds, run)
    write_parquet(run.claim("channel_predictions.parquet"), predictions)
    summaries = [job.summary(run) for job in folds]
    return summarise_channels(
        predictions, summaries, final.summary(run), selection, channels, resampler, model
    )


def finish(run: RunFolder, results: Results, wandb: str, jobs: Sequence[AnyJob] = ()) -> Results:
    """Save the results, with the devices and steps of ``jobs``. Then show them, here and in W&B."""
    done = [job for job in jobs if job.is_done(run)]
    results["device"] = ", ".join(sorted({job.device_used(run) for job in done})) or "cpu"
    steps: dict[str, list[list[Step]]] = {}
    for job in done:
        stage, _, part = job.name.partition("/")
        steps.setdefault("permutations" if part == "permutations" else stage, []).append(
            job.steps(run)
        )
    results.setdefault("steps", {}).update(
        {stage: across_folds(own) for stage, own in steps.items()}
    )
    results = run.write_results(results)
    write_page(run)
    with Tracker(run, wandb) as tracker:
        tracker.log_summary()
    return results
