"""One recipe on one data set under one protocol: all that a job needs to know."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegprism.core.errors import InputError
from eegprism.core.specs import fingerprint
from eegprism.data.datamodule import SMOOTHING_NOTICE, EEGDataModule
from eegprism.data.leaks import check_calibration, checked_splitter
from eegprism.data.pipeline import features_path
from eegprism.data.preprocessing import Preprocessing
from eegprism.data.protocols import Protocol
from eegprism.data.splits import Split, Splitter
from eegprism.data.store import Store, prepare
from eegprism.data.windows import Windows
from eegprism.models import Network
from eegprism.models.lightning.connection import check_own_loss, read_starting_point
from eegprism.readers import ReadOptions, Source, open_source
from eegprism.readers.joining import join_for_testing
from eegprism.runs.devices import choose_device
from eegprism.runs.job import Job, Summary
from eegprism.stats.grouping import TRIAL_COLUMNS
from eegprism.stats.resampling import Bootstrap
from eegprism.training.recipe import Recipe
from eegprism.training.trainer import check_trainer


@dataclass(frozen=True)
class Experiment:
    """``device`` is as asked for, since a job may run on another machine.

    A recipe's own loggers and checkpoints write under ``log_folder``.
    """

    recipe: Recipe
    windows: Windows
    protocol: Protocol
    device: str | None = None
    log_folder: Path = Path("lightning")

    @cached_property
    def splitter(self) -> Splitter:
        return checked_splitter(self.windows, self.protocol)

    @property
    def splits(self) -> list[Split]:
        return self.splitter.outer()

    @cached_property
    def key(self) -> str:
        """Changes with anything that could change a fit."""
        data = [self.windows.store.digest, self.windows.channels]
        if self.protocol.name == "cross-stimulus":
            data.append(self.windows.trials["stimulus"].tolist())
        return fingerprint(self.recipe.digest, data, asdict(self.protocol))

    def check(self) -> None:
        """Raise now whatever would stop every fold, and note what is left in doubt."""
        recipe, windows = self.recipe, self.windows
        if recipe.config["data"]["calibrate"]:
            check_calibration(windows)
        renderer = self._unplaced_datamodule(self.splits[0]).built_renderer
        network = recipe.network().build_for(renderer, len(windows.classes))
        renderer.spec(), network.spec()  # which refuse what a checkpoint cannot hold
        if renderer.smooths_trials and SMOOTHING_NOTICE not in windows.notices:
            windows.notices.append(SMOOTHING_NOTICE)
        if recipe.classifier is not None:
            recipe.classifier.check()
        elif not network.has_head:
            raise InputError(f"{recipe.name}'s network has no head. Add one, or a classifier.")
        if recipe.has_network:
            if (windows.labels < 0).any():
                check_own_loss(network)
            doubts = [*check_trainer(recipe, self.splits), *self._check_starting_point(network)]
            windows.notices += [
                doubt for doubt in dict.fromkeys(doubts) if doubt not in windows.notices
            ]

    def datamodule(self, split: Split, **changes: Any) -> EEGDataModule:
        """The recipe's DataModule, on these windows and this split instead of finding its own."""
        data = self._unplaced_datamodule(split, **changes)
        data.use_device(choose_device(self.device))
        return data

    def job(
        self,
        name: str,
        work: Callable[[Path], Summary],
        files: Sequence[str] = (),
        slow: bool = False,
        settings: object = None,
        fits: int = 1,
    ) -> Job[Summary]:
        """A job that is redone when this experiment changes, or its further ``settings`` do."""
        key = fingerprint(self.key, settings)
        return Job(name, work, tuple(files), slow, key, self.device, fits)

    def on_channels(self, channels: Sequence[str]) -> "Experiment":
        log_folder = self.log_folder / f"channels-{fingerprint(channels)[:8]}"
        return replace(self, windows=self.windows.pick(channels), log_folder=log_folder)

    def bootstrap(self, ids: pd.DataFrame) -> Bootstrap:
        clips = None
        if self.protocol.name == "cross-stimulus":
            clips = self.windows.trials.set_index(TRIAL_COLUMNS)["stimulus"]
        return Bootstrap(ids, self.protocol.tests_known_people, clips)

    def seed_for(self, split: Split) -> int:
        entropy = [self.protocol.seed, split.repeat, split.fold, split.person or 0]
        return int(np.random.SeedSequence(entropy).generate_state(1)[0])

    def forget_own_features(self) -> None:
        """A user's renderer may depend on what no digest covers, such as a file that it reads."""
        renderer = self._unplaced_datamodule(self.splits[0]).renderer
        if not type(renderer).__module__.startswith("eegprism."):
            for path in self.windows.store.folder.glob(
                features_path(self.windows, renderer, "*").name
            ):
                path.unlink(missing_ok=True)

    def _unplaced_datamodule(self, split: Split, **changes: Any) -> EEGDataModule:
        protocol, groups = self.protocol.name, self.splitter.groups
        if protocol == "cross-session" and np.isin(groups[split.test], groups[split.fitted]).any():
            protocol = "within-subject"  # an inner fold of the one training session
        data = self.recipe.datamodule(protocol=protocol, **changes)
        data.windows, data.split = self.windows, split
        return data

    def _check_starting_point(self, network: Network) -> list[str]:
        history = network.provenance.history
        if network.start_from is not None:
            history = history.followed_by(read_starting_point(network.start_from)[0].history)
        tested = np.unique(np.concatenate([split.test for split in self.splits]))
        try:
            return history.check_unseen(
                self.windows, tested, self.protocol.name, network.start_from
            )
        except InputError as error:
            raise InputError(
                f"{network.start_from} was fitted on data that these folds would test. Start from "
                "a network trained on other data, or fine-tune its own fold with `eegprism fit`."
            ) from error


class Data:
    """A source, prepared once for each way of reading and filtering that is asked for."""

    def __init__(
        self,
        path: str | Path | Source,
        options: ReadOptions,
        test: str | Path | Source | None = None,
    ) -> None:
        self.path, self.options, self.test = path, options, test
        self._sources: dict[ReadOptions, Source] = {}
        self._stores: dict[tuple[ReadOptions, Preprocessing], Store] = {}

    def windows(self, recipe: Recipe) -> Windows:
        settings = recipe.config["data"]
        options = replace(self.options, need_labels=not settings["unlabelled"])
        preprocessing = Preprocessing(**settings["preprocessing"])
        filters = replace(preprocessing, reference="none", ica=False)
        if options not in self._sources:
            self._sources[options] = open_source(self.path, options)
            if self.test is not None:
                test = open_source(self.test, replace(options, need_labels=True))
                self._sources[options] = join_for_testing(self._sources[options], test)
        if (options, filters) not in self._stores:
            self._stores[options, filters] = prepare(self._sources[options], options, filters)
        store = self._stores[options, filters]
        return Windows(
            store, preprocessing, settings["window"], settings["hop"], settings["channels"]
        )
