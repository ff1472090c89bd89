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

_LIMITS = ("max_steps", "max_time")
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
    changes = _multiplied(recipe, "steps", share)
    if share >= 1 or not changes or _has_own_limit(recipe):
        return recipe
    record_step({"name": "fewer steps", "of": purpose})
    return _changed(recipe, changes)


def can_grow(recipe: Recipe) -> bool:
    """Starting weights would not fit a wider network."""
    has_start = recipe.config["model"].get("init_args", {}).get("start_from")
    return bool(_multiplied(recipe, "sizes", 1)) and not (has_start or _has_own_limit(recipe))


def thorough(recipe: Recipe, windows: int) -> Recipe:
    """Wider for more windows, and trained on all of them until the validation loss stalls."""
    growth = min(MOST_GROWTH, max(1, math.sqrt(windows / USUAL_WINDOWS)))
    callbacks = recipe.config["trainer"].get("callbacks") or []
    listed = callbacks if isinstance(callbacks, list) else [callbacks]
    record_step({"name": "thorough training"})
    training: Changes = {
        "trainer.max_epochs": max(THOROUGH_EPOCHS, recipe.config["trainer"].get("max_epochs") or 0),
        "trainer.limit_train_batches": None,
        "trainer.callbacks": [*listed, _EARLY_STOPPING],
        "refit": False,
    }
    if _value(recipe, "model.average_last"):  # the best epoch is kept, which is seldom the last
        training["model.average_last"] = 0.0
    return _changed(recipe, _multiplied(recipe, "sizes", growth) | training)


def _has_own_limit(recipe: Recipe) -> bool:
    return any(recipe.config["trainer"].get(key) not in (None, -1) for key in _LIMITS)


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
