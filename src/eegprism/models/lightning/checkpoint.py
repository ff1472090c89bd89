"""Reading checkpoints, and the entry that eegprism adds to Lightning's."""

import copy
import pickle
import zipfile
from pathlib import Path
from typing import IO, Any, NotRequired, cast

import torch

from eegprism.core.errors import InputError
from eegprism.core.specs import Arguments, Spec
from eegprism.migrations.checkpoints import upgrade_entry
from eegprism.models.lightning.provenance import StoredProvenance

KEY = "eegprism"

Checkpoint = dict[str, Any]  # Lightning's, with ``KEY`` added


class Entry(StoredProvenance):
    format: int
    network: Spec
    # Only where there is no renderer to give them.
    image_shape: NotRequired[list[int]]
    class_count: NotRequired[int]
    optimizer: NotRequired[Spec | None]
    lr_scheduler: NotRequired[Spec | None]
    classifier: NotRequired[Arguments]


def read(source: Path | IO[bytes]) -> Checkpoint:
    """Load tensors and plain values only, so that a checkpoint cannot run code."""
    remedy = "Give a whole .ckpt that eegprism wrote."
    if isinstance(source, Path):
        if not source.is_file():
            raise InputError(f"{source} is not a file. Give the path of a .ckpt.")
        if not zipfile.is_zipfile(source):
            raise InputError(f"{source} is cut short, or is no checkpoint. {remedy}")
    try:
        saved: Checkpoint = torch.load(source, map_location="cpu", weights_only=True)
    except (pickle.UnpicklingError, RuntimeError, EOFError) as error:
        raise InputError(
            f"{source} is damaged, or holds more than plain values. {remedy}"
        ) from error
    return saved


def on_cpu(value: Any) -> Any:
    """A copy whose tensors open on any machine. A state dict keeps its metadata."""
    if isinstance(value, torch.Tensor):
        return value.cpu()
    if isinstance(value, dict):
        moved = copy.copy(value)
        moved.update({key: on_cpu(item) for key, item in value.items()})
        return moved
    return [on_cpu(item) for item in value] if isinstance(value, list) else value


def entry_of(saved: Checkpoint, source: object) -> Entry:
    """Our entry, in today's format whichever release wrote it."""
    if not isinstance(saved, dict) or not isinstance(saved.get(KEY), dict):
        raise InputError(
            f"{source} was not written by eegprism. Give a .ckpt from one of its runs."
        )
    return cast(Entry, upgrade_entry(saved[KEY], source))
