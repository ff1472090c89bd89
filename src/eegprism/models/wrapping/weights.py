"""Starting weights: from a file or the Hugging Face hub, under their authors' names."""

import argparse
import pickle
import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from eegprism.core.errors import InputError, import_extra
from eegprism.models.lightning.provenance import KEY
from eegprism.readers.notices import some_of

HUB = "hf://"

_HEAD_NAMES = ("final_layer", "classifier", "head", "heads", "fc", "head_dist")
_SEED_FAMILY = ("SEED", "SEED-IV", "SEED-V", "SEED-VII")
# Training scripts save their arguments and scores beside the weights. None of these runs code.
_PLAIN_TYPES: list[Any] = [
    argparse.Namespace,
    np.dtype,
    *(type(np.dtype(kind)) for kind in ("f4", "f8", "i8")),
    *(
        (np.float64(0).__reduce__()[0], f"numpy.{core}.multiarray.scalar")
        for core in ("core", "_core")
    ),
]


@dataclass(frozen=True)
class Published:
    """How the published weights of a model differ from braindecode's class for it."""

    renamed: dict[str, str] = field(default_factory=dict)  # parts of names: theirs, then ours
    cut: tuple[str, ...] = ()  # tables with rows for more seconds or channels than we have
    fresh: tuple[str, ...] = ()  # what follows from our data, or is made for fine-tuning
    pretrained_on: tuple[str, ...] = ()  # of the data sets that eegprism reads, these or their kin


_PUBLISHED = {
    "Labram": Published(
        renamed={
            "pos_embed": "position_embedding",
            "time_embed": "temporal_embedding",
            "patch_embed.conv": "patch_embed.temporal_conv.conv",
            "patch_embed.norm": "patch_embed.temporal_conv.norm",
            "mlp.fc1": "mlp.0",
            "mlp.fc2": "mlp.2",
        },
        cut=("temporal_embedding",),
        fresh=("fc_norm",),
        pretrained_on=_SEED_FAMILY,
    ),
    "EEGPT": Published(fresh=("chans_id", "chan_proj"), pretrained_on=_SEED_FAMILY),
    "BIOT": Published(cut=("encoder.channel_tokens.weight",)),
}


def published(module: nn.Module) -> Published:
    names = (c.__name__ for c in type(module).__mro__ if c.__module__.startswith("braindecode."))
    return next((_PUBLISHED[name] for name in names if name in _PUBLISHED), Published())


def weights_file(weights: str) -> Path:
    """A local file. ``hf://owner/model`` is downloaded once, and may end in a file's name."""
    if not weights.startswith(HUB):
        if not (path := Path(weights).expanduser()).is_file():
            raise InputError(
                f"{path} is not a file. Give weights the path of a local state dict, or "
                f"{HUB}owner/model."
            )
        return path
    hub = import_extra("huggingface_hub", "pretrained")
    parts = weights.removeprefix(HUB).split("/", 2)
    repository, name = "/".join(parts[:2]), parts[2] if parts[2:] else "model.safetensors"
    try:
        with suppress(FileNotFoundError):
            return Path(hub.hf_hub_download(repository, name, local_files_only=True))
        return Path(hub.hf_hub_download(repository, name))
    except Exception as error:  # each HTTP library has its own
        raise InputError(
            f"{name} of {repository} could not be downloaded ({type(error).__name__}). Check the "
            "name and the network, or fetch the file elsewhere and give weights its path."
        ) from error


def read_weights(path: Path, module: nn.Module, renamed: dict[str, str]) -> dict[str, Tensor]:
    """Under the names that ``module`` has for them."""
    renamed = (getattr(module, "mapping", None) or {}) | published(module).renamed | renamed
    return _under_our_names(_read(path), module.state_dict(), renamed)


def load_weights(module: nn.Module, given: dict[str, Tensor], last_layer: str, path: Path) -> None:
    """Every tensor must fit, apart from those of the head, which ends in ``last_layer``."""
    layout, state = published(module), module.state_dict()
    parent = last_layer.partition(".")[0]
    head = parent if parent in _HEAD_NAMES else last_layer
    fitting, wrong = {}, []
    for name, target in state.items():
        if name.partition(".")[0] in layout.fresh:
            continue
        values = given.get(name)
        if values is not None and values.ndim == 4 and values.shape[1] == 3 != target.shape[1]:
            # Made for red, green and blue: each of our planes gets an equal share of their sum.
            planes = target.shape[1]
            values = values.sum(1, keepdim=True).repeat(1, planes, 1, 1) / planes
        if values is not None and name in layout.cut:
            if values.shape[-2] < target.shape[-2]:
                raise InputError(
                    f"{name} in {path} has {values.shape[-2]} rows, and this data needs "
                    f"{target.shape[-2]}. Use a shorter window, or fewer channels."
                )
            values = values[..., : target.shape[-2], :]
        if values is not None and values.shape == target.shape:
            fitting[name] = values
        elif not name.startswith(f"{head}.") and not name.endswith("num_batches_tracked"):
            wrong.append(name)
    if wrong or not fitting:
        raise InputError(
            f"{path} lacks weights of the right shape for {some_of(wrong or state)}. Give the "
            "state dict of the same module, made with the same arguments. If only the names "
            "differ, map them with rename."
        )
    # PyTorch's own, since braindecode's would rename them once more.
    nn.Module.load_state_dict(module, fitting, strict=False)


def _under_our_names(
    given: dict[str, Tensor], state: dict[str, Tensor], renamed: dict[str, str]
) -> dict[str, Tensor]:
    """Also without a prefix such as ``module.``, or with one, whichever fits the most names."""

    def rename(name: str) -> str:
        for old, new in renamed.items() if name not in state else ():
            name = re.sub(rf"(?<![^.]){re.escape(old)}(?![a-z_])", new, name)
        return name

    def prefixes(names: dict[str, Tensor]) -> list[str]:
        return ["", *dict.fromkeys(name.partition(".")[0] + "." for name in names if "." in name)]

    ways = [(old, "") for old in prefixes(given)] + [("", new) for new in prefixes(state)]
    tried = (
        {rename(new + k.removeprefix(old)): v for k, v in given.items() if k.startswith(old)}
        for old, new in ways
    )
    return max(tried, key=lambda named: len(named.keys() & state.keys()))


def _read(path: Path) -> dict[str, Tensor]:
    remedy = "Save it with torch.save(module.state_dict(), path)."
    if path.suffix == ".safetensors":
        tensors = import_extra("safetensors.torch", "pretrained")
        try:
            return dict(tensors.load_file(path))
        except Exception as error:
            raise InputError(f"{path} is damaged. Download it again.") from error
    try:
        with torch.serialization.safe_globals(_PLAIN_TYPES):
            weights = torch.load(path, map_location="cpu", weights_only=True)
    except (pickle.UnpicklingError, RuntimeError, EOFError) as error:
        raise InputError(f"{path} is damaged, or holds more than tensors. {remedy}") from error
    if isinstance(weights, dict) and KEY in weights:
        raise InputError(
            f"{path} is a checkpoint of eegprism. Give it as start_from, which keeps its scaling "
            "and the record of what it was fitted on."
        )
    if not isinstance(weights, dict):
        raise InputError(f"{path} holds no state dict. {remedy}")
    inner = (weights[key] for key in ("state_dict", "model") if isinstance(weights.get(key), dict))
    return {k: v for k, v in next(inner, weights).items() if isinstance(v, Tensor)}
