"""Recipes, and a run folder's ``config.yaml``."""

from typing import NotRequired, TypedDict

from eegprism.core.specs import Arguments, Spec


class EffortKeys(TypedDict, total=False):
    """Dotted keys of a recipe: those that count its ``steps``, and those that set its ``sizes``."""

    steps: list[str]
    sizes: list[str]


class RecipeConfig(TypedDict):
    """A recipe with its defaults filled in. ``trainer`` holds only what the recipe sets."""

    trainer: Arguments
    model: Spec
    data: Arguments  # of EEGDataModule
    classifier: Arguments | None  # of Classifier
    refit: bool
    effort: NotRequired[EffortKeys | None]
    optimizer: NotRequired[Spec | None]
    lr_scheduler: NotRequired[Spec | None]


class DataIdentity(TypedDict):
    name: str
    digest: str | list[str]


class RunConfig(TypedDict):
    """``code`` has, for each recipe, a digest of its settings, its code and the files it names."""

    command: str
    data: DataIdentity
    seed: int
    format: NotRequired[int]
    versions: NotRequired[dict[str, str]]
    protocol: NotRequired[Arguments]
    shared: NotRequired[Arguments]
    effort: NotRequired[str]
    threads: NotRequired[int]
    recipes: NotRequired[dict[str, RecipeConfig]]
    code: NotRequired[dict[str, str]]
    selection: NotRequired[Arguments]
    classifier: NotRequired[Arguments]
    quick: NotRequired[bool]
    tables: NotRequired[list[str]]
