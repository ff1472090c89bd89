"""Reading checkpoints, and the entry that eegprism adds to Lightning's."""

import copy
import pickle
import zipfile
from pathlib import Path
from typing import IO, Any, NotRequired, cast

import torch

from eegprism.core.errors import InputError, check_format
from eegprism.core.specs import Arguments, Spec
from eegprism.models.lightning.provenance import StoredProvenance

KEY = "eegprism"
FORMAT = 2

Checkpoint = dict[str, Any]  # Lightning's, with ``KEY`` added

# Format 1's names for parts of a fitted classifier's state.
_RENAMED_STATE = {"say": "weight", "ballot": "neighbours"}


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
    entry = saved[KEY]
    check_format(source, entry.get("format"), FORMAT)
    return _from_format_1(entry) if entry["format"] == 1 else cast(Entry, entry)


def _from_format_1(old: Checkpoint) -> Entry:
    inputs = dict(old["intake"])
    # Its trials are known by signals that included every channel of an unknown name.
    inputs["labelling"] = inputs["labelling"] | {"keep_unknown": True}
    run = {"protocol": inputs.pop("protocol"), "trials": inputs.pop("trials")}
    entry = {key: value for key, value in old.items() if key != "intake"}
    entry |= {"format": 2, "inputs": inputs, "runs": [run], "untracked": False}
    if "classifier" in old:
        state = old["classifier"]["estimator"]
        renamed = {_RENAMED_STATE.get(name, name): values for name, values in state.items()}
        entry["classifier"] = old["classifier"] | {"estimator": renamed}
    return cast(Entry, entry)
