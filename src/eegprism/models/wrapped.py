"""Any PyTorch module as a network."""

import inspect
from fnmatch import fnmatchcase
from typing import Any

import torch
from torch import Tensor, nn

from eegprism.core.errors import InputError, check_names, nearest_hint
from eegprism.core.specs import Arguments
from eegprism.data.datamodule import EEGDataModule
from eegprism.models.base import Network
from eegprism.models.wrapping import timm_models
from eegprism.models.wrapping.making import (
    find_maker,
    is_backbone,
    make_module,
    name_of,
    refuse_unplaced,
)
from eegprism.models.wrapping.weights import (
    HUB,
    load_weights,
    published,
    read_weights,
    weights_file,
)
from eegprism.render.base import STANDARD_SPAN

_WEIGHT_LAYERS = (nn.Linear, nn.Conv1d, nn.Conv2d, nn.Conv3d)


class Wrapped(Network, forwards_arguments=True):
    """Any ``nn.Module`` that maps a batch of images to ``(batch, class)`` logits.

    Arguments that its constructor takes are filled in from the data: ``n_chans`` and ``n_times``
    (the image's first and last axis), ``n_outputs`` or ``num_classes``, ``sfreq``,
    ``input_window_seconds`` and ``chs_info``. A ``forward`` that takes ``ch_names`` gets them. A
    model of torchvision or timm gets a first convolution with as many planes as the images have.
    One of timm also gets the images at its own scale, with 3 standard deviations as white.

    Args:
        module: The module's class, or one of torchvision's classifiers, by its import path. Or one
            of timm's, such as ``timm/resnet18.a1_in1k``.
        arguments: Further arguments of its constructor.
        weights: A state dict to start from: a local file, or ``hf://owner/model``, which is
            downloaded. A head that is made for another number of classes is left out.
        freeze: Layers that training leaves alone, by name or by a pattern such as ``layer[12]``.
        embedding_layer: The layer whose input is the embedding; by default the last linear one,
            or the convolution that stands in for it.
        size: Height and width to resize the images to.
        rename: Parts of the names in ``weights``, and what the module calls them.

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
        rename: dict[str, str] | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self._maker = find_maker(module)
        self._arguments, self._weights, self._size = arguments or {}, weights, size
        self._freeze = [freeze] if isinstance(freeze, str) else freeze or []
        self._named_layer, self._renamed = embedding_layer, rename or {}

    def make_layers(self, shape: tuple[int, ...], classes: int) -> None:
        info, is_timm = self.signal_info, isinstance(self._maker, str)
        self.as_pixels: nn.Module = nn.Identity()
        if is_timm:
            settings = timm_models.settings(self._name)
            if self._size is None and settings.fixed_input_size:
                self._size = tuple(settings.input_size[1:])
            planes, span = shape[0] if shape[2:] else 1, info.span if info else STANDARD_SPAN
            self.as_pixels = timm_models.AsPixels(self._name, planes, span)
        example = self._fit_to_module(torch.zeros(2, *shape))
        shape = tuple(example.shape[1:])
        self.module = make_module(self._maker, self._arguments, shape, classes, info)
        takes_names = "ch_names" in inspect.signature(self.module.forward).parameters
        self._keywords = {"ch_names": info.sites} if info and takes_names else {}
        calls = self._trace(example, classes)
        last = [name for name in calls if isinstance(self._layer(name), _WEIGHT_LAYERS)][-1:]
        if self._named_layer is not None:
            check_names(f"embedding_layer: {self._name}", [self._named_layer], calls)
        elif not last:
            raise InputError(f"{self._name} has no linear layer. Name an embedding_layer.")
        self._embedding_layer = self._named_layer or last[0]
        self._embedding_shape, self._ends_there = calls[self._embedding_layer]
        if self._weights is not None:
            given = read_weights(path := weights_file(self._weights), self.module, self._renamed)
            given = timm_models.fitted_to(self.module, given, shape[0]) if is_timm else given
            load_weights(self.module, given, last[0] if last else "", path)
            # timm's own saw photographs. Any others may have seen the EEG that is tested.
            if not self._weights.startswith(HUB + timm_models.PREFIX):
                self.provenance = self.provenance.with_untracked()
        self._freeze_layers()

    def notices_about(self, data: EEGDataModule) -> list[str]:
        notices, kind = super().notices_about(data), data.windows.store.kind
        if self._weights is not None and kind in published(self.module).pretrained_on:
            notices.append(
                f"LEAK, perhaps: these weights were pretrained on {kind} or on its sister sets, so "
                "they may have seen the test people. Do not report this as a score on new people."
            )
        return notices

    @property
    def embedding_size(self) -> int:
        """Features per window in the embedding, once the layers are made."""
        return self._embedding_shape.numel()

    def forward(self, images: Tensor) -> Tensor:
        output = self.module(self._fit_to_module(images), **self._keywords)
        # Inception and GoogLeNet add auxiliary logits while they train.
        return getattr(output, "logits", output).flatten(1)

    def embed_and_classify(self, images: Tensor) -> tuple[Tensor, Tensor]:
        inputs: list[Tensor] = []
        layer = self._layer(self._embedding_layer)
        # A copy, since the layer may be an activation that works in place.
        with layer.register_forward_pre_hook(lambda _, given: inputs.append(given[0].clone())):
            logits = self(images)
        return inputs[-1].reshape(images.shape[0], -1), logits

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
        return name_of(self._maker)

    def _layer(self, name: str) -> nn.Module:
        return self.module.get_submodule(name)

    def _fit_to_module(self, images: Tensor) -> Tensor:
        if self._size is not None:
            from torchvision.transforms.v2.functional import resize

            images = resize(images, list(self._size), antialias=True)
        if (is_backbone(self._maker) or isinstance(self._maker, str)) and images.ndim == 3:
            images = images[:, None]
        return self.as_pixels(images)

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
                ramp = torch.linspace(-1, 1, example.numel()).view_as(example)
                logits = self.module.eval()(ramp, **self._keywords)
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
        if logits.isnan().any():
            refuse_unplaced(self._name, self.signal_info)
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
