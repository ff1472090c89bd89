"""The keys that a recipe may have, and one line on what is wrong with one that does not parse."""

import inspect
import re
from functools import cache
from typing import Any

from jsonargparse import ArgumentError, set_parsing_settings
from jsonargparse.typing import register_type
from pytorch_lightning import Trainer
from pytorch_lightning.cli import LightningArgumentParser

from eegprism.classifiers.classifier import Classifier
from eegprism.core.errors import InputError, check_names
from eegprism.core.specs import import_named
from eegprism.data.augmentation import Augmentation
from eegprism.data.datamodule import EEGDataModule
from eegprism.data.preprocessing import Preprocessing
from eegprism.models import Network
from eegprism.readers import Source
from eegprism.records.configs import EffortKeys

_SECTIONS = {"trainer": Trainer, "data": EEGDataModule, "classifier": Classifier}
_SETTINGS = {"preprocessing": Preprocessing, "augmentation": Augmentation}
_TOP_KEYS: tuple[str, ...] = ("seed_everything", "model", *_SECTIONS, "refit", "effort")
_TOP_KEYS += ("optimizer", "lr_scheduler")
_SPEC_KEYS = ("class_path", "init_args", "dict_kwargs")
# Where jsonargparse finds a class that is named without its module.
_HOMES = (
    *("eegprism.models", "eegprism.render", "torch.optim", "torch.optim.lr_scheduler"),
    *("pytorch_lightning.callbacks", "pytorch_lightning.loggers"),
)
_UNION_NOISE = re.compile(r"Union|Subtypes:|Errors:|NoneType|Given value|Problem with given")


def _refuse_source(value: object) -> Source:
    raise ValueError("Expected a path")


# Data in memory comes from Python alone, and stays out of the parser's help.
register_type(Source, deserializer=_refuse_source, fail_already_registered=False)
# Specs among free arguments stay plain values, which ``specs.instantiate`` makes more warily.
set_parsing_settings(instantiate_subclass_spec_in_any=False)


def add_recipe_arguments(parser: LightningArgumentParser) -> None:
    """Only the trainer's parts are made by the parser. ``Recipe`` makes the rest."""
    parser.add_lightning_class_args(Trainer, "trainer")
    parser.add_subclass_arguments(
        Network, "model", required=True, instantiate=False, fail_untyped=False
    )
    parser.add_class_arguments(
        EEGDataModule, "data", instantiate=False, fail_untyped=False, sub_configs=True
    )
    classifier = parser.add_argument(
        "--classifier",
        type=Classifier | None,
        help="Fitted on the embeddings after training, in place of the network's last layer.",
    )
    classifier.sub_add_kwargs = {"fail_untyped": False}  # scikit-learn has no type hints
    parser.add_argument(
        "--refit",
        type=bool,
        default=False,
        help="In evaluate and study, train on the validation rows too, and keep the last epoch.",
    )
    parser.add_argument(
        "--effort",
        type=EffortKeys | None,
        help="In evaluate and study, the keys that follow the amount of data: steps and sizes.",
    )
    parser.add_optimizer_args()
    parser.add_lr_scheduler_args()


@cache
def recipe_parser() -> LightningArgumentParser:
    parser = LightningArgumentParser(exit_on_error=False)
    parser.add_argument("--seed_everything", type=bool | int, default=True)
    add_recipe_arguments(parser)
    return parser


def explain_mistake(draft: Any, error: ArgumentError, further_keys: tuple[str, ...] = ()) -> str:
    """The first unknown name with its nearest valid one, or else the parser's error in one line."""
    try:
        check_names("the top level", draft, (*_TOP_KEYS, *further_keys))
        for key, value in draft.items():
            _check(key, value, _SECTIONS.get(key))
    except InputError as unknown:
        return str(unknown)
    lines = (line.strip(" -") for line in str(error).splitlines())
    return " ".join(dict.fromkeys(line for line in lines if not _UNION_NOISE.search(line)))


def _check(place: str, value: Any, kind: type | None = None) -> None:
    if isinstance(value, list):
        for item in value:
            _check(place, item)
    if not isinstance(value, dict):
        return
    if kind is None and ("class_path" in value or "init_args" in value):
        check_names(place, value, _SPEC_KEYS)
        if "class_path" not in value:
            raise InputError(f"{place} has no class_path. Name its class there.")
        kind, value = _find_class(str(value["class_path"])), value.get("init_args") or {}
    if isinstance(kind, type):
        check_names(place, value, _parameters(kind))
    for key, inner in value.items():
        _check(f"{place}.{key}", inner, _SETTINGS.get(key))


def _find_class(path: str) -> Any:
    if "." in path:
        return import_named(path)
    for home in _HOMES:
        try:
            return import_named(f"{home}.{path}")
        except InputError:
            continue
    return None


def _parameters(kind: type) -> list[str]:
    """Those of its constructor, and of each parent that it passes ``**kwargs`` to."""
    names: list[str] = []
    for parent in (parent for parent in kind.__mro__ if "__init__" in vars(parent)):
        _, *taken = inspect.signature(vars(parent)["__init__"]).parameters.values()
        names += [p.name for p in taken if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
        if not any(p.kind is p.VAR_KEYWORD for p in taken):
            break
    return names
