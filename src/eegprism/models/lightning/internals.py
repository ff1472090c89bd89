"""Every use of a private name of Lightning's, each with the reason that no public one serves.

``tests/models/test_internals.py`` says which of them an upgrade broke.
"""

import inspect
from typing import Any

from pytorch_lightning import LightningModule, Trainer
from pytorch_lightning.plugins.environments import SLURMEnvironment
from pytorch_lightning.utilities.parsing import collect_init_args

from eegprism.core.specs import Arguments, Spec


class BatchCompletingModule(LightningModule):
    """Passes every batch through ``complete_batch``, once it is on the device.

    Lightning calls the public ``on_after_batch_transfer`` on a module or on its DataModule, never
    on both, and warns if the module has one and a DataModule is given.
    """

    def complete_batch(self, batch: Any) -> Any:
        raise NotImplementedError

    def _apply_batch_transfer_handler(self, batch: Any, *args: Any, **kwargs: Any) -> Any:
        return self.complete_batch(super()._apply_batch_transfer_handler(batch, *args, **kwargs))


class OneProcessOnSlurm(SLURMEnvironment):
    """A batch script is one process, however many tasks it was given. It can still be requeued."""

    @staticmethod
    def _validate_srun_variables() -> None:
        """Lightning's constructor would refuse ``--ntasks`` above 1."""

    def validate_settings(self, num_devices: int, num_nodes: int) -> None:
        pass

    def world_size(self) -> int:
        return 1


def given_data(trainer: Trainer, stage: str) -> Any:
    """What the trainer was given for a stage: loaders, a DataModule or the module itself."""
    return _data_source(trainer, stage).instance


def loaders_of(trainer: Trainer, stage: str) -> Any:
    """A stage's loader or loaders, or None if it has none."""
    source = _data_source(trainer, stage)
    return source.dataloader() if source.is_defined() else None


def _data_source(trainer: Trainer, stage: str) -> Any:
    """The public ``trainer.train_dataloader`` and its like are set only after layers must exist."""
    fitting = trainer.state.fn == "fit"
    loops: dict[str, Any] = {
        "train": trainer.fit_loop,
        "validation": trainer.fit_loop.epoch_loop.val_loop if fitting else trainer.validate_loop,
        "predict": trainer.predict_loop,
    }
    return loops.get(stage, trainer.test_loop)._data_source


def forget_logged(module: LightningModule, name: str) -> None:
    """Drop what the running hook has logged as ``name``. Lightning can only add to a metric."""
    if module._trainer is not None and (results := module._trainer._results):
        results.pop(f"{module._current_fx_name}.{name}", None)


def outermost_arguments(kind: type) -> Arguments:
    """While a ``kind`` is being made, the arguments of its most derived constructor.

    ``save_hyperparameters`` mixes them with those of the parents' constructors.
    """
    frame = inspect.currentframe()
    assert frame is not None
    return collect_init_args(frame, [], classes=(kind,))[-1]


def cli_hyperparameters(spec: Spec) -> Arguments:
    """``spec`` in the form in which a ``LightningCLI`` reads a model back from a checkpoint."""
    return spec["init_args"] | {
        "_class_path": spec["class_path"],
        "_instantiator": "pytorch_lightning.cli.instantiate_module",
    }
