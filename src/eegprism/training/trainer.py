"""From a recipe's ``trainer`` section to a ``Trainer``."""

import copy
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import torch
from pytorch_lightning import Trainer
from pytorch_lightning.callbacks import ModelCheckpoint, ProgressBar
from pytorch_lightning.cli import LightningArgumentParser
from pytorch_lightning.loggers import WandbLogger
from pytorch_lightning.plugins.environments import ClusterEnvironment, LightningEnvironment
from pytorch_lightning.utilities.exceptions import MisconfigurationException

from eegprism.core.errors import InputError
from eegprism.core.specs import Arguments, is_spec
from eegprism.data.datamodule import EEGDataModule
from eegprism.data.splits import Split
from eegprism.runs.devices import quiet_lightning, trainer_arguments
from eegprism.training.best_epoch import KeepBestEpoch
from eegprism.training.recipe import Recipe

_QUIET: Arguments = {"enable_model_summary": False, "num_sanity_val_steps": 0}


def requested_device(recipe: Recipe) -> str | None:
    """The device that the recipe's trainer asks for, if any."""
    accelerator, devices = (recipe.config["trainer"].get(key) for key in ("accelerator", "devices"))
    finds_gpu = accelerator in (None, "auto") and torch.cuda.is_available()
    if (accelerator in ("gpu", "cuda") or finds_gpu) and isinstance(devices, list):
        return f"cuda:{devices[0]}"
    return accelerator if isinstance(accelerator, str) else None


def check_trainer(recipe: Recipe, splits: Sequence[Split]) -> list[str]:
    """Refuse what no fold could honour. Returns notices of what a fold does differently."""
    settings, notices = recipe.config["trainer"], []
    without = sum(not len(split.validation) for split in splits)
    watchers = [
        c["class_path"] for c in _listed(settings.get("callbacks")) if _watches_validation(c)
    ]
    plateau = (recipe.optimization.monitor or "").startswith("val")
    for watcher in ["lr_scheduler", *watchers] if plateau else watchers:
        cause = f"{recipe.name}: {watcher} watches validation data, and"
        if recipe.config["refit"]:
            raise InputError(f"{cause} refit trains on that data. Set refit to false.")
        if without and (plateau or not recipe.config["data"]["validation_share"]):
            raise InputError(f"{cause} there is none. Raise data.validation_share, or add data.")
        if without:
            notices.append(f"{cause} is off in the {without} folds that are too small to have any.")
    one_device = {"devices": (1, "auto"), "strategy": ("auto",), "num_nodes": (1,)}
    for key, allowed in one_device.items():
        value = settings.get(key, allowed[0])
        if value not in allowed and not (isinstance(value, list) and len(value) == 1):
            notices.append(f"trainer.{key} is for `eegprism fit`. A fold runs on one device.")
    return notices


def trainer_settings(section: Arguments) -> Arguments:
    """The section with its specs made, and with ``callbacks`` and ``plugins`` as lists."""
    settings = dict(section)
    if specs := {key: value for key, value in section.items() if _listed(value)}:
        made = _parser().instantiate(_parser().parse_object({"trainer": specs})).trainer
        settings |= {key: made[key] for key in specs}
    for key in ("callbacks", "plugins"):
        given = settings.get(key) or []
        settings[key] = list(given) if isinstance(given, list) else [given]
    return settings


@contextmanager
def quiet_trainer(recipe: Recipe, data: EEGDataModule, log_folder: Path) -> Iterator[Trainer]:
    """One on the data's device that prints and writes nothing but what the recipe asks for."""
    with quiet_lightning():
        try:
            trainer = _make_quiet(recipe, data.split, data.pipeline.device, log_folder)
            try:
                yield trainer
            finally:
                for logger in trainer.loggers:
                    if isinstance(logger, WandbLogger):  # or the next fold would go on with its run
                        logger.experiment.finish()
        except MisconfigurationException as error:
            raise InputError(f"{recipe.name}: {error} Mend its trainer.") from error
        except SystemExit as stop:  # how Lightning passes on Ctrl-C
            raise KeyboardInterrupt from stop


def _make_quiet(recipe: Recipe, split: Split, device: torch.device, log_folder: Path) -> Trainer:
    """Each split's files go in a folder of its own, wherever the recipe sends them."""
    settings, place = copy.deepcopy(recipe.config["trainer"]), f"{recipe.name}/{split.name}"
    settings["callbacks"] = [
        callback
        for callback in _listed(settings.get("callbacks"))
        if len(split.validation) or not _watches_validation(callback)
    ]
    for arguments in (callback.get("init_args", {}) for callback in settings["callbacks"]):
        if arguments.get("dirpath"):
            arguments["dirpath"] = str(Path(arguments["dirpath"]) / place)
    for arguments in (logger.get("init_args", {}) for logger in _listed(settings.get("logger"))):
        if "name" in arguments:
            arguments["name"] = "/".join(filter(None, [arguments["name"], place]))
    settings = trainer_settings(settings)
    callbacks, plugins = settings["callbacks"], settings["plugins"]
    if not any(isinstance(plugin, ClusterEnvironment) for plugin in plugins):
        # Inside a Slurm job Lightning would otherwise take over the signals and requeue it.
        plugins.append(LightningEnvironment())
    fixed: Arguments = {
        "num_nodes": 1,
        "default_root_dir": Path(settings.get("default_root_dir") or log_folder) / place,
        "logger": settings.get("logger") or False,
        "callbacks": [KeepBestEpoch(), *callbacks],
        "enable_checkpointing": any(isinstance(c, ModelCheckpoint) for c in callbacks),
        "enable_progress_bar": any(isinstance(c, ProgressBar) for c in callbacks),
    }
    return Trainer(**settings | _QUIET | fixed | trainer_arguments(device))


def _listed(value: Any) -> list[Any]:
    return [item for item in (value if isinstance(value, list) else [value]) if is_spec(item)]


def _watches_validation(callback: Any) -> bool:
    return str(callback.get("init_args", {}).get("monitor")).startswith("val")


@cache
def _parser() -> LightningArgumentParser:
    parser = LightningArgumentParser(exit_on_error=False)
    parser.add_lightning_class_args(Trainer, "trainer")
    return parser
