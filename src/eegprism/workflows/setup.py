"""From a source, recipes and options to experiments and an open run folder."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import cast

import numpy as np

from eegprism.core.errors import InputError
from eegprism.core.progress import log
from eegprism.core.specs import Arguments, fingerprint
from eegprism.data.datamodule import LEAK_WARNING
from eegprism.data.fixed_splits import fix
from eegprism.data.protocols import Protocol, default_protocol
from eegprism.readers import Source
from eegprism.records.configs import DataConfig, ProtocolConfig, RunConfig
from eegprism.records.results import Results
from eegprism.runs.devices import choose_device
from eegprism.runs.folder import RunFolder, open_run
from eegprism.stats.grouping import UNLABELLED
from eegprism.training.experiment import Data, Experiment
from eegprism.training.recipe import Recipe, RecipeSource, load_recipe
from eegprism.training.trainer import requested_device
from eegprism.workflows.options import SHARED_KEYS, Options

DataPath = str | Path | Source

_LOG_FOLDER = "lightning/"


class Setup:
    """One source under one protocol, for one or more recipes, to be run in the folder ``out``."""

    def __init__(
        self, path: DataPath, recipes: Sequence[Recipe], options: Options, out: str | Path = "."
    ) -> None:
        self.options, self.recipes, self.out = options, _agreeing(recipes), Path(out)
        self.data = Data(path, options.reading(self.recipes[0].config["data"]), options.test)
        self._fixed: Protocol | None = None
        self._experiments: list[Experiment] = []

    @classmethod
    def of(
        cls, path: DataPath, recipes: Sequence[RecipeSource], options: Options, out: str | Path
    ) -> "Setup":
        loaded = [load_recipe(given, options.recipe_changes()) for given in recipes]
        return cls(path, loaded, options, out)

    def sibling(self, name: str) -> Recipe:
        """A further recipe under the same settings, which is not one of those compared."""
        shared = {f"data.{key}": value for key, value in _shared(self.recipes[0]).items()}
        return load_recipe(name, self.options.recipe_changes() | shared)

    def experiment(self, recipe: Recipe) -> Experiment:
        windows, data = self.data.windows(recipe), recipe.config["data"]
        protocol = Protocol(
            data["protocol"] or default_protocol(windows.trials),
            data["folds"],
            data["train_share"],
            self.options.repeats,
            data["validation_share"],
            data["seed"],
        )
        if protocol.name == "fixed":
            # Once for all recipes, since a splitter may shuffle.
            given, name = self.options.given_split, windows.store.name
            self._fixed = self._fixed or fix(protocol, windows.trials, name, given)
            if self.options.test is not None:
                self._fixed = replace(self._fixed, fixed_by="a second data set for testing")
            protocol = replace(self._fixed, validation_share=protocol.validation_share)
        device = self.options.device or requested_device(recipe)
        if device in (None, "auto") and not recipe.has_network:
            device = "cpu"  # so that it need not wait for a GPU
        experiment = Experiment(recipe, windows, protocol, device, self.out.resolve() / _LOG_FOLDER)
        experiment.check()
        self._experiments.append(experiment)
        return experiment

    @contextmanager
    def open(
        self, command: str, lead: Experiment, selection: Arguments | None = None
    ) -> Iterator[tuple[RunFolder, Results]]:
        """The run folder, and the part of the results that describes ``lead``'s data."""
        store, results = lead.windows.store, describe(lead, command)
        flags = {"window": self.options.window, "hop": self.options.hop}
        config: RunConfig = {
            "command": command,
            "data": {"name": store.name, "digest": store.digest},
            "seed": lead.protocol.seed,
            "protocol": _stored(lead.protocol),
            "shared": _shared(self.recipes[0]) | flags,
            "threads": self.options.threads,
            "recipes": {recipe.name: recipe.config for recipe in self.recipes},
            "code": {recipe.name: recipe.digest for recipe in self.recipes},
        }
        if selection is not None:
            config["selection"] = selection
        with open_experiments(self.out, config, self._experiments, self.options) as run:
            for notice in results["data"]["notices"]:
                log.warning(notice)
            if lead.protocol.leaky:
                log.warning(LEAK_WARNING)
            yield run, results


@contextmanager
def open_experiments(
    out: Path, config: RunConfig, experiments: Iterable[Experiment], options: Options
) -> Iterator[RunFolder]:
    experiments = list(experiments)
    requested = {experiment.device for experiment in experiments}
    devices = {str(choose_device(name)) for name in requested} if options.slurm is None else set()
    with open_run(out, config, options.overwrite) as run:
        run.claim(_LOG_FOLDER)
        for experiment in experiments if options.overwrite else ():
            experiment.forget_own_features()
        if devices:
            log.info("Device: %s", ", ".join(sorted(devices)))
        yield run


def describe(experiment: Experiment, command: str) -> Results:
    windows, protocol = experiment.windows, experiment.protocol
    used = windows.trials.iloc[np.unique(windows.trial_of)]
    labelled = used[used["label"] != UNLABELLED]
    notices = [*windows.notices, *experiment.splitter.notices]
    if len(labelled) < len(used):
        notices.append(
            f"{len(used) - len(labelled)} more trials, unlabelled, are for training only."
        )
    return {
        "command": command,
        "protocol": "fixed" if protocol.fixed else protocol.name,
        "split": {
            "keeps_whole": protocol.name,
            "fixed_by": protocol.fixed_by,
            "per_person": protocol.per_person,
            "repeats": len({split.repeat for split in experiment.splits}),
        },
        "leaky": protocol.leaky,
        "calibrated": experiment.recipe.config["data"]["calibrate"],
        "folds": len({split.fold for split in experiment.splits}),
        "classes": windows.classes,
        "chance": 1 / len(windows.classes),
        "data": {
            "name": windows.store.name,
            "kind": windows.store.kind,
            "subjects": labelled["subject"].nunique(),
            "trials": len(labelled),
            "windows": int((windows.labels >= 0).sum()),
            "channels": list(windows.channels),
            "trials_per_class": labelled["label"].value_counts().sort_index().to_dict(),
            "notices": notices,
        },
    }


def _stored(protocol: Protocol) -> ProtocolConfig:
    """splits.csv lists a fixed split's trials, so here a digest stands for them."""
    settings = asdict(protocol)
    folds = settings.pop("fixed")
    return cast(ProtocolConfig, settings | {"fixed": fingerprint(folds) if folds else None})


def _shared(recipe: Recipe) -> Arguments:
    return {key: value for key, value in recipe.config["data"].items() if key in SHARED_KEYS}


def _agreeing(recipes: Sequence[Recipe]) -> list[Recipe]:
    """Whatever one recipe sets among the shared keys holds for all."""
    names = [recipe.name for recipe in recipes]
    if len(set(names)) < len(names):
        raise InputError(
            f"Two of the recipes have one name ({', '.join(names)}). Give each its own name key."
        )
    shared = {}
    for key in SHARED_KEYS:
        values = [_shared(recipe)[key] for recipe in recipes]
        stated = [v for v in values if v is not None and (v or key == "threshold")]
        if any(value != stated[0] for value in stated):
            raise InputError(f"The recipes differ in data.{key} ({stated}). Settle it with a flag.")
        shared[key] = (stated or values)[0]
    return [
        replace(r, config={**r.config, "data": cast(DataConfig, {**r.config["data"], **shared})})
        for r in recipes
    ]
