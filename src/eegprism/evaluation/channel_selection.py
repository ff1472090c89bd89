"""Selecting channels inside each fold's training data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from eegprism.channels.count import count_job
from eegprism.channels.ranking import ranking_job
from eegprism.channels.selection import Selection
from eegprism.channels.summary import ModelScores, summarise_channels
from eegprism.core.files import write_parquet
from eegprism.records.summaries import ChannelChoice
from eegprism.runs.job import Job
from eegprism.runs.run import Run
from eegprism.stats.resampling import Resampler
from eegprism.training.experiment import Experiment
from eegprism.training.folds import FINAL


@dataclass(frozen=True)
class Rankings:
    """A job for each fold and for the final one, which ranks the ``candidates``."""

    jobs: dict[str, Job[ChannelChoice]]
    selection: Selection
    candidates: Sequence[str]
    resampler: Resampler

    def summarise(self, run: Run, model: ModelScores | None = None) -> None:
        """Adds ``channels`` to the results: what the choices scored on the test rows."""
        tested = [job for fold, job in self.jobs.items() if fold != FINAL]
        predictions = run.predictions(tested)
        write_parquet(run.folder.claim("channel_predictions.parquet"), predictions)
        folds, final = [run.result(job) for job in tested], run.result(self.jobs[FINAL])
        run.results["channels"] = summarise_channels(
            predictions, folds, final, self.selection, self.candidates, self.resampler, model
        )


@dataclass(frozen=True)
class SelectedChannels:
    """Each fold's channels. Without ``rankings`` none could be chosen, and each has them all."""

    by_fold: dict[str, list[str]]
    candidates: Sequence[str]
    rankings: Rankings | None


def select_channels(
    run: Run, methods: Mapping[str, Experiment], ranker: Experiment, selection: Selection
) -> SelectedChannels:
    """Rank the channels, then keep as few as the fold's method needs. Both use inner folds.

    Once a fold's ranking is made, its test rows are predicted from each size of it, for the curve.
    """
    candidates = ranker.windows.channels
    everything = SelectedChannels({fold: list(candidates) for fold in methods}, candidates, None)
    rankings = rank_channels(run, ranker, selection)
    # What does not suit the data is no failure, unless the user asked for it by name.
    if not run.succeeded("channels", rankings.jobs.values(), selection.method == Selection.method):
        return everything
    choices = {fold: run.result(rankings.jobs[fold]) for fold in methods}
    counts = {
        fold: count_job(methods[fold].cut_again(candidates), ranker, fold, selection, choice)
        for fold, choice in choices.items()
        if not selection.keep and len(choice["chosen"]) < len(candidates)
    }
    run.compute("Selecting the channels", counts.values())
    if not run.succeeded("number of channels", counts.values()):
        rankings.summarise(run)
        return everything
    chosen = {fold: choice["chosen"] for fold, choice in choices.items()}
    chosen |= {fold: run.result(job)["chosen"] for fold, job in counts.items()}
    return SelectedChannels(chosen, candidates, rankings)


def rank_channels(run: Run, ranker: Experiment, selection: Selection) -> Rankings:
    jobs = ranking_jobs(ranker, selection)
    run.compute("Ranking the channels", jobs.values())
    return Rankings(jobs, selection, ranker.windows.channels, ranker.bootstrap)


def ranking_jobs(ranker: Experiment, selection: Selection) -> dict[str, Job[ChannelChoice]]:
    return {name: ranking_job(ranker, fold, selection) for name, fold in ranker.folds.items()}
