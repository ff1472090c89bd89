"""Any PyTorch module as a network, made from its name without a download or an arbitrary call."""

import inspect
import pickle
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn

from eegprism.core.errors import InputError, check_names, nearest_hint
from eegprism.core.specs import Arguments, import_named, import_path, make_arguments
from eegprism.electrodes.scalp import has_position, positions_3d
from eegprism.models.base import Network
from eegprism.models.lightning.module import SignalInfo
from eegprism.models.lightning.provenance import KEY
from eegprism.readers.notices import some_of

Maker = Callable[..., nn.Module]

_WEIGHT_LAYERS = (nn.Linear, nn.Conv1d, nn.Conv2d, nn.Conv3d)
_HEAD_RADIUS = 0.095  # metres, as in MNE's standard montages
_CLASS_ARGUMENTS = ("n_outputs", "num_classes")


class Wrapped(Network, forwards_arguments=True):
    """Any ``nn.Module`` that maps a batch of images to ``(batch, class)`` logits.

    Arguments that its constructor takes are filled in from the data: ``n_chans`` and ``n_times``
    (the image's first and last axis), ``n_outputs`` or ``num_classes``, ``sfreq``,
    ``input_window_seconds`` and ``chs_info``. A torchvision classifier gets a first convolution
    with as many planes as the images have.

    Args:
        module: The module's class, or one of torchvision's classifiers, by its import path.
        arguments: Further arguments of its constructor.
        weights: A local file with a state dict to start from. A last layer that is made for
            another number of classes is left out.
        freeze: Layers that training leaves alone, by name or by a pattern such as ``layer[12]``.
        embedding_layer: The layer whose input is the embedding; by default the last linear one,
            or the convolution that stands in for it.
        size: Height and width to resize the images to.

    Examples:
        >>> network = Wrapped("torchvision.models.resnet18", freeze=["layer1"], size=(32, 32))
        >>> network.build((5, 16, 16), classes=2).embed(torch.zeros(8, 5, 16, 16)).shape
        torch.Size([8, 512])
    """

    min_batch = 2  # batch norm cannot train on one window
    file_arguments = (*Network.file_arguments, "weights")

    def __init__(
        self,
        module: str,
        arguments: Arguments | None = None,
        weights: str | None = None,
        freeze: list[str] | None = None,
        embedding_layer: str | None = None,
        size: tuple[int, int] | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self._maker = _find_maker(module)
        self._arguments, self._weights, self._size = arguments or {}, weights, size
        self._freeze = [freeze] if isinstance(freeze, str) else freeze or []
        self._named_layer = embedding_layer

    def make_layers(self, shape: tuple[int, ...], classes: int) -> None:
        example = self._fit_to_module(torch.zeros(2, *shape))
        self.module = _make_module(
            self._maker, self._arguments, tuple(example.shape[1:]), classes, self.signal_info
        )
        calls = self._trace(example, classes)
        last = [name for name in calls if isinstance(self._layer(name), _WEIGHT_LAYERS)][-1:]
        if self._named_layer is not None:
            check_names(f"embedding_layer: {self._name}", [self._named_layer], calls)
        elif not last:
            raise InputError(f"{self._name} has no linear layer. Name an embedding_layer.")
        self._embedding_layer = self._named_layer or last[0]
        self._embedding_shape, self._ends_there = calls[self._embedding_layer]
        if self._weights is not None:
            _load_weights(self.module, self._weights, head=last[0] if last else "")
            self.provenance = self.provenance.with_untracked()
        self._freeze_layers()

    @property
    def embedding_size(self) -> int:
        """Features per window in the embedding, once the layers are made."""
        return self._embedding_shape.numel()

    def forward(self, images: Tensor) -> Tensor:
        output = self.module(self._fit_to_module(images))
        # Inception and GoogLeNet add auxiliary logits while they train.
        return getattr(output, "logits", output).flatten(1)

    def embed_and_classify(self, images: Tensor) -> tuple[Tensor, Tensor]:
        inputs: list[Tensor] = []
        layer = self._layer(self._embedding_layer)
        # A copy, since the layer may be an activation that works in place.
        with layer.register_forward_pre_hook(lambda _, given: inputs.append(given[0].clone())):
            logits = self(images)
        return inputs[-1].reshape(len(images), -1), logits

    def embed(self, images: Tensor) -> Tensor:
        return self.embed_and_classify(images)[0]

    def classify(self, embeddings: Tensor) -> Tensor:
        if not self._ends_there:
            raise InputError(
                f"{self._name} goes on after {self._embedding_layer}, so its logits need the "
                "images. Call embed_and_classify(images)."
            )
        layer = self._layer(self._embedding_layer)
        return layer(embeddings.reshape(-1, *self._embedding_shape)).flatten(1)

    def train(self, mode: bool = True) -> "Wrapped":
        """Frozen batch norms keep their statistics too."""
        super().train(mode)
        for layer in self.module.modules() if hasattr(self, "module") else ():
            weights = list(layer.parameters(recurse=False))
            if self._freeze and weights and not any(weight.requires_grad for weight in weights):
                layer.training = False
        return self

    def on_train_start(self) -> None:
        self.train()

    @property
    def _name(self) -> str:
        return import_path(self._maker)

    def _layer(self, name: str) -> nn.Module:
        return self.module.get_submodule(name)

    def _fit_to_module(self, images: Tensor) -> Tensor:
        if self._size is not None:
            from torchvision.transforms.v2.functional import resize

            images = resize(images, list(self._size), antialias=True)
        if _is_backbone(self._maker) and images.ndim == 3:
            return images[:, None]
        return images

    def _trace(self, example: Tensor, classes: int) -> dict[str, tuple[torch.Size, bool]]:
        """Each layer that runs, in order: its input's shape, and whether it gives the logits."""
        calls: dict[str, tuple[Tensor, Any]] = {}
        names = {layer: name for name, layer in self.module.named_modules()}

        def note(layer: nn.Module, given: tuple[Any, ...], output: Any) -> None:
            if given and isinstance(given[0], Tensor):
                calls.pop(names[layer], None)
                calls[names[layer]] = (given[0], output)

        hooks = [layer.register_forward_hook(note) for layer in names]
        shape = tuple(example.shape[1:])
        try:
            with torch.no_grad():
                logits = self.module.eval()(torch.linspace(-1, 1, example.numel()).view_as(example))
        except Exception as error:
            raise InputError(
                f"{self._name} cannot take images of the shape {shape} "
                f"({' '.join(str(error).split())}). Change the renderer, the window or its size."
            ) from error
        finally:
            self.module.train()
            for hook in hooks:
                hook.remove()
        if not isinstance(logits, Tensor) or logits.numel() != len(example) * classes:
            given = tuple(logits.shape[1:]) if isinstance(logits, Tensor) else type(logits).__name__
            raise InputError(
                f"{self._name} gives {given} for a window, and {classes} logits are needed. Let it "
                "take n_outputs or num_classes, or set its size in arguments."
            )
        return {
            name: (
                given.shape[1:],
                isinstance(output, Tensor) and torch.equal(output.flatten(), logits.flatten()),
            )
            for name, (given, output) in calls.items()
        }

    def _freeze_layers(self) -> None:
        layers = {name: layer for name, layer in self.module.named_modules() if name}
        for pattern in self._freeze:
            matches = [layer for name, layer in layers.items() if fnmatchcase(name, pattern)]
            if not matches:
                hint = nearest_hint(pattern, [name for name, _ in self.module.named_children()])
                raise InputError(f"freeze: {self._name} has no layer {pattern!r}. {hint}")
            for layer in matches:
                layer.requires_grad_(False)
        if not any(weight.requires_grad for weight in self.module.parameters()):
            raise InputError(f"freeze leaves {self._name} nothing to train. Spare its last layer.")


def _find_maker(module: Any) -> Maker:
    """A subclass of ``nn.Module`` or a torchvision classifier: nothing else is ever called."""
    if isinstance(module, nn.Module):
        raise InputError(
            f"module is a {type(module).__name__} object, and each fold needs a fresh one. Give "
            "its class and its arguments."
        )
    maker = import_named(module) if isinstance(module, str) else module
    if not (isinstance(maker, type) and issubclass(maker, nn.Module)) and not _is_backbone(maker):
        raise InputError(
            f"{module} is neither a subclass of nn.Module nor one of torchvision's classifiers, "
            "and other functions are never called. Name a class."
        )
    return maker


def _is_backbone(maker: Any) -> bool:
    if isinstance(maker, type) or not getattr(maker, "__module__", "").startswith("torchvision."):
        return False
    from torchvision import models

    return any(maker is models.get_model_builder(name) for name in models.list_models(models))


def _make_module(
    maker: Maker, given: Arguments, shape: tuple[int, ...], classes: int, info: SignalInfo | None
) -> nn.Module:
    name = import_path(maker)
    if _is_backbone(maker):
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
    if _is_backbone(maker):
        _set_planes(module, shape[0])
    return module


def _load_weights(module: nn.Module, path: str, head: str) -> None:
    """Every tensor must fit, apart from those of the layer named ``head``."""
    given, state = _read_weights(Path(path).expanduser()), module.state_dict()
    fitting, wrong = {}, []
    for name, target in state.items():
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
            f"{path} lacks weights of the right shape for {some_of(wrong or state)}. Give the "
            "state dict of the same module, made with the same arguments."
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
    if isinstance(weights, dict) and KEY in weights:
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
def _no_downloads(name: str) -> Iterator[None]:
    """Some constructors fetch weights or positions. Other threads keep their network.

    A checkpoint may name any module's class with any arguments, and each library downloads in its
    own way, so no offline switch or list of arguments covers them all. They all go through
    ``socket``. An audit hook would see the same calls, but can never be removed from the process.
    """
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
