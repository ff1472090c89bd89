"""Cross-validation of one recipe: a job per fold, and their predictions put together."""

import io
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import torch

from eegprism.classifiers.classifier import Classifier, fit_classifier
from eegprism.classifiers.table import Embeddings
from eegprism.core.files import atomic, write_bytes, write_csv
from eegprism.core.specs import Arguments, plain
from eegprism.data.pipeline import subsample
from eegprism.data.splits import Split
from eegprism.records.summaries import FoldSummary
from eegprism.runs.folder import RunFolder
from eegprism.runs.job import AnyJob, Job
from eegprism.stats.grouping import TRIAL_COLUMNS
from eegprism.stats.scores import codes
from eegprism.training.experiment import Experiment
from eegprism.training.model import label_probabilities
from eegprism.training.train import Fit, fit_recipe, with_fold

PREDICTIONS = "predictions.parquet"
_PREVIEW_WINDOWS = 64
_PREVIEW_POINTS = 1000


def fold_jobs(experiment: Experiment) -> list[Job[FoldSummary]]:
    return [
        fold_job(experiment, split, preview=index == 0 and experiment.recipe.has_network)
        for index, split in enumerate(experiment.splits)
    ]


def fold_job(
    experiment: Experiment,
    split: Split,
    preview: bool = False,
) -> Job[FoldSummary]:
    """Embeddings are kept where a network made them."""
    recipe = experiment.recipe
    files = [PREDICTIONS, "model.ckpt"]
    if recipe.has_network:
        files.append("embeddings.parquet")
    if preview:
        files.append("preview.npz")
    work = partial(_run_fold, experiment, split, files)
    return experiment.job(f"{recipe.name}/{split.name}", work, files, recipe.has_network)


def read_predictions(jobs: Sequence[AnyJob], run: RunFolder) -> pd.DataFrame:
    parts = [pd.read_parquet(job.folder(run) / PREDICTIONS) for job in jobs]
    return pd.concat(parts, ignore_index=True)


def write_parquet(path: Path, table: pd.DataFrame) -> None:
    with atomic(path) as partial_path:
        table.to_parquet(partial_path, index=False)


def write_splits(run: RunFolder, experiments: Iterable[Experiment]) -> None:
    """Each trial's role in each fold; each window's, where trials are not kept whole."""
    parts = []
    for experiment in experiments:
        columns = [*TRIAL_COLUMNS, "start"] if experiment.protocol.leaky else TRIAL_COLUMNS
        for split in experiment.splits:
            for role, rows in (*split.roles().items(), ("train", split.unlabelled)):
                ids = experiment.windows.identify(rows)[columns].drop_duplicates()
                parts.append(with_fold(ids.assign(role=role), experiment.recipe.name, split))
    write_csv(run.claim("splits.csv"), pd.concat(parts, ignore_index=True))


def _run_fold(experiment: Experiment, split: Split, files: list[str], folder: Path) -> FoldSummary:
    fit = fit_recipe(experiment, split)
    write_parquet(folder / PREDICTIONS, with_fold(fit.predictions(), experiment.recipe.name, split))
    fit.model.save(folder / "model.ckpt")
    if "embeddings.parquet" in files:
        fit.embeddings.write(folder / "embeddings.parquet")
    if "preview.npz" in files:
        np.savez_compressed(content := io.BytesIO(), allow_pickle=False, **_preview(fit, split))
        write_bytes(folder / "preview.npz", content.getvalue())
    chosen = fit.model.classifier.parameters if fit.model.classifier else {}
    return {"validation": fit.validation, "history": fit.history, "parameters": plain(chosen)}


def _preview(fit: Fit, split: Split) -> dict[str, np.ndarray]:
    """For the report: each class's mean image and one example, and test embeddings in 2-D."""
    labels, means, examples = fit.pipeline.windows.labels, [], []
    present = np.unique(labels[split.train])
    for label in present:
        rows = subsample(split.train[labels[split.train] == label], _PREVIEW_WINDOWS, None)
        total = torch.stack([images.sum(0) for images in fit.pipeline.images(rows)]).sum(0)
        means.append(total.cpu().numpy() / len(rows))
        examples.append(next(fit.pipeline.images(rows[:1]))[0].cpu().numpy())
    shown = subsample(fit.split.test, _PREVIEW_POINTS, None)
    values = fit.embeddings.values[shown].reshape(len(shown), -1)
    left, sizes, _ = np.linalg.svd(values - values.mean(axis=0), full_matrices=False)
    return {
        "classes": np.array(fit.model.classes)[present],
        "channels": np.array(fit.model.channels),
        "means": np.stack(means),
        "examples": np.stack(examples),
        "points": np.pad(left * sizes, [(0, 0), (0, 2)])[:, :2],
        "point_labels": np.asarray(fit.embeddings.ids["label"].iloc[shown], dtype=str),
    }


def classify_table(
    table: Embeddings, settings: Classifier, classes: Sequence[str]
) -> tuple[pd.DataFrame, Arguments]:
    """Predictions for the test rows, and the tuned parameters. Pooled channels are a row each."""
    split, labels = table.split(), codes(table.ids["label"], classes)
    fitted, _ = fit_classifier(settings, table.values, labels, len(classes), split, table.groups)
    parts = torch.tensor(table.values[split.test]).split(1024)
    probabilities = torch.cat([fitted.per_row(part) for part in parts]).numpy()
    ids = table.ids.iloc[split.test.repeat(probabilities.shape[1])].drop(columns="role")
    predicted = label_probabilities(probabilities.reshape(len(ids), -1), classes)
    return pd.concat([ids.reset_index(drop=True), predicted], axis=1), fitted.parameters
