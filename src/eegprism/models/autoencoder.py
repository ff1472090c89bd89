"""Stacked autoencoders."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.functional import mse_loss

from eegprism.data.pipeline import subsample
from eegprism.models.base import Network
from eegprism.models.lightning.trainer_data import find_datamodule, first_plain_batches

_PRETRAINING_WINDOWS = 8192


class StackedAutoencoder(Network, forwards_arguments=True):
    """Sigmoid layers with tied weights, pretrained in turn and then fine-tuned (Vafaei et al.).

    Takes images of any shape, with values from 0 to 1.

    Args:
        widths: The hidden layers; the last is the embedding.
        pretraining_steps: Steps of reconstruction for each layer.

    Examples:
        >>> network = StackedAutoencoder().build((19, 10), classes=2)
        >>> network.embed(torch.randn(8, 19, 10)).shape
        torch.Size([8, 32])
    """

    def __init__(
        self, widths: Sequence[int] = (128, 32), pretraining_steps: int = 500, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.widths, self.pretraining_steps = widths, pretraining_steps

    def make_layers(self, shape: tuple[int, ...], classes: int) -> None:
        sizes = pairwise([math.prod(shape), *self.widths])
        self.encoders = nn.ModuleList(nn.Linear(before, after) for before, after in sizes)
        self.head = nn.Linear(self.widths[-1], classes)

    def embed(self, images: Tensor) -> Tensor:
        hidden = images.flatten(1)
        for encoder in self.encoders:
            hidden = _encode(encoder, hidden)
        return hidden

    def on_train_start(self) -> None:
        if self.global_step == 0 and self.starts_untrained:
            self.pretrain(*self._pretraining_inputs())
            self.load_state_dict(self.trainer.strategy.broadcast(self.state_dict()))

    def _pretraining_inputs(self) -> tuple[Tensor, int]:
        """``(window, feature)`` from the training data, and its batch size."""
        if (data := find_datamodule(self.trainer)) is not None:
            rows = subsample(data.split.network_train, _PRETRAINING_WINDOWS, "pretraining")
            return torch.cat(list(data.pipeline.images(rows))).flatten(1), data.batch_size
        batches = first_plain_batches(self.trainer, _PRETRAINING_WINDOWS)
        images = torch.cat([batch["images"] for batch in batches])
        return images.flatten(1).to(self.device), len(batches[0]["images"])

    def pretrain(self, inputs: Tensor, batch_size: int) -> list[float]:
        """Teach each layer to reconstruct the one below. Returns their last squared errors."""
        errors = []
        for encoder in self.encoders:
            weight = encoder.get_parameter("weight")
            offset = nn.Parameter(inputs.mean(0).logit(eps=1e-3))
            optimiser = torch.optim.Adam([*encoder.parameters(), offset], self.lr)
            loss = inputs.new_zeros(())
            for _ in range(self.pretraining_steps):
                batch = inputs[torch.randint(len(inputs), (batch_size,), device=inputs.device)]
                loss = mse_loss(
                    torch.sigmoid((_encode(encoder, batch) - 0.5) @ weight + offset), batch
                )
                loss.backward()
                optimiser.step()
                optimiser.zero_grad()
            errors.append(loss.item())
            inputs = _encode(encoder, inputs).detach()
        return errors


def _encode(encoder: nn.Module, values: Tensor) -> Tensor:
    # Centring only moves the bias, but without it sigmoid layers learn far more slowly.
    return torch.sigmoid(encoder(values - 0.5))
