"""Lightning callbacks that write what a run produced."""

from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd
from pytorch_lightning import Callback, LightningModule, Trainer
from torch import Tensor

from eegprism.classifiers.classifier import Classifier, fit_classifier
from eegprism.core.errors import InputError
from eegprism.core.files import write_csv
from eegprism.core.progress import log
from eegprism.data.pipeline import Batch
from eegprism.models import Network
from eegprism.models.lightning import checkpoint
from eegprism.models.lightning.epoch_scores import gather
from eegprism.training.model import Model, label_probabilities


def monitor_of(trainer: Trainer) -> str | None:
    """What the best epoch is chosen by, if a ``ModelCheckpoint`` says."""
    return getattr(_keeper(trainer), "monitor", None)


def best_checkpoint(trainer: Trainer) -> str:
    return getattr(_keeper(trainer), "best_model_path", "")


def _keeper(trainer: Trainer) -> Callback | None:
    monitoring = (c for c in trainer.checkpoint_callbacks if getattr(c, "monitor", None))
    return next(monitoring, trainer.checkpoint_callback)


class ExportEmbeddings(Callback):
    """After training, writes every window's embedding from the best checkpoint.

    ``embeddings.parquet`` and a compact ``model.ckpt`` go in the trainer's ``default_root_dir``.

    Args:
        classifier: Fitted on the embeddings and saved in ``model.ckpt``.

    Examples:
        >>> trainer = Trainer(max_epochs=10, callbacks=[ExportEmbeddings()])  # doctest: +SKIP
        >>> trainer.fit(network, datamodule=data)  # doctest: +SKIP
    """

    def __init__(self, classifier: Classifier | None = None) -> None:
        self.classifier = classifier

    def on_fit_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        data = cast(Network, pl_module).data
        if self.classifier is not None:
            data.windows.require_classes()
            self.classifier.check()

    def on_fit_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        # One process does it all: sharing the windows out would pad them.
        if not trainer.is_global_zero or getattr(trainer, "fast_dev_run", False):
            return
        network = cast(Network, pl_module)
        data, best = network.data, best_checkpoint(trainer)
        if best:
            network = type(network).from_saved(checkpoint.read(Path(best)), best)
        model = Model(data.renderer, network).to(trainer.strategy.root_device)
        rows = np.arange(len(data.windows))
        table, _ = model.run(data.pipeline, rows)
        folder = Path(trainer.default_root_dir)
        table.write(folder / "embeddings.parquet")
        for doubt in table.origin.get("doubts", []):
            log.warning(doubt)
        if self.classifier is not None:
            labelled = (table.values, data.windows.labels, len(model.classes))
            copies = model.augmented_copies(data, rows, self.classifier.copies)
            model.classifier, _ = fit_classifier(
                self.classifier, *labelled, data.split, table.groups, copies
            )
        model.save(folder / "model.ckpt")
        log.info("Wrote model.ckpt and embeddings.parquet in %s", folder)


class WritePredictions(Callback):
    """After ``predict``, writes a row per test window to ``predictions.csv``."""

    def on_predict_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        network = cast(Network, pl_module)
        if len(network.data.classes) < 2 or not network.has_head:
            raise InputError(
                "This network was only pretrained. Fine-tune it with model.start_from."
            )
        self._batches: list[Batch] = []

    def on_predict_batch_end(
        self, trainer: Trainer, pl_module: Any, outputs: Any, batch: Batch, *_: Any, **__: Any
    ) -> None:
        is_pair = isinstance(outputs, tuple) and len(outputs) == 2
        if not (is_pair and isinstance(outputs[0], Tensor) and outputs[0].equal(batch["row"])):
            # An own predict_step that returns something else serves the caller, not this file.
            outputs = Network.predict_step(pl_module, batch, 0)
        self._batches.append({"row": outputs[0], "probabilities": outputs[1]})

    def on_predict_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        gathered = gather(trainer, self._batches)
        if trainer.is_global_zero:
            windows = cast(Network, pl_module).data.windows
            path = Path(trainer.default_root_dir) / "predictions.csv"
            predicted = label_probabilities(gathered["probabilities"], windows.classes)
            write_csv(path, pd.concat([windows.identify(gathered["row"]), predicted], axis=1))
            log.info("Predictions: %s", path)
