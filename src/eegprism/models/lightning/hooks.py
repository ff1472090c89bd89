"""What every network does in Lightning's ``setup`` and checkpoint hooks."""

from collections.abc import Callable
from functools import partial
from typing import Any

from eegprism.core.errors import InputError
from eegprism.models.lightning import connection
from eegprism.models.lightning.checkpoint import Checkpoint, add_entry, entry_of
from eegprism.models.lightning.epoch_scores import EpochScores, IdleHead
from eegprism.models.lightning.leak_guard import LeakGuard
from eegprism.models.lightning.module import TrackedModule
from eegprism.models.lightning.provenance import Provenance
from eegprism.models.lightning.trainer_data import find_datamodule
from eegprism.models.lightning.weight_average import WeightAverage


def install_hooks(network: TrackedModule) -> None:
    """Run ours before each of the class's hooks, wherever the class gets them from.

    Lightning's hooks are empty, so people override them without ``super()``. Ours are therefore
    not methods. They are set on the instance, where Python looks before it looks in any class.
    """
    ours: dict[str, Callable[..., None]] = {
        "setup": _setup,
        "on_save_checkpoint": add_entry,
        "on_load_checkpoint": _restore,
    }
    for name, hook in ours.items():
        setattr(network, name, partial(_before_method, hook, network, name))


def _before_method(
    hook: Callable[..., None], network: TrackedModule, name: str, *args: Any, **kwargs: Any
) -> None:
    hook(network, *args, *kwargs.values())  # an override may give its one argument another name
    getattr(type(network), name)(network, *args, **kwargs)


def _setup(network: TrackedModule, stage: str) -> None:
    trainer, data = network.trainer, find_datamodule(network.trainer)
    if network is not trainer.lightning_module:
        # A part of the network that is being run, which alone decides the scaling and callbacks.
        if data is not None and network.image_shape is None:
            network.build_for(data.built_renderer, len(data.classes))
        return
    if trainer.precision not in ("32-true", "16-mixed", "bf16-mixed"):
        raise InputError(
            f"precision is {trainer.precision}, and rendering needs float32. "
            "Use 32, 16-mixed or bf16-mixed."
        )
    # Here and not in configure_callbacks, which a subclass may replace without a thought.
    callbacks = trainer.callbacks  # type: ignore[attr-defined]
    ours = [LeakGuard(), EpochScores(), IdleHead()]
    if network.average_last:
        ours.append(WeightAverage(network.average_last))
    replaced = (LeakGuard, EpochScores, IdleHead, WeightAverage)
    callbacks[:] = [*ours, *(other for other in callbacks if not isinstance(other, replaced))]
    if data is None:
        connection.connect_to_plain_loaders(network, training=stage == "fit")
    else:
        data.use_device(trainer.strategy.root_device)
        if stage == "fit":
            connection.connect_for_training(network, data)
        else:
            connection.connect_as_trained(network, data, "The network")
    network.starts_untrained = not network.provenance.is_trained


def _restore(network: TrackedModule, saved: Checkpoint) -> None:
    entry = entry_of(saved, "The checkpoint")
    network.provenance = provenance = Provenance.from_stored(entry)
    network.is_restoring = True
    if network.image_shape is None:
        if provenance.inputs is None:
            network.build(tuple(entry["image_shape"]), entry["class_count"])
        else:
            network.build_for(provenance.make_renderer(), len(provenance.inputs.classes))
    try:
        trainer = network.trainer
    except RuntimeError:  # it has none, as under load_from_checkpoint
        return
    if (data := find_datamodule(trainer)) is not None:
        connection.connect_as_trained(network, data, "The checkpoint")
