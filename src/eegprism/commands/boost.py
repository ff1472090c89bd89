"""``eegprism boost``."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any, cast

from eegprism.classifiers.classifier import Classifier
from eegprism.classifiers.table import Embeddings, fuse
from eegprism.core.errors import check_choice
from eegprism.core.files import write_csv
from eegprism.core.progress import log
from eegprism.core.specs import fingerprint
from eegprism.core.steps import across_folds, recorded_steps
from eegprism.data.datamodule import LEAK_WARNING
from eegprism.data.protocols import Protocol
from eegprism.evaluation.comparison import Comparison
from eegprism.evaluation.cross_validation import classify_table
from eegprism.records.configs import ClassifierConfig, DataIdentity, RunConfig
from eegprism.records.results import Results
from eegprism.report.tracking import MODES
from eegprism.runs.folder import RunFolder, open_run
from eegprism.stats.grouping import TRIAL_COLUMNS
from eegprism.stats.resampling import Bootstrap, Resampler
from eegprism.training.train import with_fold
from eegprism.workflows.stages import finish


def boost(
    embeddings: str | Path | Sequence[str | Path],
    *,
    out: str | Path = "runs/boost",
    classifier: str = "adaboost",
    components: int | None = 10,
    kernel_pca: bool = False,
    combine: str = "concat",
    channels: Sequence[str] | None = None,
    overwrite: bool = False,
    wandb: str = "offline",
) -> Results:
    """Fit PCA and a classifier on exported embeddings, and score it on their test rows.

    Args:
        embeddings: A Parquet file. Several, from networks trained on the same fold, are fused.
        out: The run folder.
        classifier: adaboost, xgboost, svm, logistic, naive_bayes or knn.
        components: Per channel; 0 for no PCA.
        kernel_pca: Reduce with kernel PCA.
        combine: concat joins a window's channels; pool makes each a row of its own.
        channels: Use only these, of per-channel embeddings.
        overwrite: Replace what eegprism wrote in ``out``.
        wandb: offline, online or disabled.
    """
    check_choice("wandb", wandb, MODES)
    paths = [embeddings] if isinstance(embeddings, str | Path) else embeddings
    tables = [Embeddings.read(Path(path)).labelled() for path in paths]
    table = fuse([table.pick(channels) if channels else table for table in tables])
    reduction: Any = "kernel_pca" if kernel_pca else "pca"
    settings = Classifier(classifier, components or None, reduction, combine)  # type: ignore[arg-type]
    config: RunConfig = {
        "command": "boost",
        "data": table_identity(table),
        "seed": 0,
        "classifier": cast(ClassifierConfig, asdict(settings)),
    }
    with open_table_run(table, Path(out), config, overwrite) as (run, results):
        with recorded_steps() as steps:
            predictions, parameters = classify_table(table, settings, results["classes"])
        results["steps"] = {classifier: across_folds([steps])}
        predictions = with_fold(predictions, classifier, table.split())
        write_csv(run.claim("predictions.csv"), predictions)
        comparison = Comparison({classifier: predictions}, table_resampler(table))
        results["methods"] = comparison.methods(results["classes"], {})
        results["methods"][classifier]["parameters"] = parameters
        results["resampled"] = comparison.bootstrap.unit_name
        return finish(run, results, wandb)


def table_resampler(table: Embeddings) -> Resampler:
    known_people = Protocol(table.origin["protocol"]).tests_known_people
    return partial(Bootstrap, per_person_models=known_people)


def table_identity(table: Embeddings) -> DataIdentity:
    values = hashlib.sha256(table.values.tobytes()).hexdigest()
    return {"name": table.name, "digest": fingerprint(values, table.ids.to_csv())}


@contextmanager
def open_table_run(
    table: Embeddings, out: Path, settings: RunConfig, overwrite: bool
) -> Iterator[tuple[RunFolder, Results]]:
    """A run folder for work on embeddings, and the part of the results that describes them."""
    table.split()
    known, protocol = table.ids[table.ids["role"] != "new"], Protocol(table.origin["protocol"])
    trials, new = known.drop_duplicates(TRIAL_COLUMNS), len(table.ids) - len(known)
    notices = [f"Left out: {new} windows that were not in the network's split."] if new else []
    classes = sorted(set(known["label"]))
    results: Results = {
        "command": settings["command"],
        "protocol": protocol.name,
        "leaky": protocol.leaky,
        "calibrated": table.origin["calibrated"],
        "folds": 1,
        "classes": classes,
        "chance": 1 / len(classes),
        "data": {
            "name": table.name,
            "kind": "simulated" if table.origin["simulated"] else "embeddings",
            "subjects": known["subject"].nunique(),
            "trials": len(trials),
            "windows": len(known),
            "channels": table.channels or [],
            "trials_per_class": trials["label"].value_counts().sort_index().to_dict(),
            "notices": notices,
        },
    }
    if doubts := table.origin.get("doubts", []):
        results["cautions"] = doubts
    with open_run(out, settings, overwrite) as run:
        for notice in notices:
            log.warning(notice)
        if protocol.leaky:
            log.warning(LEAK_WARNING)
        write_csv(run.claim("splits.csv"), table.ids.drop(columns="label"))
        yield run, results
