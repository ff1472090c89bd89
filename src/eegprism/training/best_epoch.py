"""Which epoch of a training is kept."""

import copy
from pathlib import Path
from typing import Any

import numpy as np
from pytorch_lightning import Callback, LightningModule, Trainer
from pytorch_lightning.callbacks import StochasticWeightAveraging
from torch import Tensor

from eegprism.core.errors import InputError
from eegprism.core.steps import record_step
from eegprism.models import Network
from eegprism.models.lightning import checkpoint
from eegprism.records.summaries import EpochMetrics


class KeepBestEpoch(Callback):
    """Keeps the weights with the lowest validation loss in memory, and each epoch's scores.

    A ``ModelCheckpoint`` with a monitor chooses the epoch instead.
    """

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
        dataloader_idx: int = 0,
    ) -> None:
        """By the end of validation, a callback that averages weights has put the raw ones back."""
        if batch_idx == 0:
            self._validated = copy.deepcopy(pl_module.state_dict())

    def on_validation_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if _monitor(trainer):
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


def best_network(trainer: Trainer, network: Network) -> Network:
    """From memory or from a checkpoint, whichever chose an epoch. Otherwise, as it ended."""
    monitor, in_memory = _monitor(trainer), _callback(trainer, KeepBestEpoch)
    path = getattr(_checkpointer(trainer), "best_model_path", "")
    if in_memory is None:  # a caller's trainer, whose strategy may have trained a copy
        return type(network).from_saved(checkpoint.read(Path(path)), path) if path else network
    best = None if _callback(trainer, StochasticWeightAveraging) else in_memory.best
    if monitor:
        if not path:
            raise InputError(f"No epoch was saved by its {monitor}. Log that, or monitor another.")
        best = checkpoint.read(Path(path))["state_dict"]
    if best is not None:
        record_step({"name": "epoch choice", "of": monitor or "val_loss"})
        network.is_restoring = True
        network.load_state_dict(best)
    return network


def learning_curve(trainer: Trainer) -> list[EpochMetrics]:
    return getattr(_callback(trainer, KeepBestEpoch), "history", [])


def _callback(trainer: Trainer, kind: type) -> Any:
    return next((c for c in trainer.callbacks if isinstance(c, kind)), None)  # type: ignore[attr-defined]


def _checkpointer(trainer: Trainer) -> Callback | None:
    monitoring = (c for c in trainer.checkpoint_callbacks if getattr(c, "monitor", None))
    return next(monitoring, trainer.checkpoint_callback)


def _monitor(trainer: Trainer) -> str | None:
    return getattr(_checkpointer(trainer), "monitor", None)
