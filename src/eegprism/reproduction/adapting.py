"""Fitting a grid to the data at hand, which is often not the paper's."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from eegprism.core.errors import InputError
from eegprism.core.specs import fingerprint
from eegprism.readers import ReadOptions, Source, open_source
from eegprism.records.results import DataDescription
from eegprism.reproduction.cells import Plan, Planner
from eegprism.reproduction.grid import Grid, GridTable
from eegprism.simulation.simulator import Simulation
from eegprism.stats.grouping import has_one_label
from eegprism.training.recipe import Changes
from eegprism.workflows.options import Options
from eegprism.workflows.setup import DataPath


class Adapter:
    """Plans each table's cells, and keeps a note of every departure from the grid."""

    def __init__(
        self, grid: Grid, path: DataPath | None, options: Options, quick: bool, out: Path
    ) -> None:
        self.grid, self.path, self.options, self.quick = grid, path, options, quick
        self.planner = Planner(options, quick, grid.cell("", {}, {}, quick).configs[0], out)
        self.notes: dict[str, None] = {}
        self.skipped: dict[str, str] = {}

    def plans(self, name: str, table: GridTable) -> Iterator[Plan]:
        settings = self.grid.simulation | table.simulation
        path = Simulation(**settings).source() if self.path is None else self.path
        source = fingerprint(settings) if self.path is None else ""
        flags = self.options.recipe_changes()
        if "data.folds" in flags or "data.train_share" in flags:
            flags = {"data.folds": None, "data.train_share": None} | flags
        channels = self._channels(path, source, table, flags)
        for cell_name, changes in table.settings(channels):
            last = self._label(path, changes) | {"data.channels": channels} | flags
            try:
                plan = self._plan(cell_name, changes, last, path, source)
                windows = plan.networks[0].windows
                if table.level == "person" and not has_one_label(windows.trials).all():
                    raise InputError("It scores people, so each person must have one label.")
                yield plan
                if plan.networks[0].protocol.leaky:
                    yield self._plan(cell_name, changes, last | self.grid.held_out, path, source)
            except InputError as error:
                self.skipped.setdefault(name, str(error))

    def is_the_papers(self, data: DataDescription) -> bool:
        return all(data.get(key) == value for key, value in self.grid.data.items() if key != "name")

    def _plan(
        self, name: str, changes: Changes, last: Changes, path: DataPath, source: str
    ) -> Plan:
        cell = self.grid.cell(name, changes, last, self.quick)
        try:
            return self.planner.plan(cell, path, source)
        except InputError as error:
            if cell.configs[0]["data"].get("protocol") != "within-subject" or self.options.protocol:
                raise
            across = self.grid.cell(
                name, changes, last | {"data.protocol": "cross-subject"}, self.quick
            )
            plan = self.planner.plan(across, path, source)
            self.notes[f"Split across people instead. {str(error).rpartition('. ')[0]}."] = None
            return plan

    def _label(self, path: DataPath, changes: Changes) -> Changes:
        label = self.grid.cell("", changes, {}, False).configs[0]["data"].get("label")
        if label is None:
            return {}
        if not self.options.label and not isinstance(path, Source) and _has_label(path, label):
            return {}
        self.notes[f"Rows for {label} use the data's own label, or the one given."] = None
        return {"data.label": None, "data.threshold": None}

    def _channels(self, path: DataPath, source: str, table: GridTable, flags: Changes) -> list[str]:
        """The grid's channels, as far as the data has them."""
        changes = next(
            replace(table, vary={k: v for k, v in table.vary.items() if k != "subset"}).settings([])
        )[1]
        last = self._label(path, changes) | flags
        config = self.grid.cell("", changes, last, self.quick).configs[0]
        wanted = None if self.options.channels else config["data"].pop("channels", None)
        present = self.planner.windows(config, path, source).channels
        channels = [name for name in wanted or present if name in present]
        if not channels:
            raise InputError(
                f"The data has none of the channels {wanted}. Choose some with --channels."
            )
        if missing := [name for name in wanted or () if name not in present]:
            self.notes[f"The data lacks {', '.join(missing)}, so they are left out."] = None
        return channels


def _has_label(path: DataPath, label: str) -> bool:
    try:
        # A column within the recordings shows only when one is read.
        next(open_source(path, ReadOptions(label=label, threshold=5)).trials(), None)
    except InputError:
        return False
    return True
