"""The fits behind a grid's cells. Cells that differ only after the network share its fits."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import pandas as pd

from eegprism.classifiers.classifier import Classifier
from eegprism.classifiers.table import Embeddings, fuse
from eegprism.core.errors import InputError
from eegprism.core.specs import fingerprint
from eegprism.data.splits import Split
from eegprism.data.windows import Windows
from eegprism.evaluation.cross_validation import classify_table, fold_job, write_parquet
from eegprism.evaluation.rounds import Round
from eegprism.evaluation.selection import Selection, selection_job
from eegprism.readers import ReadOptions
from eegprism.records.summaries import ChannelChoice, EmptySummary
from eegprism.reproduction.grid import Cell
from eegprism.runs.folder import RunFolder
from eegprism.runs.job import AnyJob, Job
from eegprism.training.experiment import Data, Experiment
from eegprism.training.recipe import Draft, Recipe, resolve
from eegprism.training.train import with_fold
from eegprism.workflows.options import Options
from eegprism.workflows.setup import DataPath, Setup

_QUICK_SPLITS = 2


@dataclass(frozen=True)
class Plan:
    """A cell's work, in three steps: choosing channels, fitting, and classifying embeddings."""

    cell: Cell
    networks: list[Experiment]
    splits: list[Split]
    selector: Experiment | None
    classifier: Classifier | None

    def selection_jobs(self) -> list[Job[ChannelChoice]]:
        if self.selector is None or self.cell.select is None:
            return []
        selection = Selection(self.cell.select["method"], "network")
        name = f"{self.selector.recipe.name}-{selection.method}"
        jobs = (selection_job(self.selector, Round(s.name, [s]), selection) for s in self.splits)
        return [
            replace(job, name=f"{name}/{s.name}") for job, s in zip(jobs, self.splits, strict=True)
        ]

    def fit_names(self) -> list[list[str]]:
        """For each network, the job of each split."""
        chosen = self.selector and [self.selector.recipe.name, self.cell.select]
        suffix = f"-{fingerprint(chosen)[:8]}" if chosen else ""
        return [[f"{n.recipe.name}{suffix}/{s.name}" for s in self.splits] for n in self.networks]

    def kept(self, choice: ChannelChoice) -> list[str]:
        keep = (self.cell.select or {}).get("keep")
        return list(choice["ranking"][:keep] if keep else choice["chosen"])

    def fit_jobs(self, run: RunFolder) -> list[AnyJob]:
        jobs, choices = [], [job.summary(run) for job in self.selection_jobs()]
        for network, names in zip(self.networks, self.fit_names(), strict=True):
            for index, (split, name) in enumerate(zip(self.splits, names, strict=True)):
                experiment = network
                if choices:
                    kept = self.kept(choices[index])
                    experiment = network.on_channels(kept)
                jobs.append(replace(fold_job(experiment, split), name=name))
        return jobs

    def classifier_name(self) -> str | None:
        key = [self.fit_names(), self.cell.configs[0].get("classifier"), self.cell.subset]
        return f"classifier-{fingerprint(key)[:12]}" if self.classifier else None

    def last_jobs(self, run: RunFolder) -> list[AnyJob]:
        """The jobs whose predictions are the cell's."""
        if (name := self.classifier_name()) is None:
            return self.fit_jobs(run)
        folders = [[run.root.resolve() / "folds" / job for job in own] for own in self.fit_names()]
        key = fingerprint([job.key for job in self.fit_jobs(run)])
        return [Job(name, partial(_classify, self, folders), ("predictions.parquet",), key=key)]


class Planner:
    def __init__(self, options: Options, quick: bool, base: Draft, out: Path) -> None:
        self.options, self.quick, self.base, self.out = options, quick, base, out
        self.experiments: dict[str, Experiment] = {}
        self._data: dict[tuple[str, ReadOptions], Data] = {}
        self._recipes: dict[str, Recipe] = {}

    def plan(self, cell: Cell, path: DataPath, source: str) -> Plan:
        """``source`` tells apart the data of different tables."""
        first = cell.configs[0]
        has_network = self._resolved(first).has_network
        settings = first.get("classifier") if has_network else None
        if settings is None and (cell.subset or len(cell.configs) > 1):
            raise InputError("subset and fuse work on embeddings. Add a network and a classifier.")
        alone = [
            config | {"classifier": None} if has_network else config for config in cell.configs
        ]
        networks = [self.experiment(config, path, source, cell.repeats) for config in alone]
        selector = None
        if cell.select:
            # Channels are chosen once, by the paper's network, for every classifier compared.
            choosing = (
                first if has_network else first | {k: self.base[k] for k in ("model", "trainer")}
            )
            selector = self.experiment(choosing | {"classifier": None}, path, source, cell.repeats)
        splits = networks[0].splits[: _QUICK_SPLITS if self.quick else None]
        return Plan(cell, networks, splits, selector, settings and Classifier(**settings))

    def experiment(self, config: Draft, path: DataPath, source: str, repeats: int) -> Experiment:
        repeats = self.options.repeats if self.options.repeats > 1 else repeats
        name = f"fit-{fingerprint(config, source, repeats)[:12]}"
        if name not in self.experiments:
            setup = self._setup(name, config, path, source, repeats)
            self.experiments[name] = setup.experiment(setup.recipes[0])
        return self.experiments[name]

    def windows(self, config: Draft, path: DataPath, source: str) -> Windows:
        setup = self._setup("", config, path, source, 1)
        return setup.data.windows(setup.recipes[0])

    def _resolved(self, config: Draft) -> Recipe:
        if (key := fingerprint(config)) not in self._recipes:
            self._recipes[key] = resolve("", config, "The grid's recipe")
        return self._recipes[key]

    def _setup(self, name: str, config: Draft, path: DataPath, source: str, repeats: int) -> Setup:
        recipe = replace(self._resolved(config), name=name)
        setup = Setup(path, [recipe], replace(self.options, repeats=repeats), self.out)
        setup.data = self._data.setdefault((source, setup.data.options), setup.data)
        return setup


def _classify(plan: Plan, folders: list[list[Path]], folder: Path) -> EmptySummary:
    assert plan.classifier is not None
    parts = []
    for split, own in zip(plan.splits, zip(*folders, strict=True), strict=True):
        tables = [Embeddings.read(place / "embeddings.parquet") for place in own]
        table = fuse([t.pick(plan.cell.subset) if plan.cell.subset else t for t in tables])
        predictions, _ = classify_table(table, plan.classifier, plan.networks[0].windows.classes)
        parts.append(with_fold(predictions, "", split))
    write_parquet(folder / "predictions.parquet", pd.concat(parts, ignore_index=True))
    return {}
