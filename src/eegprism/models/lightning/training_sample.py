"""A bounded sample of a trainer's training windows, for what is fitted in one step."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import torch
from pytorch_lightning import Trainer
from torch import Tensor

from eegprism.data.datamodule import EEGDataModule
from eegprism.data.pipeline import subsample
from eegprism.models.layers.stacking import NO_FOLD, deal_folds
from eegprism.models.lightning.trainer_data import (
    find_datamodule,
    loaded_rows,
    plain_training_batches,
)

_MOST_WINDOWS = 8192
_MOST_RUNS = 640
_MOST_PLAIN_WINDOWS = 2048


@dataclass(frozen=True)
class TrainingSample:
    """``labels``, ``folds`` and ``runs`` have a value per window; ``images`` takes their places.

    A run is a few successive windows of one person and class. A linear model learns nearly as much
    from their mean as from each, at a fraction of the cost.
    """

    labels: np.ndarray
    folds: np.ndarray
    runs: np.ndarray
    images: Callable[[np.ndarray], Iterator[Tensor]]
    fold_of_row: np.ndarray  # for every window of the data set

    @classmethod
    def of(cls, trainer: Trainer, folds: int) -> "TrainingSample":
        if (data := find_datamodule(trainer)) is None:
            return cls._of_plain_loader(trainer)
        windows, rows = data.windows, loaded_rows(trainer, "train", data.split.train)
        rows = rows[windows.labels[rows] >= 0]
        fold_of_row = np.full(len(windows), NO_FOLD)
        fold_of_row[rows] = deal_folds(windows.labels[rows], _groupings(data, rows), folds)
        rows = subsample(rows, _MOST_WINDOWS, "fitting the ridge regressions")
        table = pd.DataFrame(
            {
                "fold": fold_of_row[rows],
                "person": windows.people[rows],
                "label": windows.labels[rows],
            }
        )
        table["run"] = table.groupby(list(table)).cumcount() // math.ceil(len(rows) / _MOST_RUNS)
        runs = table.groupby(list(table)).ngroup().to_numpy()

        def images(places: np.ndarray) -> Iterator[Tensor]:
            batches = data.pipeline.batches(rows[places])
            return (data.render(batch, training=True)["images"] for batch in batches)

        return cls(windows.labels[rows], fold_of_row[rows], runs, images, fold_of_row)

    @classmethod
    def _of_plain_loader(cls, trainer: Trainer) -> "TrainingSample":
        """Its first windows. Nothing says which belong together, so none can be held out."""
        batches, count = [], 0
        for batch in plain_training_batches(trainer):
            batches.append(batch)
            if (count := count + len(batch["label"])) >= _MOST_PLAIN_WINDOWS:
                break
        images, labels = (
            torch.cat([batch[key] for batch in batches]) for key in ("images", "label")
        )
        images, labels = images[labels >= 0], labels[labels >= 0]
        return cls(
            labels.cpu().numpy(),
            np.full(len(labels), NO_FOLD),
            np.arange(len(labels)),
            lambda places: iter([images[places].to(trainer.strategy.root_device)]),
            np.empty(0, int),
        )


def _groupings(data: EEGDataModule, rows: np.ndarray) -> list[np.ndarray]:
    """From the coarsest to the finest."""
    windows = data.windows
    return [windows.people[rows], windows.sessions[rows], windows.trial_of[rows]]
