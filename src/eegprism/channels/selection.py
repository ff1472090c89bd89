"""What a user asks of channel reduction, and whether the data allows it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from eegprism.channels.methods import METHODS
from eegprism.channels.methods.searches import checked_sizes
from eegprism.channels.problem import Subset
from eegprism.channels.scorers import SCORERS
from eegprism.core.errors import InputError, check_choice
from eegprism.electrodes.headset_matching import HeadsetMatch, match_headset
from eegprism.electrodes.scalp import find_channels
from eegprism.options.declaring import values_of
from eegprism.options.shared import SelectionOptions
from eegprism.training.experiment import Experiment


@dataclass(frozen=True, kw_only=True)
class Selection(SelectionOptions):
    scorer: str = "features"
    cap: int | None = None  # BioSemi's, where the channels have its labels

    @classmethod
    def of(cls, options: SelectionOptions, scorer: str, cap: int | None) -> "Selection":
        return cls(**values_of(options, SelectionOptions), scorer=scorer, cap=cap)

    def ranker(self, experiment: Experiment) -> Experiment:
        """The experiment whose scorer ranks the channels, without the excluded ones."""
        windows, renderer = experiment.windows, experiment.recipe.datamodule().renderer
        settings = replace(windows.preprocessing, interpolate_bads=False)
        is_mixed = renderer.mixes_channels or settings.mixes_channels
        if is_mixed and self.scorer != "network":
            raise InputError(
                f"{experiment.name} mixes channels, so a dropped one would stay in the others' "
                "features. Use --scorer network, or a recipe without that, such as the default."
            )
        if self.method == "riemann":
            windows.require_signals("--method riemann")
        ranker = experiment.cut_again(self.candidates(windows.channels, windows.store.name))
        if self.scorer == "network" or not windows.preprocessing.interpolate_bads:
            return ranker  # a network's scorer rebuilds bad channels within each subset
        return replace(ranker, windows=ranker.windows.hiding_rebuilt())

    def candidates(self, channels: Sequence[str], source: str) -> list[str]:
        """The channels that are not excluded. Refuses settings that these cannot meet."""
        excluded = set(find_channels(self.exclude, channels, source))
        if both := excluded & set(self.required(channels, source)):
            raise InputError(f"{channels[min(both)]} is both required and excluded. Choose one.")
        if len(excluded) == len(channels):
            raise InputError(f"Every channel of {source} is excluded. Leave at least one.")
        candidates = [name for index, name in enumerate(channels) if index not in excluded]
        self._check(candidates)
        return candidates

    def required(self, channels: Sequence[str], source: str = "The data") -> Subset:
        return tuple(sorted(set(find_channels(self.require, channels, source))))

    def matched_headsets(self, channels: Sequence[str]) -> list[HeadsetMatch]:
        return [match_headset(layout, channels, self.cap) for layout in self.headsets]

    def _check(self, channels: Sequence[str]) -> None:
        check_choice("method", self.method, METHODS)
        check_choice("scorer", self.scorer, SCORERS)
        fewest = max(1, len(self.required(channels)))
        if self.keep is not None and not fewest <= self.keep <= len(channels):
            raise InputError(f"keep is {self.keep}. Choose {fewest} to {len(channels)}.")
        if not 0 <= self.tolerance < 1:
            raise InputError(f"tolerance is {self.tolerance}. Give a share, such as 0.01.")
        if len(self.band) != 2 or not 0 < self.band[0] < self.band[1]:
            raise InputError(f"band is {self.band}. Give its lowest and highest frequency in Hz.")
        if self.method != "riemann" and tuple(self.band) != Selection.band:
            raise InputError("band is for --method riemann alone. Drop it, or add that.")
        if self.method == "exhaustive":
            checked_sizes(len(channels), len(self.required(channels)), self.keep)
        if self.method == "shap" and self.scorer != "network":
            raise InputError("SHAP needs a network. Give recordings, and a --recipe that has one.")
        self.matched_headsets(channels)
