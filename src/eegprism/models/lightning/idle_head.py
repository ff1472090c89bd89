"""The callback that notices a loss which never trains the head, as a self-supervised one."""

from typing import Any

import torch
from pytorch_lightning import Callback, Trainer
from torch import Tensor

from eegprism.data.pipeline import Batch


class IdleHead(Callback):
    """Sets ``has_idle_head``, so that the loss chooses the epoch and not a random head's score."""

    def __init__(self) -> None:
        self._images: Tensor | None = None
        self._idle: list[Tensor] | None = None

    def on_train_batch_start(self, trainer: Trainer, pl_module: Any, batch: Batch, *_: Any) -> None:
        if self._idle is None:
            self._images = batch["images"]

    def on_after_backward(self, trainer: Trainer, pl_module: Any) -> None:
        if self._idle is None:
            losses = (pl_module.loss, pl_module.batch_loss)
            is_ours = all(loss.__module__.startswith("eegprism.") for loss in losses)
            can_tell = pl_module.has_head and pl_module.automatic_optimization and not is_ours
            self._idle = self._behind_logits(pl_module) if can_tell else []
        pl_module.has_idle_head = bool(self._idle) and all(p.grad is None for p in self._idle)
        if not pl_module.has_idle_head:
            self._idle = []

    def on_fit_end(self, trainer: Trainer, pl_module: Any) -> None:
        pl_module.has_idle_head = False

    def _behind_logits(self, network: Any) -> list[Tensor]:
        """The parameters that the logits depend on and the loss did not reach."""
        missed = [p for p in network.parameters() if p.requires_grad and p.grad is None]
        if not missed:
            return []
        with torch.enable_grad():
            gradients = torch.autograd.grad(network(self._images).sum(), missed, allow_unused=True)
        return [p for p, gradient in zip(missed, gradients, strict=True) if gradient is not None]
