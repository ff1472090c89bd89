"""Grids: a recipe, what varies, and the figures that someone published for each setting."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from eegprism.core.errors import InputError, check_choice
from eegprism.core.specs import Arguments
from eegprism.training.recipe import Changes, Draft, find_config, find_recipe, override, read_yaml

# Keys that a cell may set beside the recipe's own.
_CELL_KEYS = ("repeats", "subset", "fuse", "select", "vote")
_METRICS = (
    *("balanced_accuracy", "accuracy", "macro_f1", "weighted_f1", "auroc", "sensitivity"),
    *("specificity", "false_positive_rate", "mae", "rmse", "r2", "confusion_matrix"),
)
_MOST_SUBSETS = 1023


@dataclass(frozen=True)
class Cell:
    """One row of a table. ``fuse`` gives it a config for each network that it joins."""

    name: str
    configs: list[Draft]
    repeats: int = 1
    subset: Sequence[str] | None = None
    select: Arguments | None = None
    vote: float | None = None


@dataclass(frozen=True)
class GridTable:
    """``published`` maps a row's name to its figures in percent, in the order of ``metrics``."""

    title: str = ""
    set: Changes = field(default_factory=dict)
    vary: dict[str, list[Any] | dict[str, Changes]] = field(default_factory=dict)
    metrics: Sequence[str] = ("accuracy", "balanced_accuracy")
    level: str = "window"
    by: str | None = None
    simulation: Changes = field(default_factory=dict)
    published: dict[str, float | list[float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_choice("level", self.level, ("window", "trial", "person"))
        check_choice("by", self.by, (None, "subject", "repeat"))
        for metric in self.metrics:
            check_choice("A metric", metric, _METRICS)

    def settings(self, channels: Sequence[str]) -> Iterator[tuple[str, Changes]]:
        axes = [_levels(key, levels, channels).items() for key, levels in self.vary.items()]
        for combination in itertools.product(*axes):
            changes = dict(self.set)
            for _, level in combination:
                changes |= level or {}
            yield ", ".join(str(name) for name, _ in combination) or "all", changes

    def figures(self, row: str) -> dict[str, float]:
        given = self.published.get(row, [])
        return dict(zip(self.metrics, given if isinstance(given, list) else [given], strict=False))


@dataclass(frozen=True)
class Grid:
    """``data`` describes the paper's data, and ``held_out`` mends a leaky split."""

    recipe: Draft
    tables: dict[str, GridTable]
    citation: str = ""
    data: dict[str, object] = field(default_factory=dict)
    held_out: Changes = field(default_factory=lambda: {"data.protocol": None})
    simulation: Changes = field(default_factory=dict)
    quick: Changes = field(default_factory=dict)

    def cell(self, name: str, changes: Changes, last: Changes, quick: bool) -> Cell:
        """``last`` has the last word, as the user's flags do."""
        cell = {key: changes[key] for key in _CELL_KEYS if key in changes}
        config = override(self.recipe, {k: v for k, v in changes.items() if k not in cell})
        configs = [override(config, member) for member in cell.pop("fuse", [{}])]
        if quick:
            configs = [
                override(c, {k: v for k, v in self.quick.items() if _has(c, k)}) for c in configs
            ]
            cell.pop("repeats", None)
        return Cell(name, [override(config, last) for config in configs], **cell)


def load_grid(paper: str | Path) -> Grid:
    path = find_config(paper, "paper", "papers")
    content = read_yaml(path)
    try:
        if isinstance(content["recipe"], str):
            content["recipe"] = read_yaml(find_recipe(content["recipe"]))
        tables = {str(name): GridTable(**table) for name, table in content["tables"].items()}
        # A key that starts with "x-" only holds YAML anchors.
        known = {key: value for key, value in content.items() if not key.startswith("x-")}
        known["tables"] = tables
        return Grid(**known)
    except (KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path} is not a valid grid ({error}). It needs a recipe and tables; docs/methods.md "
            "lists the keys."
        ) from error


def _levels(key: str, levels: Any, channels: Sequence[str]) -> dict[str, Changes]:
    """An axis is named levels, a key's values, or under ``subset`` the sizes of channel subsets."""
    if isinstance(levels, dict):
        return levels
    if key != "subset":
        return {str(value): {key: value} for value in levels}
    if 2 ** len(channels) > _MOST_SUBSETS + 1 and max(levels) > 1:
        raise InputError(
            f"{len(channels)} channels have too many subsets. Give at most 10 --channels."
        )
    subsets = (subset for size in levels for subset in itertools.combinations(channels, size))
    return {"-".join(subset): {"subset": subset} for subset in subsets}


def _has(node: Any, key: str) -> bool:
    for name in key.split("."):
        if not isinstance(node, dict):
            return False
        node = (node.get("init_args", {}) if "class_path" in node else node).get(name)
    return node is not None
