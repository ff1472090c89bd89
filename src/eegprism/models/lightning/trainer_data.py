"""Finding out what data a trainer was given: our DataModule, its loaders, or someone else's."""

from collections.abc import Iterator, Mapping, Sized
from typing import Any

import numpy as np
import torch
from pytorch_lightning import Trainer
from torch import Tensor

from eegprism.core.errors import InputError
from eegprism.data.datamodule import EEGDataModule, WindowRows
from eegprism.data.pipeline import Batch
from eegprism.models.lightning.internals import given_data, loaders_of

_STAGES = {"fit": ("train", "validation"), "validate": ("validation",)}


def find_datamodule(trainer: Trainer) -> EEGDataModule | None:
    """Ours, whether it was passed whole or through its loaders."""
    found = []
    command = trainer.state.fn or ""
    for stage in _STAGES.get(command, (command,)):
        given = given_data(trainer, stage)
        if isinstance(given, EEGDataModule):
            return given
        found += [dataset.data for dataset in _datasets(given) if isinstance(dataset, WindowRows)]
    if any(data is not found[0] for data in found):
        raise InputError(
            "The loaders come from different EEGDataModules, which scale their windows "
            "differently. Take them all from one."
        )
    return found[0] if found else None


def loaded_rows(trainer: Trainer, stage: str, default: np.ndarray) -> np.ndarray:
    """The windows that a stage's loaders hold, or ``default`` if they do not say."""
    datasets = _datasets(loaders_of(trainer, stage))
    rows = [dataset.rows for dataset in datasets if isinstance(dataset, WindowRows)]
    return np.unique(np.concatenate(rows)) if rows else default


def survey_training_loader(trainer: Trainer) -> tuple[tuple[int, ...], np.ndarray] | None:
    """The shape of an image, and every label. None if the loader may not be read twice."""
    loader = loaders_of(trainer, "train")
    if isinstance(loader, Iterator) or not isinstance(getattr(loader, "dataset", None), Sized):
        return None
    shape, labels = (), []
    for given in loader:
        batch = as_batch(given)
        shape = tuple(batch["images"].shape[1:])  # type: ignore[assignment]
        labels.append(batch["label"].cpu())
    return (shape, torch.cat(labels).numpy()) if labels else None


def plain_training_batches(trainer: Trainer) -> Iterator[Batch]:
    return map(as_batch, loaders_of(trainer, "train"))


def first_plain_batches(trainer: Trainer, windows: int) -> list[Batch]:
    """As many of a plain training loader's batches as it takes to hold that many windows."""
    batches = []
    for batch in plain_training_batches(trainer):
        batches.append(batch)
        if (windows := windows - len(batch["label"])) <= 0:
            break
    return batches


def as_batch(given: Any) -> Batch:
    """A plain loader's images, ``(images, labels)`` or dict, with -1 where there is no label."""
    if isinstance(given, Tensor):
        given = [given]
    if isinstance(given, list | tuple):
        given = dict(zip(("images", "label"), given, strict=False))
    if not isinstance(given, Mapping) or not isinstance(given.get("images"), Tensor):
        raise InputError(
            "A batch must be (images, labels), or a dict with the keys images and label. "
            "Change what the DataLoader yields."
        )
    images, labels = given["images"], given.get("label")
    if labels is None:
        labels = torch.full((len(images),), -1, device=images.device)
    elif not isinstance(labels, Tensor) or labels.ndim != 1 or labels.is_floating_point():
        raise InputError("Labels must be one whole number per window, from 0. Convert them.")
    return {**given, "images": images.float(), "label": labels.long()}


def _datasets(loaders: Any) -> list[Any]:
    listed = loaders if isinstance(loaders, list | tuple) else [loaders]
    return [getattr(loader, "dataset", None) for loader in listed]
