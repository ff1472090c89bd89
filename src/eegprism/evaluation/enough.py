"""How many channels are enough for the model that will ship, judged on a round's training data."""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np
import pandas as pd

from eegprism.core.errors import InputError
from eegprism.evaluation.method_selection import predict_splits
from eegprism.evaluation.rounds import inner_rounds, rounds_of
from eegprism.evaluation.selection import Selection, choose_channels
from eegprism.records.summaries import ChannelChoice, SizeTrial
from eegprism.stats.scores import balanced_accuracy, brier_score, codes, probability_columns
from eegprism.training.experiment import Experiment

_SIZES = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96)
_HOPELESS = 0.02  # a loss that each remaining fold is unlikely to win back
_MOST_TRAINING_WINDOWS = 3000
_MOST_TEST_WINDOWS = 1500


def enough_channels(
    model: Experiment, ranker: Experiment, name: str, selection: Selection, choice: ChannelChoice
) -> tuple[list[str], list[SizeTrial]]:
    """The scorer's ``choice`` for the round ``name``, grown until ``model`` loses nothing by it.

    Also returns each size that was tried, with all channels first.
    """
    start, count = len(choice["chosen"]), len(choice["ranking"])
    if selection.keep or start == count:
        return choice["chosen"], []
    folds = [
        inner.subsampled(_MOST_TRAINING_WINDOWS, _MOST_TEST_WINDOWS, "each number of electrodes")
        for inner in inner_rounds(model, rounds_of(model)[name])
    ]
    if not folds:
        return choice["ranking"], []
    # A set that was chosen on the rows that judge it would seem better than it is.
    choices = _inner_choices(ranker, name, [fold.name for fold in folds], selection, choice)
    try:
        references = [predict_splits(model, fold) for fold in folds]
    except InputError:  # the inner folds are too small to show that fewer would do
        return choice["ranking"], []
    tried = [_judge(count, references, model)]

    def is_enough(size: int) -> bool:
        reduced: dict[frozenset[str], Experiment] = {}  # folds that agree share their features
        tables: list[pd.DataFrame] = []
        for fold, own in zip(folds, choices, strict=True):
            kept = best_of_size(own, size)
            experiment = reduced.setdefault(frozenset(kept), model.on_channels(kept))
            try:
                tables.append(predict_splits(experiment, fold))
            except InputError:  # the method needs more channels
                return False
            trial = _judge(size, tables, model)
            loss = _loss(trial, _judge(count, references[: len(tables)], model))
            if loss > selection.tolerance + _HOPELESS * (len(folds) - len(tables)):
                break
        tried.append(trial)
        return loss <= selection.tolerance

    if is_enough(start):
        return choice["chosen"], tried
    sizes = [size for size in _SIZES if start < size < count]
    smallest = [*sizes, count][bisect_left(sizes, True, key=is_enough)]
    return best_of_size(choice, smallest) if smallest < count else choice["ranking"], tried


def _loss(trial: SizeTrial, everything: SizeTrial) -> float:
    """Accuracy alone is noisy, and a size would often pass by luck."""
    accuracy = everything["balanced_accuracy"] - trial["balanced_accuracy"]
    return max(accuracy, trial["brier"] - everything["brier"])


def best_of_size(choice: ChannelChoice, size: int) -> list[str]:
    """The chosen channels, with the next best added or the worst removed."""
    return list(dict.fromkeys([*choice["chosen"], *choice["ranking"]]))[:size]


def _inner_choices(
    ranker: Experiment, name: str, folds: Sequence[str], selection: Selection, outer: ChannelChoice
) -> list[ChannelChoice]:
    """The outer choice stands in where an inner fold is too small to rank channels by itself."""
    choices = dict.fromkeys(folds, outer)
    for inner in inner_rounds(ranker, rounds_of(ranker)[name]):
        if inner.name in choices:
            try:
                choices[inner.name] = choose_channels(ranker, inner, selection)
            except InputError:
                continue
    return list(choices.values())


def _judge(size: int, tables: Sequence[pd.DataFrame], model: Experiment) -> SizeTrial:
    table, classes = pd.concat(tables), model.windows.classes
    true, probabilities = (
        codes(table["label"], classes),
        table[probability_columns(classes)].to_numpy(),
    )
    return {
        "k": size,
        "folds": len(tables),
        "balanced_accuracy": balanced_accuracy(true, np.argmax(probabilities, axis=1)),
        "brier": brier_score(true, probabilities),
    }
