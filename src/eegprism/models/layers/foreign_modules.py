"""Making other people's modules from their names, without a download or an arbitrary call."""

import inspect
import pickle
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn

from eegprism.core.errors import InputError
from eegprism.core.specs import Arguments, import_named, import_path, make_arguments
from eegprism.electrodes.scalp import has_position, positions_3d
from eegprism.models.base import SignalInfo
from eegprism.models.lightning import checkpoint
from eegprism.readers.notices import some_of

Maker = Callable[..., nn.Module]

_HEAD_RADIUS = 0.095  # metres, as in MNE's standard montages
_CLASS_ARGUMENTS = ("n_outputs", "num_classes")


def find_maker(module: Any) -> Maker:
    """A subclass of ``nn.Module`` or a torchvision classifier: nothing else is ever called."""
    if isinstance(module, nn.Module):
        raise InputError(
            f"module is a {type(module).__name__} object, and each fold needs a fresh one. Give "
            "its class and its arguments."
        )
    maker = import_named(module) if isinstance(module, str) else module
    if not (isinstance(maker, type) and issubclass(maker, nn.Module)) and not is_backbone(maker):
        raise InputError(
            f"{module} is neither a subclass of nn.Module nor one of torchvision's classifiers, "
            "and other functions are never called. Name a class."
        )
    return maker


def is_backbone(maker: Any) -> bool:
    if isinstance(maker, type) or not getattr(maker, "__module__", "").startswith("torchvision."):
        return False
    from torchvision import models

    return any(maker is models.get_model_builder(name) for name in models.list_models(models))


def make(
    maker: Maker, given: Arguments, shape: tuple[int, ...], classes: int, info: SignalInfo | None
) -> nn.Module:
    name = import_path(maker)
    if is_backbone(maker):
        if given.get("weights") or given.get("pretrained"):
            raise InputError(f"{name} would download those weights. Give weights a local file.")
        filled: Arguments = {"num_classes": classes}
    else:
        taken = inspect.signature(maker).parameters
        filled = {
            key: value for key, value in _from_data(shape, classes, info).items() if key in taken
        }
    for key in _CLASS_ARGUMENTS:
        if given.get(key, classes) != classes:
            raise InputError(f"{key} is {given[key]}, and the data has {classes} classes. Drop it.")
    with _no_downloads(name):
        arguments = filled | make_arguments(maker, given, nn.Module)
        try:
            module = maker(**arguments)
        except InputError:
            raise
        except (TypeError, ValueError, RuntimeError, AssertionError) as error:
            raise InputError(
                f"{name} cannot be made for images of the shape {shape} "
                f"({' '.join(str(error).split())}). Mend its arguments, or change the renderer."
            ) from error
    if is_backbone(maker):
        _set_planes(module, shape[0])
    return module


def load_weights(module: nn.Module, path: str, head: str) -> None:
    """Every tensor must fit, apart from those of the layer named ``head``."""
    given, own = _read_weights(Path(path).expanduser()), module.state_dict()
    fitting, wrong = {}, []
    for name, target in own.items():
        values = given.get(name)
        if values is not None and values.ndim == 4 and values.shape[1] == 3 != target.shape[1]:
            # Made for red, green and blue: each of our planes gets an equal share of their sum.
            planes = target.shape[1]
            values = values.sum(1, keepdim=True).repeat(1, planes, 1, 1) / planes
        if values is not None and values.shape == target.shape:
            fitting[name] = values
        elif not name.startswith(f"{head}.") and not name.endswith("num_batches_tracked"):
            wrong.append(name)
    if wrong or not fitting:
        raise InputError(
            f"{path} lacks weights of the right shape for {some_of(wrong or own)}. Give the state "
            "dict of the same module, made with the same arguments."
        )
    module.load_state_dict(fitting, strict=False)


def _read_weights(path: Path) -> dict[str, Tensor]:
    remedy = "Save it with torch.save(module.state_dict(), path)."
    if not path.is_file():
        raise InputError(f"{path} is not a file. Give weights the path of a local state dict.")
    try:
        weights = torch.load(path, map_location="cpu", weights_only=True)
    except (pickle.UnpicklingError, RuntimeError, EOFError) as error:
        raise InputError(f"{path} is damaged, or holds more than tensors. {remedy}") from error
    if isinstance(weights, dict) and checkpoint.KEY in weights:
        raise InputError(
            f"{path} is a checkpoint of eegprism. Give it as start_from, which keeps its scaling "
            "and the record of what it was fitted on."
        )
    if not isinstance(weights, dict):
        raise InputError(f"{path} holds no state dict. {remedy}")
    return dict(weights.get("state_dict", weights))


def _from_data(shape: tuple[int, ...], classes: int, info: SignalInfo | None) -> Arguments:
    known: Arguments = {"n_chans": shape[0], "n_times": shape[-1]}
    known |= dict.fromkeys(_CLASS_ARGUMENTS, classes)
    if info is not None:
        known |= {"sfreq": info.sfreq, "input_window_seconds": shape[-1] / info.sfreq}
        if len(info.channels) == shape[0]:
            known["chs_info"] = _channel_info(info)
    return known


def _channel_info(info: SignalInfo) -> list[Any]:
    import mne

    channels = mne.create_info(list(info.channels), info.sfreq, "eeg")["chs"]
    for channel in channels:
        if has_position(channel["ch_name"]):
            channel["loc"][:3] = _HEAD_RADIUS * positions_3d([channel["ch_name"]])[0]
    return list(channels)


def _set_planes(module: nn.Module, planes: int) -> None:
    first = next(layer for layer in module.modules() if isinstance(layer, nn.Conv2d))
    if first.in_channels != planes:
        first.in_channels = planes
        first.weight = nn.Parameter(torch.empty(first.out_channels, planes, *first.kernel_size))
        first.reset_parameters()


@contextmanager
def _no_downloads(name: str) -> Iterator[None]:
    """Some constructors fetch weights or positions. Other threads keep their network."""
    resolve, connect, thread = socket.getaddrinfo, socket.socket.connect, threading.get_ident()

    def guarded(function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*args: Any, **kwargs: Any) -> Any:
            if threading.get_ident() == thread:
                raise InputError(
                    f"{name} tried to download something, which eegprism never does. Fetch it "
                    "beforehand, or give weights a local file."
                )
            return function(*args, **kwargs)

        return call

    socket.getaddrinfo, socket.socket.connect = guarded(resolve), guarded(connect)  # type: ignore[method-assign]
    try:
        yield
    finally:
        socket.getaddrinfo, socket.socket.connect = resolve, connect  # type: ignore[method-assign]
