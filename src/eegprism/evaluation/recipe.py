"""Recipes: LightningCLI configs, found by name, checked, and filled with their defaults."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import yaml
from jsonargparse import ArgumentError
from pytorch_lightning import Trainer
from pytorch_lightning.cli import LightningArgumentParser

import eegprism
from eegprism.data.datamodule import EEGDataModule
from eegprism.data.preprocessing import Preprocessing
from eegprism.embeddings.classifier import Classifier
from eegprism.errors import InputError
from eegprism.models import Network
from eegprism.render import Renderer
from eegprism.specs import instantiate

BASELINES = ("majority", "bandpower_svm", "riemann_lr")


@dataclass(frozen=True)
class Recipe:
    name: str
    config: dict[str, Any]

    @property
    def has_network(self) -> bool:
        return bool(self.config["model"]["class_path"] != "eegprism.models.Flatten")

    @property
    def classifier(self) -> Classifier | None:
        settings = self.config["classifier"]
        return None if settings is None else Classifier(**settings)

    def datamodule(self, **changes: Any) -> EEGDataModule:
        data = self.config["data"] | changes
        data["renderer"] = instantiate(data["renderer"], Renderer)
        data["preprocessing"] = Preprocessing(**data["preprocessing"])
        return EEGDataModule(**data)

    def network(self) -> Network:
        return instantiate(self.config["model"], Network)


def add_recipe_arguments(parser: LightningArgumentParser) -> None:
    """The keys that a recipe has beside Lightning's own."""
    parser.add_argument(
        "--classifier",
        type=Classifier | None,
        help="Fitted on the embeddings after training, in place of the network's last layer.",
    )
    parser.add_argument(
        "--refit",
        type=bool,
        default=False,
        help="In evaluate and study, train on the validation rows too, and keep the last epoch.",
    )


def configs_folder() -> Path:
    package = Path(eegprism.__file__).parent
    return package / "configs" if (package / "configs").is_dir() else package.parents[1] / "configs"


def find_config(name: str | Path, kind: str, *folders: str) -> Path:
    """A YAML file, or the shipped one of that name."""
    shipped = {p.stem: p for f in folders for p in sorted((configs_folder() / f).glob("*.yaml"))}
    if Path(name).is_file():
        return Path(name)
    if str(name) not in shipped:
        raise InputError(
            f"There is no {kind} {str(name)!r}. Give a YAML file, or one of: {', '.join(shipped)}."
        )
    return shipped[str(name)]


def read_yaml(path: Path) -> dict[str, Any]:
    try:
        content = yaml.safe_load(path.read_bytes())
    except yaml.YAMLError as error:
        raise InputError(f"{path} is not valid YAML. Mend it here: {error}") from error
    if not isinstance(content, dict):
        raise InputError(f"{path} holds no keys and values. Start from a copy of a shipped file.")
    return content


def load_recipe(name: str | Path, changes: Mapping[str, Any] | None = None) -> Recipe:
    path = find_config(name, "recipe", ".", "baselines")
    return resolve(path.stem, override(read_yaml(path), changes or {}), path)


def resolve(name: str, config: dict[str, Any], source: object) -> Recipe:
    """Check every key and type as ``eegprism fit`` would, and fill in the defaults."""
    try:
        parsed = _parser().parse_object(copy.deepcopy(config))
    except ArgumentError as error:
        raise InputError(f"{source} is not a valid recipe: {error}") from error
    resolved = yaml.safe_load(_parser().dump(parsed, skip_unset=False))
    del resolved["seed_everything"]
    resolved["trainer"] = {key: resolved["trainer"][key] for key in config.get("trainer", {})}
    recipe = Recipe(name, resolved)
    if recipe.classifier is None and not recipe.has_network:
        raise InputError(f"{source} has neither a network nor a classifier. Add a classifier.")
    if recipe.has_network and not {"max_epochs", "max_steps", "max_time"} & set(
        resolved["trainer"]
    ):
        raise InputError(f"{source} does not say how long to train. Set trainer.max_epochs.")
    return recipe


def override(config: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A copy with dotted keys set. As on the command line, ``init_args`` may be left out."""
    config = copy.deepcopy(config)
    for key, value in changes.items():
        *parents, last = key.split(".")
        node = config
        for name in (*parents, last):
            if "class_path" in node and name not in ("class_path", "init_args"):
                node = node.setdefault("init_args", {})
            holder = node
            if not isinstance(holder.get(name), dict):
                holder[name] = {}
            node = holder[name]
        holder[last] = copy.deepcopy(value)
    return config


@cache
def _parser() -> LightningArgumentParser:
    parser = LightningArgumentParser(exit_on_error=False)
    parser.add_argument("--seed_everything", type=bool | int, default=True)
    parser.add_lightning_class_args(Trainer, "trainer")
    parser.add_lightning_class_args(Network, "model", subclass_mode=True)
    parser.add_lightning_class_args(EEGDataModule, "data")
    add_recipe_arguments(parser)
    return parser
