"""The optimiser and its schedule: ours by default, or those that a recipe names."""

import math
from dataclasses import dataclass
from typing import Any

import torch
from pytorch_lightning import LightningModule
from torch.optim import Optimizer
from torch.optim.lr_scheduler import LambdaLR, LRScheduler, ReduceLROnPlateau

from eegprism.core.errors import InputError
from eegprism.core.specs import Spec, instantiate

_WARM_UP_SHARE = 0.1


@dataclass(frozen=True)
class Optimization:
    optimizer: Spec | None = None
    lr_scheduler: Spec | None = None

    @property
    def monitor(self) -> str | None:
        """What a scheduler that waits for a plateau watches."""
        if self.lr_scheduler is None or not self.lr_scheduler["class_path"].endswith("OnPlateau"):
            return None
        return str(self.lr_scheduler.get("init_args", {}).get("monitor", "val_loss"))

    def configure(
        self, network: LightningModule, lr: float, weight_decay: float, anneal: bool
    ) -> Any:
        """What ``configure_optimizers`` returns."""
        optimizer = self._optimizer(network, lr, weight_decay)
        if self.lr_scheduler is not None:
            scheduler = _made(self.lr_scheduler, LRScheduler, optimizer)
            schedule: dict[str, object] = {"scheduler": scheduler}
            if isinstance(scheduler, ReduceLROnPlateau):
                schedule["monitor"] = getattr(scheduler, "monitor", "val_loss")
            return [optimizer], [schedule]
        if not anneal:
            return optimizer
        steps = max(1, network.trainer.estimated_stepping_batches)

        def factor(step: int) -> float:
            warm_up = min(1, (step + 1) / (_WARM_UP_SHARE * steps))
            return warm_up * (1 + math.cos(math.pi * step / steps)) / 2

        return [optimizer], [{"scheduler": LambdaLR(optimizer, factor), "interval": "step"}]

    def _optimizer(self, network: LightningModule, lr: float, weight_decay: float) -> Optimizer:
        if self.optimizer is not None:
            return _made(self.optimizer, Optimizer, network.parameters())
        trainer = network.trainer
        # Lightning cannot clip a fused step's gradients under mixed precision.
        can_fuse = trainer.precision == "32-true" or (
            trainer.precision == "bf16-mixed" and not trainer.gradient_clip_val
        )
        fused = network.device.type == "cpu" and can_fuse
        return torch.optim.AdamW(network.parameters(), lr, weight_decay=weight_decay, fused=fused)


def _made(spec: Spec, base: Any, first: Any) -> Any:
    try:
        return instantiate(spec, base, first)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{spec['class_path']} cannot be made: {error}. Mend its init_args."
        ) from error
