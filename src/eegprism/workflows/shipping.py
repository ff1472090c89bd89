"""The last stage of a study: its models, and what they score on held-out data."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from eegprism.core.files import write_bytes
from eegprism.data.windows import Windows
from eegprism.evaluation.channel_curve import ModelScores
from eegprism.evaluation.cross_validation import read_predictions, write_parquet
from eegprism.evaluation.final_models import ALL, POOLED, RECOMMENDED, Shipment
from eegprism.evaluation.rounds import FINAL, rounds_of
from eegprism.records.results import ShippedModel
from eegprism.runs.folder import RunFolder
from eegprism.runs.job import AnyJob
from eegprism.workflows.stages import ChannelStage, MethodStage

_FILE_NAMES = {RECOMMENDED: "model.ckpt", ALL: "model_all_channels.ckpt"}


class ShippingStage:
    """``picks`` has each round's method. ``channels`` gives the ranking, if ``is_ranked``."""

    name = "final"

    def __init__(
        self,
        picks: Mapping[str, MethodStage],
        channels: ChannelStage,
        is_ranked: bool,
        run: RunFolder,
    ) -> None:
        self.shipments = {
            name: _shipment(name, stage, channels, is_ranked, run) for name, stage in picks.items()
        }
        self._jobs = {name: shipment.job() for name, shipment in self.shipments.items()}
        self.jobs: list[AnyJob] = list(self._jobs.values())

    def tested(self) -> list[tuple[Shipment, AnyJob]]:
        return [(own, self._jobs[name]) for name, own in self.shipments.items() if name != FINAL]

    def scores(self, run: RunFolder) -> ModelScores:
        tested = [job for _, job in self.tested()]
        predictions = read_predictions(tested, run)
        write_parquet(run.claim("model_predictions.parquet"), predictions)
        chosen = [job.summary(run)["chosen"] for job in tested]
        return ModelScores(predictions, chosen, self._jobs[FINAL].summary(run)["chosen"])

    def deliver(self, run: RunFolder, scores: ModelScores, first: str) -> list[ShippedModel]:
        """Copy the final models to the run folder's top. ``model.ckpt`` is of kind ``first``."""
        final, folder = self.shipments[FINAL], self._jobs[FINAL].folder(run)
        bootstrap = final.model.bootstrap(scores.predictions)
        shipped: list[ShippedModel] = []
        for name, kind in zip(_FILE_NAMES.values(), (first, ALL), strict=True):
            for source in final.checkpoints(kind):
                target = source.removeprefix(f"{kind}/").removesuffix("model.ckpt") + name
                write_bytes(run.claim(target), (folder / source).read_bytes())
            columns = {name: kind}
            if final.has_own_models:
                columns = {name: POOLED + kind, f"people/SUBJECT/{name}": kind}
            channels = scores.final if kind == RECOMMENDED else list(final.model.windows.channels)
            for file, column in columns.items():
                table: pd.DataFrame = scores.predictions
                draws = bootstrap.scores(table, (table[column] == table["label"]).to_numpy())
                method = final.model.recipe.name
                score = bootstrap.estimate(draws).summary()
                shipped.append({"file": file, "method": method, "channels": channels, **score})
        return shipped


def _shipment(
    name: str, stage: MethodStage, channels: ChannelStage, is_ranked: bool, run: RunFolder
) -> Shipment:
    model, allowed = stage.experiment, channels.experiment.windows.channels
    scored: Sequence[AnyJob] = ()
    if allowed == model.windows.channels:
        names = {split.name for split in rounds_of(model)[name].splits}
        scored = [job for s, job in zip(model.splits, stage.folds, strict=True) if s.name in names]
    else:
        # Cut again, because the gaps of an excluded channel cost no windows.
        old = model.windows
        windows = Windows(old.store, old.preprocessing, old.window, old.hop, allowed)
        model = replace(model, windows=windows)
    choice = channels.by_round[name].summary(run) if is_ranked else None
    folders = tuple(job.folder(run).resolve() for job in scored)
    return Shipment(model, name, channels.experiment, channels.selection, choice, folders)
