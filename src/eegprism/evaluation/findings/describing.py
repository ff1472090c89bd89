"""The step of a study that describes its EEG and its model."""

import math
from collections.abc import Sequence
from functools import partial

from eegprism.evaluation.final_models import FoldModel
from eegprism.evaluation.findings import reliance
from eegprism.evaluation.findings.data_curves import data_curves
from eegprism.evaluation.findings.differences import find_differences
from eegprism.evaluation.findings.reliability import reliability
from eegprism.records.findings import DataCurves, Differences
from eegprism.records.summaries import RelianceSummary
from eegprism.runs.job import CHECKPOINT, PREDICTIONS, Job
from eegprism.runs.run import Run
from eegprism.training.experiment import Experiment


def describe_findings(
    run: Run, band_power: Experiment, linear: Experiment, models: Sequence[FoldModel]
) -> None:
    """What differs between the classes, what more data would give, and what the models use.

    It reads everyone's windows and labels, and nothing is fitted for or chosen by what it finds.
    """
    results, (curves, differences) = run.results, eeg_jobs(band_power, linear)
    relying = reliance_jobs(run, models)
    run.compute("Describing the EEG and the model", [curves, differences, *relying])
    if run.succeeded("what differs", [differences], optional=True):
        results["differences"] = run.result(differences)
    if run.succeeded("curves of more data", [curves], optional=True):
        results["data_curves"] = run.result(curves)
    if not relying:
        return
    results["reliability"] = reliability(run.predictions(m.job for m in models), results["classes"])
    if run.succeeded("what the model uses", relying, optional=True):
        table, folds = run.predictions(relying), [run.result(job) for job in relying]
        results["reliance"] = reliance.summarise_reliance(models[0].experiment, table, folds)


def eeg_jobs(
    band_power: Experiment, linear: Experiment
) -> tuple[Job[DataCurves], Job[Differences]]:
    """Those that need none of the study's models."""
    windows = band_power.windows
    work, trials = partial(find_differences, windows), windows.store.context_digest
    curves = linear.job("audit/curves", partial(data_curves, linear.held_out()))
    return curves, band_power.job("audit/differences", work, settings=trials)


def reliance_jobs(run: Run, models: Sequence[FoldModel]) -> list[Job[RelianceSummary]]:
    return [] if run.results["leaky"] else [_reliance_job(run, m, len(models)) for m in models]


def _reliance_job(run: Run, model: FoldModel, folds: int) -> Job[RelianceSummary]:
    checkpoint, most = run.path(model.job) / CHECKPOINT, math.ceil(reliance.MOST_WINDOWS / folds)
    work = partial(reliance.measure_reliance, model.experiment, checkpoint, model.split.test, most)
    name, settings = f"audit/reliance/{model.split.name}", [model.job.key, most]
    return model.experiment.job(name, work, [PREDICTIONS], settings)
