"""The models that a study ships. Every round makes them alike, and the final one saves them."""

from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from urllib.parse import quote

import pandas as pd

from eegprism.core.errors import InputError
from eegprism.core.files import write_bytes
from eegprism.data.splits import Split
from eegprism.evaluation.cross_validation import PREDICTIONS, write_parquet
from eegprism.evaluation.enough import enough_channels
from eegprism.evaluation.rounds import MOST_PEOPLE, Round, rounds_of
from eegprism.evaluation.selection import Selection
from eegprism.records.summaries import ChannelChoice, ShippingSummary
from eegprism.runs.job import Job
from eegprism.training.experiment import Experiment
from eegprism.training.train import fit_lean, predict_split, with_fold

RECOMMENDED, ALL = "recommended", "all"
POOLED = "pooled "  # before either, where people also have models of their own
CHECKPOINT = "model.ckpt"
_JUDGING_FITS = 7  # about how many it takes to judge sets of channels


def usual_fits(round_: Round) -> int:
    return _JUDGING_FITS * len(round_.splits[:MOST_PEOPLE]) + len(round_.splits)


@dataclass(frozen=True)
class Shipment:
    """One round's method, on the channels that may be kept.

    ``choice`` is ``ranker``'s, or None if channels could not be chosen. ``scored`` has the folders
    of the folds that already tested this very experiment.
    """

    model: Experiment
    round_name: str
    ranker: Experiment
    selection: Selection
    choice: ChannelChoice | None
    scored: tuple[Path, ...] = ()

    @cached_property
    def round(self) -> Round:
        return rounds_of(self.model)[self.round_name]

    @property
    def has_own_models(self) -> bool:
        return self.model.protocol.per_person and len({s.person for s in self.model.splits}) > 1

    @cached_property
    def split(self) -> Split:
        """That of the round's one model for everyone."""
        return self.round.pooled() if self.has_own_models else self.round.splits[0]

    def job(self) -> Job[ShippingSummary]:
        own = [
            f"{kind}/{file}" for kind in (RECOMMENDED, ALL) for file in (CHECKPOINT, PREDICTIONS)
        ]
        files = [PREDICTIONS, *own]
        if self.round.is_final:
            files = [name for kind in (RECOMMENDED, ALL) for name in self.checkpoints(kind)]
        settings = [self.ranker.key, asdict(self.selection), self.choice]
        name, fits = f"final/{self.round_name}", usual_fits(self.round)
        return self.model.job(name, self._make, files, True, settings, fits)

    def checkpoints(self, kind: str) -> dict[str, Split]:
        """The files of one ``kind`` in the job's folder, with the split that each fits."""
        if not self.has_own_models:
            return {f"{kind}/{CHECKPOINT}": self.split}
        subjects = self.model.windows.column("subject")
        own = {
            f"{kind}/people/{_folder_name(subjects[split.train[0]])}/model.ckpt": split
            for split in self.round.splits
        }
        return {f"{kind}/{CHECKPOINT}": self.split, **own}

    def _make(self, folder: Path) -> ShippingSummary:
        channels = list(self.model.windows.channels)
        summary: ShippingSummary = {"chosen": channels, "sizes": []}
        if self.choice is not None:
            summary["chosen"], summary["sizes"] = enough_channels(
                self.model, self.ranker, self.round_name, self.selection, self.choice
            )
        sets = {ALL: channels, RECOMMENDED: summary["chosen"]}
        if self.round.is_final:
            self._save(sets, folder)
        else:
            self._test(sets, folder)
        return summary

    def _on(self, channels: list[str]) -> Experiment:
        uses_all = len(channels) == len(self.model.windows.channels)
        return self.model if uses_all else self.model.on_channels(channels)

    def _save(self, sets: dict[str, list[str]], folder: Path) -> None:
        for kind, channels in sets.items():
            experiment = self._on(channels)
            for (name, split), whole in zip(
                self.checkpoints(kind).items(), self.checkpoints(ALL), strict=True
            ):
                if kind == RECOMMENDED and experiment is self.model:
                    write_bytes(folder / name, (folder / whole).read_bytes())
                else:
                    fit_lean(experiment, split).model.save(folder / name)

    def _test(self, sets: dict[str, list[str]], folder: Path) -> None:
        """A row per test window, and a column of predicted classes for each model."""
        tables: dict[str, pd.DataFrame] = {}
        for kind in sets:
            shared = self._test_shared_model(kind, sets[kind], folder)
            tables[POOLED + kind if self.has_own_models else kind] = shared
        headsets = self.selection.matched_headsets(sets[ALL]) if self.choice else []
        sets |= {f"headset={headset.name}": headset.channels for headset in headsets}
        for kind, channels in sets.items():
            if kind in tables or not channels:
                continue
            experiment = self._on(channels)
            if kind != ALL and experiment is self.model:
                tables[kind] = tables[ALL]
            elif kind == ALL and self.scored:
                tables[kind] = pd.concat(pd.read_parquet(own / PREDICTIONS) for own in self.scored)
            else:
                try:
                    tables[kind] = pd.concat(
                        predict_split(experiment, s) for s in self.round.splits
                    )
                except InputError:  # a headset with too few channels for the method gets no score
                    if kind in (ALL, RECOMMENDED):
                        raise
        window = ["subject", "session", "trial", "start"]
        joined = tables[ALL][["method", "repeat", "fold", *window, "label"]].reset_index(drop=True)
        for kind, table in tables.items():
            joined = joined.merge(table[[*window, "predicted"]].rename(columns={"predicted": kind}))
        write_parquet(folder / PREDICTIONS, joined)

    def _test_shared_model(self, kind: str, channels: list[str], folder: Path) -> pd.DataFrame:
        """Keep the round's model for everyone, with its probabilities, in the folder ``kind``."""
        experiment, earlier = self._on(channels), None
        if kind == RECOMMENDED and experiment is self.model:
            earlier = folder / ALL
        elif kind == ALL and self.scored and not self.has_own_models:
            earlier = self.scored[0]
        if earlier is None:
            fit = fit_lean(experiment, self.split)
            fit.model.save(folder / kind / CHECKPOINT)
            table = with_fold(fit.predictions(), experiment.recipe.name, self.split)
            write_parquet(folder / kind / PREDICTIONS, table)
            return table
        for file in (CHECKPOINT, PREDICTIONS):
            write_bytes(folder / kind / file, (earlier / file).read_bytes())
        return pd.read_parquet(earlier / PREDICTIONS)


def _folder_name(subject: str) -> str:
    return quote(subject, safe="").replace(".", "%2E")
