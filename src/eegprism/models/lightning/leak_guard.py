"""The callback that records what a network is fitted on, and refuses to score it on that."""

from typing import Any

import numpy as np
from pytorch_lightning import Callback, Trainer

from eegprism.core.errors import InputError
from eegprism.core.progress import log
from eegprism.data.splits import Role
from eegprism.models.lightning.connection import record_training
from eegprism.models.lightning.trainer_data import find_datamodule, loaded_rows

_ONE_FOLD = (
    "This scores one fold, %d of %d windows, although all of this data is new to the network. "
    "`eegprism test` without --data.fold scores them all."
)
_PLAIN_TEST_DATA = "eegprism cannot check that a plain DataLoader's data is new to the network."


class LeakGuard(Callback):
    """Every ``Network`` adds this to its trainer. It runs after any checkpoint was restored."""

    def on_fit_start(self, trainer: Trainer, pl_module: Any) -> None:
        if (data := find_datamodule(trainer)) is None:
            pl_module.provenance = pl_module.provenance.with_untracked()
            return
        split = data.split
        rows: dict[Role, np.ndarray] = {
            # The split's own rows count even if they are not loaded: they fit the scaling.
            "train": np.union1d(split.network_train, loaded_rows(trainer, "train", split.train)),
            "validation": np.union1d(
                split.validation, loaded_rows(trainer, "validation", split.validation)
            ),
            "test": split.test,
        }
        record_training(pl_module, data, rows)
        try:
            pl_module.provenance.history.check_unseen(
                data.windows, split.test, data.protocol_name, "The network"
            )
        except InputError:
            if trainer.ckpt_path:
                raise
            log.warning("This network was fitted on this split's test data, so cannot be tested.")

    def on_validation_start(self, trainer: Trainer, pl_module: Any) -> None:
        if trainer.state.fn == "validate" and (data := find_datamodule(trainer)) is not None:
            rows = loaded_rows(trainer, "validation", data.split.validation)
            _check(trainer, pl_module, rows, "validation")

    def on_test_start(self, trainer: Trainer, pl_module: Any) -> None:
        if (data := find_datamodule(trainer)) is not None:
            rows = loaded_rows(trainer, "test", data.split.test)
            _check(trainer, pl_module, rows, "test")
            history = pl_module.provenance.history
            if len(rows) < len(data.windows) and (history.roles(data.windows) == "new").all():
                log.warning(_ONE_FOLD, len(rows), len(data.windows))
        else:
            log.warning(_PLAIN_TEST_DATA)

    def on_predict_start(self, trainer: Trainer, pl_module: Any) -> None:
        """Other rows may be predicted on purpose, but none may pass for test rows."""
        if (data := find_datamodule(trainer)) is not None:
            rows = loaded_rows(trainer, "predict", data.split.test)
            _check(trainer, pl_module, np.intersect1d(rows, data.split.test), "test")


def _check(trainer: Trainer, network: Any, rows: np.ndarray, stage: Role) -> None:
    data, name = network.data, trainer.ckpt_path or "The network"
    for doubt in network.provenance.history.check_unseen(
        data.windows, rows, data.protocol_name, name, stage
    ):
        log.warning(doubt)
