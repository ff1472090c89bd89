"""Channel reduction inside one training fold, scored on that fold's test rows."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.model_selection import StratifiedGroupKFold

from eegprism.channels.boosted import BoostedScorer
from eegprism.channels.exhaustive import checked_sizes
from eegprism.channels.methods import METHODS, recommended_size
from eegprism.channels.pooled import PooledScorer
from eegprism.channels.problem import Problem, Ranking, Subset
from eegprism.channels.riemann import band_covariances
from eegprism.classifiers.table import Embeddings
from eegprism.core.code_digest import code_digest
from eegprism.core.errors import InputError, check_choice
from eegprism.data.pipeline import subsample
from eegprism.data.splits import Split
from eegprism.electrodes.headset_matching import HeadsetMatch, match_headset
from eegprism.electrodes.scalp import find_channels
from eegprism.evaluation.cross_validation import PREDICTIONS, write_parquet
from eegprism.evaluation.rounds import Round
from eegprism.evaluation.scorers import SCORERS, make_scorer
from eegprism.records.summaries import ChannelChoice
from eegprism.runs.job import Job
from eegprism.stats.scores import codes
from eegprism.training.experiment import Experiment
from eegprism.training.train import with_fold

_COVARIANCE_WINDOWS = 1000


@dataclass(frozen=True)
class Selection:
    method: str = "backward"
    scorer: str = "features"
    keep: int | None = None
    tolerance: float = 0.01
    require: Sequence[str] = ()
    headsets: Sequence[str] = ()
    band: Sequence[float] = (8.0, 30.0)  # Hz, for riemann

    def check(self, channels: Sequence[str], source: str) -> None:
        check_choice("method", self.method, METHODS)
        check_choice("scorer", self.scorer, SCORERS)
        fewest = max(1, len(self.required(channels, source)))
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

    def required(self, channels: Sequence[str], source: str = "The data") -> Subset:
        return tuple(sorted(set(find_channels(self.require, channels, source))))

    def matched_headsets(self, channels: Sequence[str]) -> list[HeadsetMatch]:
        return [match_headset(layout, channels) for layout in self.headsets]


def selection_job(
    experiment: Experiment, round_: Round, selection: Selection
) -> Job[ChannelChoice]:
    """The final round gives the choice on all the data, and no predictions."""
    work = partial(_select_from_windows, experiment, round_, selection)
    files = () if round_.is_final else (PREDICTIONS,)
    slow = selection.scorer != "features"
    return experiment.job(f"channels/{round_.name}", work, files, slow, asdict(selection))


def choose_channels(experiment: Experiment, round_: Round, selection: Selection) -> ChannelChoice:
    """The choice alone, without scoring it."""
    return _choose(_problem(experiment, round_, selection), selection, experiment.windows.channels)[
        1
    ]


def table_selection_job(table: Embeddings, selection: Selection, seed: int) -> Job[ChannelChoice]:
    work = partial(_select_from_table, table, selection, seed)
    return Job("channels/table", work, (PREDICTIONS,), key=code_digest([]))


def _select_from_table(
    table: Embeddings, selection: Selection, seed: int, folder: Path
) -> ChannelChoice:
    classes, split, channels = (
        sorted(set(table.ids["label"])),
        _with_validation(table),
        table.channels or [],
    )
    labels = codes(table.ids["label"], classes)
    scorer, judged = BoostedScorer(table.values, labels, split), split.validation
    given = (lambda: scorer.reduced[judged], None, selection.required(channels))
    problem = Problem(scorer, labels[judged], *given, selection.keep, seed)
    ids = with_fold(table.ids.iloc[split.test].drop(columns="role"), "", split)
    return _select(problem, selection, channels, classes, ids, folder)


def _with_validation(table: Embeddings) -> Split:
    """A network with ``refit`` left no validation rows, so some of its training groups judge."""
    split = table.split()
    groups, labels = table.groups[split.train], table.ids["label"].iloc[split.train]
    if len(split.validation) or (count := len(set(groups))) < 2:
        return split
    train, held = next(StratifiedGroupKFold(min(5, count)).split(groups, labels, groups))
    return Split(split.train[train], split.train[held], split.test)


def _select_from_windows(
    experiment: Experiment, round_: Round, selection: Selection, folder: Path
) -> ChannelChoice:
    windows, problem = experiment.windows, _problem(experiment, round_, selection)
    ids = pd.concat(with_fold(windows.identify(split.test), "", split) for split in round_.splits)
    return _select(problem, selection, windows.channels, windows.classes, ids, folder)


def _problem(experiment: Experiment, round_: Round, selection: Selection) -> Problem:
    windows = experiment.windows
    scorers, features, rows = zip(
        *(make_scorer(experiment, split, selection.scorer) for split in round_.splits), strict=True
    )

    def covariances() -> tuple[np.ndarray, np.ndarray]:
        some = subsample(
            round_.pooled().fitted, _COVARIANCE_WINDOWS, "the covariances that rank electrodes"
        )
        matrices = band_covariances(windows.signals(some), windows.store.sfreq, selection.band)
        return matrices, windows.labels[some]

    return Problem(
        scorers[0] if len(scorers) == 1 else PooledScorer(scorers),
        windows.labels[np.concatenate(rows)],
        lambda: np.concatenate([own() for own in features]),
        covariances,
        selection.required(windows.channels),
        selection.keep,
        experiment.seed_for(round_.splits[0]),
    )


def _choose(
    problem: Problem, selection: Selection, channels: Sequence[str]
) -> tuple[Ranking, ChannelChoice]:
    ranking = METHODS[selection.method](problem)
    chosen = ranking.subset(recommended_size(problem, ranking, selection.tolerance))
    importance = ranking.importance
    return ranking, {
        "ranking": [channels[channel] for channel in ranking.order],
        "chosen": [channels[channel] for channel in ranking.order if channel in chosen],
        "importance": dict(zip(channels, importance, strict=True)) if importance else None,
    }


def _select(
    problem: Problem,
    selection: Selection,
    channels: Sequence[str],
    classes: Sequence[str],
    ids: pd.DataFrame,
    folder: Path,
) -> ChannelChoice:
    (ranking, choice), scorer = _choose(problem, selection, channels), problem.scorer
    if not len(ids):
        return choice

    def finalist(names: Sequence[str]) -> np.ndarray:
        return scorer.predict_finalist(tuple(sorted(map(channels.index, names))))

    rng = np.random.default_rng(problem.seed)
    orders = [problem.ranked(rng.permutation(scorer.count)) for _ in range(scorer.random_draws)]
    columns = {"recommended": finalist(choice["chosen"]), "all": finalist(channels)}
    for size in range(max(1, len(problem.required)), scorer.count + 1):
        columns[f"k={size}"] = scorer.predict(ranking.subset(size))
        for draw, order in enumerate(orders):
            columns[f"k={size} random={draw}"] = scorer.predict(tuple(sorted(order[:size])))
    for headset in selection.matched_headsets(channels):
        if headset.channels:
            columns[f"headset={headset.name}"] = finalist(headset.channels)
    named = {key: pd.Categorical.from_codes(values, classes) for key, values in columns.items()}
    ids = ids.drop(columns="method").reset_index(drop=True)
    write_parquet(folder / PREDICTIONS, pd.concat([ids, pd.DataFrame(named)], axis=1))
    return choice
