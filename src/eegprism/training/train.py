"""Fitting one recipe on one split."""

import copy
import random
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch
from pytorch_lightning import Callback, LightningModule, Trainer
from pytorch_lightning.callbacks import StochasticWeightAveraging
from pytorch_lightning.utilities.exceptions import MisconfigurationException
from torch import Tensor

from eegprism.classifiers.classifier import fit_classifier
from eegprism.classifiers.table import Embeddings
from eegprism.core.errors import InputError
from eegprism.core.steps import record_step
from eegprism.data.datamodule import EEGDataModule
from eegprism.data.pipeline import ImagePipeline
from eegprism.data.splits import Split
from eegprism.models import Network
from eegprism.models.lightning import checkpoint
from eegprism.models.lightning.connection import has_own_loss, record_training
from eegprism.records.summaries import EpochMetrics
from eegprism.runs.devices import memory_advice, quiet_lightning
from eegprism.stats.scores import balanced_accuracy
from eegprism.training.callbacks import best_checkpoint, monitor_of
from eegprism.training.experiment import Experiment
from eegprism.training.model import Model, label_probabilities
from eegprism.training.trainer import close_loggers, make_trainer


@dataclass(frozen=True)
class Fit:
    """``embeddings`` and ``probabilities`` have the split's rows in order; ``split`` indexes them.

    ``probabilities`` is filled in for the test rows at least.
    """

    model: Model
    pipeline: ImagePipeline
    embeddings: Embeddings
    probabilities: np.ndarray
    split: Split
    validation: float | None
    history: list[EpochMetrics]

    def predictions(self) -> pd.DataFrame:
        ids = self.embeddings.ids.iloc[self.split.test].drop(columns="role")
        predicted = label_probabilities(self.probabilities[self.split.test], self.model.classes)
        return pd.concat([ids.reset_index(drop=True), predicted], axis=1)


def fit_recipe(experiment: Experiment, split: Split, keep_validation: bool = False) -> Fit:
    """Fit without the test rows. With ``refit``, validation rows are trained on unless kept."""
    return _fit(experiment, split if keep_validation else _refitted(experiment, split), lean=False)


def fit_lean(experiment: Experiment, split: Split) -> Fit:
    """The same model and predictions, without the embeddings and scores that they do not need."""
    return _fit(experiment, _refitted(experiment, split), lean=True)


def predict_split(experiment: Experiment, split: Split) -> pd.DataFrame:
    """The test windows' predictions, with their method and fold."""
    return with_fold(fit_lean(experiment, split).predictions(), experiment.recipe.name, split)


def with_fold(predictions: pd.DataFrame, method: str, split: Split) -> pd.DataFrame:
    place = {"method": method, "repeat": split.repeat, "fold": split.fold}
    return predictions.assign(**place)[[*place, *predictions]]


def train_network(
    experiment: Experiment, data: EEGDataModule
) -> tuple[Network, list[EpochMetrics]]:
    """The network at its best epoch, or at its last without validation, and its curves.

    The best has the lowest validation loss, unless the recipe's ``ModelCheckpoint`` has a monitor.
    """
    split, device = data.split, data.pipeline.device
    for seed in (torch.manual_seed, np.random.seed, random.seed):  # a user's code may use any
        seed(experiment.seed_for(split))
    network = experiment.recipe.network().build_for(data.renderer, len(data.classes))
    if not experiment.recipe.has_network:
        record_training(network, data, split.roles())
        return network.to(device).eval(), []
    if network.balance_classes and not has_own_loss(network):
        record_step({"name": "class weights", "of": "network"})
    record = _KeepBest()
    with quiet_lightning(), memory_advice(data.batch_size):
        try:
            trainer = make_trainer(
                experiment.recipe, split, device, experiment.log_folder, [record]
            )
            try:
                trainer.fit(network, datamodule=data)
            finally:
                close_loggers(trainer)
        except MisconfigurationException as error:
            raise InputError(f"{experiment.recipe.name}: {error} Mend its trainer.") from error
        except SystemExit as stop:  # how Lightning passes on Ctrl-C
            raise KeyboardInterrupt from stop
    if (best := _best_weights(trainer, record)) is not None:
        record_step({"name": "epoch choice", "of": monitor_of(trainer) or "val_loss"})
        network.is_restoring = True
        network.load_state_dict(best)
    return network.to(device).eval(), record.history


def _best_weights(trainer: Trainer, record: "_KeepBest") -> dict[str, Tensor] | None:
    if not (monitor := monitor_of(trainer)):
        callbacks = trainer.callbacks  # type: ignore[attr-defined]
        ends_on_average = any(isinstance(c, StochasticWeightAveraging) for c in callbacks)
        return None if ends_on_average else record.best
    if not (path := best_checkpoint(trainer)):
        raise InputError(f"No epoch was saved by its {monitor}. Log that, or change the monitor.")
    return checkpoint.read(Path(path))["state_dict"]


def _refitted(experiment: Experiment, split: Split) -> Split:
    refit = experiment.recipe.config["refit"] and len(split.validation)
    return split.without_validation() if refit else split


def _fit(experiment: Experiment, split: Split, lean: bool) -> Fit:
    data, settings = experiment.datamodule(split), experiment.recipe.classifier
    network, history = train_network(experiment, data)
    model = Model(data.renderer, network)
    if lean and settings is None:
        split = Split(split.train[:1], split.validation[:0], split.test)
    elif lean and settings is not None and not settings.is_tuned:
        split = split.without_validation()
    rows = np.union1d(split.fitted, split.test)
    labels = experiment.windows.labels[rows]
    local = Split(*(np.searchsorted(rows, side) for side in split.roles().values()))  # type: ignore[arg-type]
    embeddings, probabilities = model.run(data.pipeline, rows, with_head=settings is None)
    validation = None
    if settings is not None:
        copies = model.augmented_copies(data, rows, settings.copies)
        model.classifier, validation = fit_classifier(
            settings,
            embeddings.values,
            labels,
            len(model.classes),
            local,
            embeddings.groups,
            copies,
        )
        probabilities = np.full((len(rows), len(model.classes)), np.nan, np.float32)
        if len(local.test):
            probabilities[local.test] = model.classifier.predict(embeddings.values[local.test])
    elif len(split.validation):
        predicted = probabilities[local.validation].argmax(axis=1)
        validation = balanced_accuracy(labels[local.validation], predicted)
    return Fit(model, data.pipeline, embeddings, probabilities, local, validation, history)


class _KeepBest(Callback):
    def __init__(self) -> None:
        self.best: dict[str, Tensor] | None = None
        self.history: list[EpochMetrics] = []
        self._lowest = np.inf
        self._validated: dict[str, Tensor] | None = None

    def on_validation_batch_start(
        self,
        trainer: Trainer,
        pl_module: LightningModule,
        batch: Any,
        batch_idx: int,
        *_: Any,
        **__: Any,
    ) -> None:
        """By the end of validation, a callback that averages weights has put the raw ones back."""
        if batch_idx == 0:
            self._validated = copy.deepcopy(pl_module.state_dict())

    def on_validation_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if monitor_of(trainer):
            return
        if "val_loss" not in trainer.callback_metrics:
            raise InputError(
                f"{type(pl_module).__name__} logs no val_loss to choose an epoch by. Log one, or "
                "add a ModelCheckpoint with your own monitor to trainer.callbacks."
            )
        if (loss := float(trainer.callback_metrics["val_loss"])) < self._lowest:
            self._lowest, self.best = loss, self._validated

    def on_train_epoch_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if trainer.current_epoch:
            self.on_train_end(trainer, pl_module)

    def on_train_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        """Called between epochs too: only then has the module logged the epoch's loss."""
        metrics = {name: float(value) for name, value in trainer.callback_metrics.items()}
        finite = {name: value for name, value in metrics.items() if np.isfinite(value)}
        self.history.append({"epoch": len(self.history) + 1} | finite)
