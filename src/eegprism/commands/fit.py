"""``eegprism fit``, ``validate``, ``test`` and ``predict``: LightningCLI, with a folder per run."""

import itertools
from contextlib import suppress
from pathlib import Path
from typing import Literal, cast

import yaml
from jsonargparse import ArgumentError
from pytorch_lightning import Callback, LightningModule, Trainer
from pytorch_lightning.callbacks import ModelCheckpoint
from pytorch_lightning.cli import LightningArgumentParser, LightningCLI
from pytorch_lightning.loggers import CSVLogger, Logger
from pytorch_lightning.plugins.environments import TorchElasticEnvironment
from pytorch_lightning.utilities.exceptions import MisconfigurationException
from pytorch_lightning.utilities.rank_zero import rank_zero_only

from eegprism.core.errors import InputError
from eegprism.core.files import write_text
from eegprism.core.progress import log
from eegprism.core.specs import Arguments
from eegprism.data.datamodule import EEGDataModule
from eegprism.models import Network
from eegprism.records.configs import RecipeConfig
from eegprism.report.tracking import live_logger
from eegprism.runs.devices import (
    choose_device,
    memory_advice,
    quiet_lightning,
    repeatable_kernels,
    trainer_arguments,
)
from eegprism.training import requeueing
from eegprism.training.callbacks import ExportEmbeddings, WritePredictions
from eegprism.training.recipe import Draft, Recipe, find_recipe, override, read_yaml
from eegprism.training.recipe_schema import add_recipe_arguments, explain_mistake
from eegprism.training.resuming import fit_data_to_checkpoint, network_from_checkpoint

_CONFIG_FLAGS = ("--config", "-c")
_SPLIT_FLAGS = {"data.protocol", "data.fold", "data.folds", "data.train_share"}
_UNSET = ("auto", "auto", 1)  # devices, strategy and num_nodes
_FURTHER_KEYS = (
    "name",
    "wandb",
    "device",
    "ckpt_path",
    "weights_only",
    "verbose",
    "return_predictions",
)


def run_lightning(arguments: list[str]) -> LightningCLI:
    """``arguments`` starts with the subcommand. ``--config`` also takes a recipe's name."""
    arguments = [
        part
        for word in arguments
        for part in (word.split("=", 1) if word.startswith("--config=") else [word])
    ]
    for place, (flag, word) in enumerate(itertools.pairwise(list(arguments)), start=1):
        if flag in _CONFIG_FLAGS:
            arguments[place] = str(find_recipe(word))
    advice = f"See `eegprism {arguments[0]} --help`."
    with quiet_lightning():
        try:
            return _Cli(arguments)
        except ArgumentError as error:
            mistake = explain_mistake(_as_draft(arguments), error, _FURTHER_KEYS)
            raise InputError(f"{mistake} {advice}") from None
        except MisconfigurationException as error:
            raise InputError(f"{error} {advice}") from error


class _Cli(LightningCLI):
    def __init__(self, arguments: list[str]) -> None:
        self.arguments, self.flags = arguments, [flag for flag, _ in _flags(arguments)]
        parser: Arguments = {"exit_on_error": False}
        parsers = {command: dict(parser) for command in self.subcommands()}
        super().__init__(
            Network,
            EEGDataModule,
            subclass_mode_model=True,
            save_config_callback=None,
            seed_everything_default=0,
            auto_configure_optimizers=False,
            load_from_checkpoint_support=False,
            parser_kwargs=parser | {"prog": "eegprism"} | parsers,
            args=arguments,
        )

    def add_core_arguments_to_parser(self, parser: LightningArgumentParser) -> None:
        add_recipe_arguments(parser)
        parser.set_defaults({"trainer.enable_model_summary": False})
        parser.add_argument("--name", type=str | None, help="The recipe's name.")
        parser.add_argument(
            "--device",
            type=str | None,
            help="One device, such as cpu or cuda:1, in place of trainer.accelerator and devices.",
        )
        parser.add_argument(
            "--wandb",
            type=Literal["offline", "online", "disabled"],
            default="offline",
            help="How to log to Weights & Biases, unless trainer.logger is set.",
        )

    def _parse_ckpt_path(self) -> None:
        """Lightning's would replace the model's flags unannounced, with whatever the file names."""

    def instantiate_classes(self) -> None:
        command = str(self.subcommand)
        parser, given = self._parser(command), self.config[command]
        self.settings = yaml.safe_load(parser.dump(given, skip_unset=False))
        self.recipe = Recipe(given.name or command, cast(RecipeConfig, self.settings))
        if not self.recipe.has_network:
            raise InputError(
                "This recipe has no network to train. Run it with `eegprism evaluate`."
            )
        self.earlier_folder = None
        if command == "fit":
            root = Path(given.trainer.default_root_dir or "runs")
            self.earlier_folder = requeueing.folder_before_requeue(root, self.arguments)
        if self.earlier_folder and (saved := requeueing.latest_checkpoint(self.earlier_folder)):
            log.info("This job was requeued, so training goes on from %s.", saved)
            given.ckpt_path = str(saved)
            self.flags = [flag for flag in self.flags if not flag.startswith("model")]
        if given.ckpt_path:
            path = Path(given.ckpt_path)
            self.model = network_from_checkpoint(path, self.recipe, self.flags, command == "fit")
            self.settings["model"] = self.model.spec()
            if command == "fit":
                self.settings |= vars(self.model.optimization)
        elif command == "fit":
            self.model = self.recipe.network()
        else:
            raise InputError(f"{command} needs a trained network. Add --ckpt_path FILE.")
        if self.recipe.classifier is not None:
            self.recipe.classifier.check()
        self.datamodule = data = self.recipe.datamodule()
        if given.ckpt_path:
            splits_as_asked = command not in ("test", "predict") or bool(
                _SPLIT_FLAGS & {*self.flags}
            )
            fit_data_to_checkpoint(data, self.model, splits_as_asked)
        data.split  # noqa: B018 (its mistakes come before a folder is made)
        if self.model.image_shape is None:
            self.model.build_for(data.built_renderer, len(data.classes))
        self.config_init = self.parser.instantiate(self.config)
        self.trainer = self.instantiate_trainer(**self._device_arguments())

    def instantiate_trainer(self, **kwargs: object) -> Trainer:
        config = self.config_init[self.subcommand]
        given = config.trainer
        root = Path(given.default_root_dir or "runs")
        folder = self.earlier_folder or _new_folder(root, str(self.subcommand))
        if _is_first_process():
            requeueing.mark_folder(folder, self.arguments)
        listed = given.callbacks or []
        callbacks: list[Callback] = listed if isinstance(listed, list) else [listed]
        defaults = [ExportEmbeddings(), WritePredictions(), _SaveConfig(self.settings)]
        callbacks += [d for d in defaults if not any(isinstance(c, type(d)) for c in callbacks)]
        monitors = [c.monitor for c in callbacks if isinstance(c, ModelCheckpoint)]
        monitor = "val_loss" if len(self.datamodule.split.validation) else None
        if given.enable_checkpointing is not False and not (any(monitors) if monitor else monitors):
            callbacks.append(ModelCheckpoint(folder / "checkpoints", monitor=monitor))
        for callback in callbacks:
            if isinstance(callback, ExportEmbeddings) and callback.classifier is None:
                callback.classifier = self.recipe.classifier
        if given.logger is None:
            # A CSVLogger empties the file that it finds.
            version = f"requeue-{requeueing.restart_count()}" if self.earlier_folder else ""
            for keeper in (c for c in callbacks if version and isinstance(c, ModelCheckpoint)):
                # In another folder it would forget its best epoch.
                keeper.dirpath = keeper.dirpath or str((folder / "checkpoints").resolve())
            loggers: list[Logger | None] = [CSVLogger(folder, name="", version=version)]
            if _is_first_process() and not given.fast_dev_run:
                loggers.append(live_logger(folder, config.wandb, self.datamodule.protocol_name))
            kwargs["logger"] = [logger for logger in loggers if logger is not None]
        return super().instantiate_trainer(default_root_dir=folder, callbacks=callbacks, **kwargs)

    def _device_arguments(self) -> Arguments:
        """One device, unless the trainer's settings ask for more."""
        device, trainer = self.settings["device"], self.settings["trainer"]
        competing = {"trainer.accelerator", "trainer.devices", "trainer.strategy"} & set(self.flags)
        if competing and "device" in self.flags:
            raise InputError(f"--device and --{min(competing)} both choose the device. Give one.")
        if TorchElasticEnvironment.detect() and device is None:  # torchrun has started several
            return {}
        if trainer["accelerator"] == "cpu":
            choose_device("cpu")  # which hides a GPU that would stop Lightning
        is_left_to_us = (trainer["devices"], trainer["strategy"], trainer["num_nodes"]) == _UNSET
        is_left_to_us &= "trainer.devices" not in self.flags
        arguments: Arguments = {}
        if device is not None and not competing:
            arguments = trainer_arguments(choose_device(device))
        elif is_left_to_us and trainer["accelerator"] == "auto":
            arguments = trainer_arguments(choose_device(None))
        elif is_left_to_us:
            arguments = {"devices": 1}
        devices = trainer["devices"]
        is_one = devices in (1, "1") or (isinstance(devices, list) and len(devices) == 1)
        on_one_device = bool(arguments) or (is_one and trainer["num_nodes"] == 1)
        if not trainer["plugins"]:
            arguments["plugins"] = requeueing.cluster_environment(
                on_one_device, trainer["num_nodes"]
            )
        return arguments

    def _run_subcommand(self, subcommand: str) -> None:
        try:
            device = self.trainer.strategy.root_device
            with memory_advice(self.datamodule.batch_size), repeatable_kernels(device):
                super()._run_subcommand(subcommand)
        finally:
            for logger in self.trainer.loggers:
                getattr(logger, "close", lambda: None)()


class _SaveConfig(Callback):
    """Into the run's own folder, wherever the logger keeps its files."""

    def __init__(self, settings: Draft) -> None:
        self.settings = settings

    def setup(self, trainer: Trainer, pl_module: LightningModule, stage: str) -> None:
        if not trainer.is_global_zero or getattr(trainer, "fast_dev_run", False):
            return
        device = str(trainer.strategy.root_device)
        if trainer.world_size > 1:
            device += f", the first of {trainer.world_size}"
        log.info("Device: %s", device)
        # A comment, so that the file can be used again on another machine.
        text = f"# Device: {device}\n" + yaml.safe_dump(
            self.settings, sort_keys=False, allow_unicode=True
        )
        write_text(Path(trainer.default_root_dir) / "config.yaml", text)
        for logger in trainer.loggers:
            getattr(logger, "log_config", lambda _: None)(self.settings | {"device": device})


def _flags(arguments: list[str]) -> list[tuple[str, str]]:
    """Each flag's dotted key, without ``init_args``, and its value."""
    flags = []
    for word, following in itertools.pairwise([*arguments, ""]):
        if word.startswith("--") or word in _CONFIG_FLAGS:
            key, has_value, value = word.lstrip("-").partition("=")
            flags.append(
                (key.replace(".init_args", "").rstrip("+"), value if has_value else following)
            )
    return flags


def _as_draft(arguments: list[str]) -> Draft:
    """Roughly the config that the arguments add up to, which is enough to find a misspelt key."""
    draft: Draft = {}
    for key, value in _flags(arguments):
        if f"--{key}" in _CONFIG_FLAGS or f"-{key}" in _CONFIG_FLAGS:
            draft |= read_yaml(Path(value))
            continue
        parsed: object = value
        with suppress(yaml.YAMLError):
            parsed = yaml.safe_load(value)
        names_a_class = key in ("model", "data.renderer", "optimizer", "lr_scheduler")
        if names_a_class and isinstance(parsed, str) and not Path(parsed).is_file():
            parsed = {"class_path": parsed}
        draft = override(draft, {key: parsed})
    return draft


def _is_first_process() -> bool:
    return getattr(rank_zero_only, "rank", 0) == 0


def _new_folder(root: Path, command: str) -> Path:
    """``root/fit-0``, then ``root/fit-1``: no run overwrites another. Only rank 0 writes there."""
    if not _is_first_process():
        return root
    root.mkdir(parents=True, exist_ok=True)
    for number in itertools.count():
        try:
            (folder := root / f"{command}-{number}").mkdir()
            break
        except FileExistsError:
            continue
    return folder
