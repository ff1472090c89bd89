"""Fitting a grid to the data at hand, which is often not the paper's."""

from collections.abc import Iterator
from dataclasses import replace

from eegprism.classifiers.classifier import Classifier
from eegprism.core.errors import InputError
from eegprism.core.specs import fingerprint
from eegprism.evaluation.plan import Plan, recipe_changes
from eegprism.options.commands import ReproduceOptions
from eegprism.options.shared import DataPath
from eegprism.readers import ReadOptions, Source, open_source
from eegprism.reproduction.cells import CellPlan
from eegprism.reproduction.grid import Cell, Grid, GridTable
from eegprism.simulation.simulator import Simulation
from eegprism.stats.grouping import has_one_label
from eegprism.training.experiment import Experiment
from eegprism.training.recipe import Changes, Draft, Recipe, resolve

_QUICK_SPLITS = 2


class GridPlanner:
    """Plans each table's cells, and keeps a note of every departure from the grid."""

    def __init__(self, grid: Grid, options: ReproduceOptions) -> None:
        self.grid, self.options = grid, options
        self.notes: dict[str, None] = {}
        self.skipped: dict[str, str] = {}
        self._plans: dict[str, Plan] = {}  # by source, since each table may simulate its own
        self._experiments: dict[str, Experiment] = {}
        self._recipes: dict[str, Recipe] = {}

    def cells(self, name: str, table: GridTable) -> Iterator[CellPlan]:
        options, settings = self.options, self.grid.simulation | table.simulation
        source = fingerprint(settings) if options.path is None else ""
        if source not in self._plans:
            path = Simulation(**settings).source() if options.path is None else options.path
            self._plans[source] = Plan(path, options, out=options.out)
        flags = recipe_changes(options)
        if "data.folds" in flags or "data.train_share" in flags:
            flags = {"data.folds": None, "data.train_share": None} | flags
        channels = self._channels(source, table, flags)
        for row, changes in table.settings(channels):
            last = self._label(source, changes) | {"data.channels": channels} | flags
            try:
                plan = self._splittable_cell(row, changes, last, source)
                windows = plan.networks[0].windows
                if table.level == "person" and not has_one_label(windows.trials).all():
                    raise InputError("It scores people, so each person must have one label.")
                yield plan
                if plan.networks[0].protocol.leaky:
                    yield self._splittable_cell(row, changes, last | self.grid.held_out, source)
            except InputError as error:
                self.skipped.setdefault(name, str(error))

    def _splittable_cell(self, row: str, changes: Changes, last: Changes, source: str) -> CellPlan:
        cell = self.grid.cell(row, changes, last, self.options.quick)
        try:
            return self._cell(cell, source)
        except InputError as error:
            if cell.configs[0]["data"].get("protocol") != "within-subject" or self.options.protocol:
                raise
            last = last | {"data.protocol": "cross-subject"}
            plan = self._cell(self.grid.cell(row, changes, last, self.options.quick), source)
            self.notes[f"Split across people instead. {str(error).rpartition('. ')[0]}."] = None
            return plan

    def _cell(self, cell: Cell, source: str) -> CellPlan:
        first, quick = cell.configs[0], self.options.quick
        has_network = self._recipe(first).has_network
        settings = first.get("classifier") if has_network else None
        if settings is None and (cell.subset or len(cell.configs) > 1):
            raise InputError("subset and fuse work on embeddings. Add a network and a classifier.")
        alone = [c | {"classifier": None} if has_network else c for c in cell.configs]
        networks = [self._experiment(config, source, cell.repeats) for config in alone]
        ranker = None
        if cell.select:
            # Channels are chosen once, by the paper's network, for every classifier compared.
            base = self.grid.cell("", {}, {}, quick).configs[0]
            network = {} if has_network else {key: base[key] for key in ("model", "trainer")}
            ranker = self._experiment(first | network | {"classifier": None}, source, cell.repeats)
        splits = networks[0].splits[: _QUICK_SPLITS if quick else None]
        return CellPlan(cell, networks, splits, ranker, settings and Classifier(**settings))

    def _experiment(self, config: Draft, source: str, repeats: int) -> Experiment:
        repeats = self.options.repeats if self.options.repeats > 1 else repeats
        name = f"fit-{fingerprint(config, source, repeats)[:12]}"
        if name not in self._experiments:
            recipe = replace(self._recipe(config), name=name)
            self._experiments[name] = self._plans[source].experiment(recipe, repeats)
        return self._experiments[name]

    def _recipe(self, config: Draft) -> Recipe:
        if (key := fingerprint(config)) not in self._recipes:
            self._recipes[key] = resolve("", config, "The grid's recipe")
        return self._recipes[key]

    def _label(self, source: str, changes: Changes) -> Changes:
        label = self.grid.cell("", changes, {}, False).configs[0]["data"].get("label")
        if label is None or (
            not self.options.label and _has_label(self._plans[source].path, label)
        ):
            return {}
        self.notes[f"Rows for {label} use the data's own label, or the one given."] = None
        return {"data.label": None, "data.threshold": None}

    def _channels(self, source: str, table: GridTable, flags: Changes) -> list[str]:
        """The grid's channels, as far as the data has them."""
        axes = {key: levels for key, levels in table.vary.items() if key != "subset"}
        _, changes = next(replace(table, vary=axes).settings([]))
        last = self._label(source, changes) | flags
        config = self.grid.cell("", changes, last, self.options.quick).configs[0]
        wanted = None if self.options.channels else config["data"].pop("channels", None)
        present = self._plans[source].windows(self._recipe(config)).channels
        channels = [name for name in wanted or present if name in present]
        if not channels:
            raise InputError(
                f"The data has none of the channels {wanted}. Choose some with --channels."
            )
        if missing := [name for name in wanted or () if name not in present]:
            self.notes[f"The data lacks {', '.join(missing)}, so they are left out."] = None
        return channels


def _has_label(path: DataPath, label: str) -> bool:
    if isinstance(path, Source):
        return False
    try:
        # A column within the recordings shows only when one is read.
        next(open_source(path, ReadOptions(label=label, threshold=5)).trials(), None)
    except InputError:
        return False
    return True
