"""Making a module from its name, without a download or an arbitrary call."""

import inspect
import socket
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import torch
from torch import nn

from eegprism.core.errors import InputError
from eegprism.core.specs import Arguments, import_named, import_path, make_arguments
from eegprism.electrodes.scalp import has_position, positions_3d
from eegprism.models.lightning.module import SignalInfo
from eegprism.models.wrapping import timm_models
from eegprism.readers.notices import some_of

Maker = Callable[..., nn.Module] | str  # or the name of one of timm's

_HEAD_RADIUS = 0.095  # metres, as in MNE's standard montages
_PATCHING = threading.RLock()
_CLASS_ARGUMENTS = ("n_outputs", "num_classes")


def find_maker(module: Any) -> Maker:
    """A subclass of ``nn.Module`` or a model of torchvision or timm: nothing else is called."""
    if isinstance(module, str) and module.startswith(timm_models.PREFIX):
        timm_models.check_name(module)
        return module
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


def name_of(maker: Maker) -> str:
    return maker if isinstance(maker, str) else import_path(maker)


def make_module(
    maker: Maker,
    given: Arguments,
    shape: tuple[int, ...],
    classes: int,
    info: SignalInfo | None,
) -> nn.Module:
    name = name_of(maker)
    for key in _CLASS_ARGUMENTS:
        if given.get(key, classes) != classes:
            raise InputError(f"{key} is {given[key]}, and the data has {classes} classes. Drop it.")
    with no_downloads(name), warnings.catch_warnings():
        # LaBraM asks for the names in each call, which it gets.
        warnings.filterwarnings("ignore", "Labram chs_info")
        try:
            if isinstance(maker, str):
                return timm_models.make(maker, given, shape, classes)
            filled = _filled(maker, given, shape, classes, info)
            module = maker(**filled | make_arguments(maker, given, nn.Module))
        except InputError:
            raise
        except (TypeError, ValueError, RuntimeError, AssertionError) as error:
            if "NaN" in str(error):
                refuse_unplaced(name, info)
            raise InputError(
                f"{name} cannot be made for images of the shape {shape} "
                f"({' '.join(str(error).split())[:400]}). Mend its arguments, or change "
                "the renderer."
            ) from error
    if is_backbone(maker):
        _set_planes(module, shape[0])
    return module


def refuse_unplaced(name: str, info: SignalInfo | None) -> None:
    """For a module that met a NaN, which is what ``chs_info`` has for an unknown position."""
    if unplaced := [site for site in (info.sites if info else ()) if not has_position(site)]:
        raise InputError(
            f"{name} needs positions, and none is known for {some_of(unplaced)}. Give those "
            "channels 10-05 names, or leave them out with --channels."
        )


def _filled(
    maker: Any, given: Arguments, shape: tuple[int, ...], classes: int, info: SignalInfo | None
) -> Arguments:
    if not is_backbone(maker):
        taken = inspect.signature(maker).parameters
        return {k: value for k, value in _from_data(shape, classes, info).items() if k in taken}
    if given.get("weights") or given.get("pretrained"):
        raise InputError(
            f"{name_of(maker)} would download those weights. Give weights a local file."
        )
    return {"num_classes": classes}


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
    for channel, site in zip(channels, info.sites, strict=True):
        if has_position(site):
            channel["loc"][:3] = _HEAD_RADIUS * positions_3d([site])[0]
    return list(channels)


def _set_planes(module: nn.Module, planes: int) -> None:
    first = next(layer for layer in module.modules() if isinstance(layer, nn.Conv2d))
    if first.in_channels != planes:
        first.in_channels = planes
        first.weight = nn.Parameter(torch.empty(first.out_channels, planes, *first.kernel_size))
        first.reset_parameters()


@contextmanager
def no_downloads(name: str) -> Iterator[None]:
    """Some constructors fetch weights or positions. Other threads keep their network.

    A checkpoint may name any module's class with any arguments, and each library downloads in its
    own way, so no offline switch or list of arguments covers them all. They all go through
    ``socket``. An audit hook would see the same calls, but can never be removed from the process.
    """
    thread = threading.get_ident()

    def guarded(function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*args: Any, **kwargs: Any) -> Any:
            if threading.get_ident() == thread:
                raise InputError(
                    f"{name} tried to download something, which a constructor may not. Fetch it "
                    "beforehand, or give weights a local file."
                )
            return function(*args, **kwargs)

        return call

    with _PATCHING:
        resolve, connect = socket.getaddrinfo, socket.socket.connect
        socket.getaddrinfo, socket.socket.connect = guarded(resolve), guarded(connect)  # type: ignore[method-assign]
        try:
            yield
        finally:
            socket.getaddrinfo, socket.socket.connect = resolve, connect  # type: ignore[method-assign]
