"""One recipe on one data set under one protocol: all that a job needs to know."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from eegprism.data.datamodule import EEGDataModule
from eegprism.data.leaks import check_calibration, checked_splitter
from eegprism.data.preprocessing import Preprocessing
from eegprism.data.splits import Protocol, Split, Splitter
from eegprism.data.store import Store, prepare
from eegprism.data.windows import Windows
from eegprism.evaluation.recipe import Recipe
from eegprism.readers import ReadOptions, Source


@dataclass(frozen=True)
class Experiment:
    recipe: Recipe
    windows: Windows
    protocol: Protocol

    @cached_property
    def splitter(self) -> Splitter:
        return checked_splitter(self.windows, self.protocol)

    @cached_property
    def splits(self) -> list[Split]:
        return self.splitter.outer()

    def check(self) -> None:
        """Raise now whatever would stop every fold."""
        if self.recipe.config["data"]["calibrate"]:
            check_calibration(self.windows)
        windows, renderer = self.windows, self.datamodule(self.splits[0]).renderer
        renderer.build(windows.channels, windows.store.sfreq, windows.length)
        self.recipe.network().build(renderer.image_shape, len(windows.classes))

    def datamodule(self, split: Split, **changes: Any) -> EEGDataModule:
        """The recipe's DataModule, on these windows and this split instead of finding its own."""
        data = self.recipe.datamodule(protocol=self.protocol.name, **changes)
        data.windows, data.split = self.windows, split
        return data

    def on_channels(self, subset: tuple[int, ...]) -> "Experiment":
        channels = [self.windows.channels[channel] for channel in subset]
        return replace(self, windows=self.windows.pick(channels))

    def seed_for(self, split: Split) -> int:
        entropy = [self.protocol.seed, split.repeat, split.fold, split.person or 0]
        return int(np.random.SeedSequence(entropy).generate_state(1)[0])


class Data:
    """A source, prepared once for each way of filtering that is asked for."""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.source, self.options = source, options
        self._stores: dict[Preprocessing, Store] = {}

    def windows(self, recipe: Recipe) -> Windows:
        settings = recipe.config["data"]
        preprocessing = Preprocessing(**settings["preprocessing"])
        filters = replace(preprocessing, reference="none", ica=False)
        if filters not in self._stores:
            self._stores[filters] = prepare(self.source, self.options, filters)
        cut = (settings[name] for name in ("window", "hop", "channels"))
        return Windows(self._stores[filters], preprocessing, *cut)
