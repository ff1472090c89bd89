"""The base of every network."""

import inspect
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any, ClassVar, Self

import numpy as np
import torch
from pytorch_lightning import LightningModule
from pytorch_lightning.core.saving import load_hparams_from_yaml
from pytorch_lightning.utilities.parsing import collect_init_args
from torch import Tensor, nn
from torch.nn.functional import cross_entropy

from eegprism.core.errors import InputError
from eegprism.core.specs import Arguments, Spec, describe, import_class, make_arguments
from eegprism.data.datamodule import EEGDataModule
from eegprism.data.pipeline import Batch
from eegprism.migrations.checkpoints import FORMAT
from eegprism.models.lightning import checkpoint, connection
from eegprism.models.lightning.epoch_scores import EpochScores
from eegprism.models.lightning.hooks import keep_inherited
from eegprism.models.lightning.idle_head import IdleHead
from eegprism.models.lightning.leak_guard import LeakGuard
from eegprism.models.lightning.optimization import Optimization
from eegprism.models.lightning.provenance import Provenance
from eegprism.models.lightning.trainer_data import as_batch, find_datamodule
from eegprism.models.lightning.weight_average import WeightAverage
from eegprism.render import Renderer
from eegprism.stats.scores import balanced_weights


@dataclass(frozen=True)
class SignalInfo:
    channels: tuple[str, ...]
    sfreq: float


class Network(LightningModule):
    """A classifier of rendered windows. A subclass writes ``make_layers`` and ``embed``.

    Layers are made once the data's shape is known, so no config repeats that shape. A network
    carries its scaling and a record of all that it was fitted on, and is never scored on that.
    For another loss, override ``batch_loss``. Lightning's own steps may be overridden too.

    Args:
        lr: Adam's learning rate.
        weight_decay: Decoupled weight decay.
        anneal: Warm the learning rate up, then lower it along a cosine.
        label_smoothing: The share of each label that is spread over all classes.
        start_from: A checkpoint to fine-tune. If its classes differ, the last layer is new.
        balance_classes: Weight the loss so that the classes count equally.
        average_last: End on the mean of the weights over this last share of the steps.

    Examples:
        >>> class Perceptron(Network):
        ...     def make_layers(self, shape, classes):
        ...         self.body = nn.Linear(math.prod(shape), 32)
        ...         self.head = nn.Linear(32, classes)
        ...
        ...     def embed(self, images):
        ...         return self.body(images.flatten(1)).relu()
        >>> Perceptron().build((19, 5), classes=3)(torch.zeros(8, 19, 5)).shape
        torch.Size([8, 3])
    """

    input_axes: ClassVar[tuple[int, ...]] = ()  # how many axes an image may have; any if empty
    min_batch: ClassVar[int] = 1  # a last training batch with fewer windows is left out
    # Arguments that name a file of starting weights. A checkpoint neither keeps nor obeys them.
    file_arguments: ClassVar[tuple[str, ...]] = ("start_from",)

    class_weights: Tensor

    def __init__(
        self,
        lr: float = 1e-3,
        weight_decay: float = 0.0,
        anneal: bool = False,
        label_smoothing: float = 0.0,
        start_from: str | None = None,
        balance_classes: bool = True,
        average_last: float = 0.0,
    ) -> None:
        super().__init__()
        if not 0 <= average_last <= 1:
            raise InputError(f"average_last is {average_last}. Use a share from 0 to 1.")
        self.save_hyperparameters()
        frame = inspect.currentframe()
        assert frame is not None
        self._outermost_arguments = collect_init_args(frame, [], classes=(Network,))[-1]
        self.lr, self.weight_decay = lr, weight_decay
        self.anneal, self.label_smoothing, self.start_from = anneal, label_smoothing, start_from
        self.balance_classes, self.average_last = balance_classes, average_last
        self.image_shape: tuple[int, ...] | None = None
        self.signal_info: SignalInfo | None = None
        self.provenance, self.optimization = Provenance(), Optimization()
        self.own_metrics: set[str] = set()
        self.is_restoring = False  # the next weights to be loaded are those that provenance is of
        self.has_idle_head = False  # the loss in training does not reach it
        self.register_state_dict_post_hook(_add_provenance)
        self.register_load_state_dict_pre_hook(_take_provenance)

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        keep_inherited(cls, ("setup", "on_save_checkpoint", "on_load_checkpoint"))

    def make_layers(self, shape: tuple[int, ...], classes: int) -> None:
        """Make the layers for images of ``shape`` (no batch axis), ending in ``self.head``."""
        raise NotImplementedError

    def embed(self, images: Tensor) -> Tensor:
        """``(batch, feature)``, or ``(batch, channel, feature)`` from a per-channel network."""
        raise NotImplementedError

    def classify(self, embeddings: Tensor) -> Tensor:
        """``(batch, class)`` logits from what ``embed`` gave."""
        head: nn.Module = self.get_submodule("head")
        return head(embeddings.flatten(1))

    def forward(self, images: Tensor) -> Tensor:
        return self.classify(self.embed(images))

    def embed_and_classify(self, images: Tensor) -> tuple[Tensor, Tensor]:
        """The embeddings and the logits, in one pass where the network allows it."""
        embeddings = self.embed(images)
        has_own_forward = type(self).forward is not Network.forward
        return embeddings, self(images) if has_own_forward else self.classify(embeddings)

    def probabilities(self, images: Tensor) -> Tensor:
        return self(images).float().softmax(-1)

    def embed_and_predict(self, images: Tensor) -> tuple[Tensor, Tensor]:
        """The embeddings and the probabilities, likewise."""
        if type(self).probabilities is not Network.probabilities:
            return self.embed(images), self.probabilities(images)
        embeddings, logits = self.embed_and_classify(images)
        return embeddings, logits.float().softmax(-1)

    def batch_loss(self, batch: Batch) -> Tensor:
        """The loss of one training step, from the whole batch that ``EEGDataModule`` describes.

        Examples:
            >>> class SamePersonApart(eegprism.models.Prism):
            ...     def batch_loss(self, batch):
            ...         embeddings = nn.functional.normalize(self.embed(batch["images"]))
            ...         same = batch["person"][:, None] == batch["person"]
            ...         likeness = (embeddings @ embeddings.T * same).mean()
            ...         return super().batch_loss(batch) + 0.1 * likeness
        """
        return self.loss(batch["images"], batch["label"])

    def loss(self, images: Tensor, labels: Tensor) -> Tensor:
        """The same, for a loss that needs only the images and their ``(batch,)`` labels."""
        return self.cross_entropy(self(images), labels)

    def cross_entropy(self, logits: Tensor, labels: Tensor) -> Tensor:
        """Weighted by ``class_weights``. A label of -1 adds nothing."""
        each = cross_entropy(
            logits, labels, ignore_index=-1, reduction="none", label_smoothing=self.label_smoothing
        )
        return (each * self.class_weights[labels]).mean()

    def row_weights(self, labels: np.ndarray) -> np.ndarray:
        """How much each of these labels counts in a loss; their mean is 1."""
        return balanced_weights(labels) if self.balance_classes else np.ones(len(labels))

    def build(self, shape: tuple[int, ...], classes: int) -> Self:
        """Make the layers now. Training does it otherwise."""
        if self.input_axes and len(shape) not in self.input_axes:
            raise InputError(
                f"{type(self).__name__} takes images of {self.input_axes[0]} axes, and the "
                f"renderer gives {tuple(shape)}. Pair it with another renderer."
            )
        self.image_shape = tuple(shape)
        self.register_buffer("class_weights", torch.ones(classes), persistent=False)
        self.make_layers(self.image_shape, classes)
        return self

    def build_for(self, renderer: Renderer, classes: int) -> Self:
        """``build``, with ``signal_info`` set. Without classes there is still a head, of two."""
        self.signal_info = SignalInfo(renderer.channels, renderer.sfreq)
        return self.build(renderer.image_shape, max(2, classes))

    def spec(self) -> Spec:
        # A user's subclass may fix arguments of its parent, and not take them itself.
        ours = type(self).__module__.startswith("eegprism.")
        arguments = self.hparams if ours else self._outermost_arguments
        kept = {name: value for name, value in arguments.items() if not name.startswith("_")}
        return describe(type(self), self._without_files(kept))

    @property
    def has_head(self) -> bool:
        """A network that is only pretrained, or only feeds a classifier, may do without."""
        kind = type(self)
        has_own = kind.classify is not Network.classify or kind.forward is not Network.forward
        return has_own or hasattr(self, "head")

    @property
    def data(self) -> EEGDataModule:
        if (data := find_datamodule(self.trainer)) is None:
            raise InputError(
                f"{type(self).__name__} needs an EEGDataModule here. Pass one to the trainer."
            )
        return data

    def scores_classes(self, batch: Batch) -> bool:
        if self.has_idle_head:
            return False
        if (data := find_datamodule(self.trainer)) is not None:
            return self.has_head and len(data.classes) > 1
        return self.has_head and bool((batch["label"] >= 0).any())

    def setup(self, stage: str) -> None:
        trainer = self.trainer
        if trainer.precision not in ("32-true", "16-mixed", "bf16-mixed"):
            raise InputError(
                f"precision is {trainer.precision}, and rendering needs float32. "
                "Use 32, 16-mixed or bf16-mixed."
            )
        # Here and not in configure_callbacks, which a subclass may replace without a thought.
        callbacks = trainer.callbacks  # type: ignore[attr-defined]
        own = [LeakGuard(), EpochScores(), IdleHead()]
        if self.average_last:
            own.append(WeightAverage(self.average_last))
        replaced = (LeakGuard, EpochScores, IdleHead, WeightAverage)
        callbacks[:] = [*own, *(other for other in callbacks if not isinstance(other, replaced))]
        if (data := find_datamodule(trainer)) is None:
            connection.connect_to_plain_loaders(self, training=stage == "fit")
            return
        data.use_device(trainer.strategy.root_device)
        if stage == "fit":
            connection.connect_for_training(self, data)
        else:
            connection.connect_as_trained(self, data, "The network")

    def training_step(self, batch: Batch, batch_idx: int) -> Tensor:
        return self.batch_loss(batch)

    def validation_step(self, batch: Batch, batch_idx: int, dataloader_idx: int = 0) -> Any:
        if self.scores_classes(batch):
            return {"probabilities": self.probabilities(batch["images"])}
        if type(self).training_step is Network.training_step:
            return {"loss": self.batch_loss(batch)}
        return None

    def test_step(self, batch: Batch, batch_idx: int, dataloader_idx: int = 0) -> Any:
        return Network.validation_step(self, batch, batch_idx)

    def predict_step(self, batch: Batch, batch_idx: int, dataloader_idx: int = 0) -> Any:
        """The windows' rows and their class probabilities; from a plain loader, only the latter."""
        probabilities = self.probabilities(batch["images"])
        return (batch["row"], probabilities) if "row" in batch else probabilities

    def log(self, name: str, *args: Any, **kwargs: Any) -> None:
        if name not in self.own_metrics and self._trainer and (logged := self.trainer._results):
            # At an epoch's end, EpochScores has logged first, not knowing that this would come.
            logged.pop(f"{self._current_fx_name}.{name}", None)
        self.own_metrics.add(name)
        super().log(name, *args, **kwargs)

    def configure_optimizers(self) -> Any:
        return self.optimization.configure(self)

    def on_save_checkpoint(self, saved: checkpoint.Checkpoint) -> None:
        saved.update(checkpoint.on_cpu(saved))
        spec = self.spec()
        entry: checkpoint.Entry = {
            "format": FORMAT,
            "network": spec,
            "optimizer": self.optimization.optimizer,
            "lr_scheduler": self.optimization.lr_scheduler,
            **self.provenance.to_stored(),
        }
        if self.provenance.renderer is None:
            entry["image_shape"] = list(self.image_shape or ())
            entry["class_count"] = len(self.class_weights)
        # In the form that a LightningCLI of the user's own reads back.
        maker = {
            "_class_path": spec["class_path"],
            "_instantiator": "pytorch_lightning.cli.instantiate_module",
        }
        saved.update({checkpoint.KEY: entry, "hyper_parameters": spec["init_args"] | maker})

    def on_load_checkpoint(self, saved: checkpoint.Checkpoint) -> None:
        entry = checkpoint.entry_of(saved, "The checkpoint")
        self.provenance, self.is_restoring = Provenance.from_stored(entry), True
        if self.image_shape is None and self.provenance.inputs is None:
            self.build(tuple(entry["image_shape"]), entry["class_count"])
        elif self.image_shape is None and self.provenance.inputs is not None:
            self.build_for(self.provenance.make_renderer(), len(self.provenance.inputs.classes))
        if self._trainer is not None and (data := find_datamodule(self.trainer)) is not None:
            connection.connect_as_trained(self, data, "The checkpoint")

    @classmethod
    def load_from_checkpoint(
        cls,
        checkpoint_path: str | Path | IO[bytes],
        map_location: Any = None,
        hparams_file: str | Path | None = None,
        strict: bool | None = None,
        weights_only: bool | None = None,
        **changes: Any,
    ) -> Self:
        """As in Lightning, but only tensors and plain values are ever read."""
        source = Path(checkpoint_path) if isinstance(checkpoint_path, str) else checkpoint_path
        if hparams_file is not None:
            changes = load_hparams_from_yaml(hparams_file) | changes
        network = cls.from_saved(checkpoint.read(source), source, strict is not False, changes)
        return network.to(map_location) if isinstance(map_location, str | torch.device) else network

    @classmethod
    def from_saved(
        cls,
        saved: checkpoint.Checkpoint,
        source: object,
        strict: bool = True,
        changes: Arguments | None = None,
    ) -> Self:
        entry = checkpoint.entry_of(saved, source)
        kind: type[Any] = cls
        if entry["network"]["class_path"] != describe(cls, {})["class_path"]:
            stored = import_class(entry["network"]["class_path"], Network)
            kind = stored if issubclass(stored, cls) else cls
        arguments = kind._without_files(entry["network"].get("init_args", {}))
        network: Self = kind(**make_arguments(kind, arguments | (changes or {}), nn.Module))
        network.optimization = Optimization(entry.get("optimizer"), entry.get("lr_scheduler"))
        network.on_load_checkpoint(saved)
        try:
            network.load_state_dict(saved["state_dict"], strict=strict)
        except RuntimeError as error:
            raise InputError(
                f"The weights in {source} do not fit {kind.__name__} as it is defined now. Restore "
                f"the code that it was trained with. ({' '.join(str(error).split())})"
            ) from error
        return network

    @classmethod
    def _without_files(cls, arguments: Arguments) -> Arguments:
        return {name: value for name, value in arguments.items() if name not in cls.file_arguments}

    def _apply_batch_transfer_handler(self, batch: Any, *args: Any, **kwargs: Any) -> Any:
        """Lightning warns when both a module and its DataModule override the public hook."""
        batch = super()._apply_batch_transfer_handler(batch, *args, **kwargs)
        if isinstance(batch, dict) and "row" in batch:
            return batch if "images" in batch else self.data.render(batch, self.trainer.training)
        return as_batch(batch)


def _add_provenance(network: Network, state: Any, prefix: str, metadata: dict[str, Any]) -> None:
    """In a state dict's metadata it follows the weights, and adds no key."""
    metadata[checkpoint.KEY] = network.provenance.to_stored()


def _take_provenance(
    network: Network, state: Any, prefix: str, metadata: dict[str, Any], *_: Any
) -> None:
    own, is_restoring, network.is_restoring = network.provenance, network.is_restoring, False
    if checkpoint.KEY not in metadata:
        if not is_restoring:
            network.provenance = replace(own, history=own.history.with_untracked())
        return
    given = Provenance.from_stored(metadata[checkpoint.KEY])
    if any(prefix + name not in state for name in network.state_dict()):
        given = replace(given, history=own.history.followed_by(given.history))
    network.provenance = given
