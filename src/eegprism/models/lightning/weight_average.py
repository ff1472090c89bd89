"""The callback that ends training on the mean of the last steps' weights."""

import math
from typing import Any

import torch
from pytorch_lightning import Callback, LightningModule, Trainer
from torch import Tensor


class WeightAverage(Callback):
    """Stochastic weight averaging over the last ``share`` of the steps, batch norms included.

    Lightning's own callback saves a copy of the network that was made before training, and so
    would lose the record of what it was fitted on.
    """

    def __init__(self, share: float) -> None:
        self.share = share
        self._means: list[Tensor] = []
        self._count, self._last_step = 0, 0

    @torch.no_grad()
    def on_train_batch_end(
        self, trainer: Trainer, pl_module: LightningModule, *_: Any, **__: Any
    ) -> None:
        step, steps = trainer.global_step, trainer.estimated_stepping_batches
        if step == self._last_step or not math.isfinite(steps) or step <= (1 - self.share) * steps:
            return
        values = [
            v for v in (*pl_module.parameters(), *pl_module.buffers()) if v.is_floating_point()
        ]
        self._count, self._last_step = self._count + 1, step
        earlier = self._means or values
        self._means = [
            torch.lerp(mean.to(value.device), value, 1 / self._count)
            for mean, value in zip(earlier, values, strict=True)
        ]
        if step == steps:
            for value, mean in zip(values, self._means, strict=True):
                value.copy_(mean)
            self._means, self._count = [], 0

    def state_dict(self) -> dict[str, Any]:
        return {"means": self._means, "count": self._count, "last_step": self._last_step}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self._means, self._count = state["means"], state["count"]
        self._last_step = state["last_step"]
