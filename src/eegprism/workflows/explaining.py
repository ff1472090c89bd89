"""The stages of a study that describe its EEG and its model, and decide nothing."""

import pandas as pd

from eegprism.evaluation.cross_validation import PREDICTIONS, read_predictions
from eegprism.evaluation.final_models import CHECKPOINT
from eegprism.evaluation.findings import reliance
from eegprism.evaluation.findings.reliability import reliability
from eegprism.records.results import Results
from eegprism.runs.folder import RunFolder
from eegprism.runs.job import AnyJob
from eegprism.workflows.shipping import ShippingStage


class RelianceStage:
    """What the folds' counterparts of ``model.ckpt``, the models of that ``kind``, depend on."""

    name = "what the model uses"

    def __init__(self, shipping: ShippingStage, kind: str, run: RunFolder) -> None:
        tested = shipping.tested()
        most = -(-reliance.MOST_WINDOWS // len(tested))
        self._experiment = tested[0][0].model
        self._folders = [job.folder(run).resolve() / kind for _, job in tested]
        self.jobs: list[AnyJob] = [
            reliance.reliance_job(
                own.model, own.round_name, folder / CHECKPOINT, own.split.test, most, job.key
            )
            for (own, job), folder in zip(tested, self._folders, strict=True)
        ]

    def add_results(self, run: RunFolder, results: Results) -> None:
        predictions = pd.concat(pd.read_parquet(folder / PREDICTIONS) for folder in self._folders)
        results["reliability"] = reliability(predictions, results["classes"])
        if all(job.is_done(run) for job in self.jobs):
            table = read_predictions(self.jobs, run)
            folds = [job.summary(run) for job in self.jobs]
            results["reliance"] = reliance.summarise_reliance(self._experiment, table, folds)
