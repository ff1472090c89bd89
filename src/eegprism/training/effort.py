"""Fitting a recipe's training to the data, by the keys that its ``effort`` section names."""

import math
from collections.abc import Mapping
from functools import reduce
from typing import Any, cast

from eegprism.core.errors import InputError
from eegprism.core.steps import record_step
from eegprism.records.configs import RecipeConfig
from eegprism.training.recipe import Changes, Recipe, override

FULL_STEPS_FROM = 4000  # one person's training windows
LEAST_SHARE = 1 / 6
USUAL_WINDOWS = 2000  # about as many as the shipped sizes were chosen on
MOST_GROWTH = 4
THOROUGH_EPOCHS, PATIENCE = 12, 4

_EARLY_STOPPING = {
    "class_path": "pytorch_lightning.callbacks.EarlyStopping",
    "init_args": {"monitor": "val_loss", "patience": PATIENCE},
}


def check_effort(recipe: Recipe) -> None:
    for kind in ("steps", "sizes"):
        _multiplied(recipe, kind, 1)


def for_one_person(recipe: Recipe, windows: int) -> Recipe:
    """Fewer steps for fewer windows: half for a quarter of them."""
    share = max(LEAST_SHARE, math.sqrt(windows / FULL_STEPS_FROM))
    return shortened(recipe, share, "a person's own model")


def shortened(recipe: Recipe, share: float, purpose: str) -> Recipe:
    if share >= 1 or not (changes := _multiplied(recipe, "steps", share)):
        return recipe
    record_step({"name": "fewer steps", "of": purpose})
    return _changed(recipe, changes)


def can_grow(recipe: Recipe) -> bool:
    return bool(_keys(recipe, "sizes"))


def thorough(recipe: Recipe, windows: int) -> Recipe:
    """Wider for more windows, and trained on all of them until the validation loss stalls."""
    growth = min(MOST_GROWTH, max(1, math.sqrt(windows / USUAL_WINDOWS)))
    callbacks = recipe.config["trainer"].get("callbacks") or []
    listed = callbacks if isinstance(callbacks, list) else [callbacks]
    record_step({"name": "thorough training"})
    training = {
        "trainer.max_epochs": THOROUGH_EPOCHS,
        "trainer.limit_train_batches": None,
        "trainer.callbacks": [*listed, _EARLY_STOPPING],
        "refit": False,
    }
    return _changed(recipe, _multiplied(recipe, "sizes", growth) | training)


def _keys(recipe: Recipe, kind: str) -> list[str]:
    section: Mapping[str, Any] = recipe.config.get("effort") or {}
    return list(section.get(kind, ()))


def _multiplied(recipe: Recipe, kind: str, factor: float) -> Changes:
    """Whole numbers, and lists of them. Anything else, such as a share of batches, stays."""

    def times(value: Any) -> Any:
        if isinstance(value, list):
            return [times(each) for each in value]
        return max(1, round(value * factor)) if isinstance(value, int) and value > 0 else value

    values = {key: _value(recipe, key) for key in _keys(recipe, kind)}
    return {key: times(value) for key, value in values.items() if value is not None}


def _value(recipe: Recipe, key: str) -> Any:
    def inside(node: Any, name: str) -> Any:
        if node is recipe.config["trainer"]:  # which holds only what the recipe sets
            return node.get(name)
        return node[name] if name in node else node["init_args"][name]

    try:
        return reduce(inside, key.split("."), recipe.config)
    except (KeyError, TypeError):
        if key.startswith("model."):  # another network was put into a shipped recipe
            return None
        raise InputError(
            f"{recipe.name}'s effort names {key}, which is no key of the recipe. Mend or drop it."
        ) from None


def _changed(recipe: Recipe, changes: Changes) -> Recipe:
    return Recipe(recipe.name, cast(RecipeConfig, override(dict(recipe.config), changes)))
