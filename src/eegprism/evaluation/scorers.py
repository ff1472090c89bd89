"""Making, for one training fold, the scorer that judges subsets of channels."""

from collections.abc import Callable
from functools import cache

import numpy as np

from eegprism.channels.boosted import BoostedScorer
from eegprism.channels.masked import MaskedScorer
from eegprism.channels.problem import Scorer, Subset
from eegprism.channels.ridge import RidgeScorer
from eegprism.data.splits import Split
from eegprism.stats.scores import codes
from eegprism.training.experiment import Experiment
from eegprism.training.train import fit_recipe, predict_split, train_network

SCORERS = ("features", "embeddings", "network")

_MASKING_DROPOUT = 1.0  # every size of subset is seen in training


def make_scorer(
    experiment: Experiment, split: Split, kind: str
) -> tuple[Scorer, Callable[[], np.ndarray], np.ndarray]:
    """The scorer, the per-channel features for methods that want them, and the rows of those."""
    windows = experiment.windows
    if kind == "embeddings":
        fit = fit_recipe(experiment, split, keep_validation=True)
        table = fit.embeddings.pick(windows.channels)
        boosted = BoostedScorer(table.values, codes(table.ids["label"], windows.classes), fit.split)
        return boosted, lambda: boosted.reduced[fit.split.validation], split.validation

    changes = {"channel_dropout": _MASKING_DROPOUT} if kind == "network" else {}
    data = experiment.datamodule(split, **changes)

    @cache
    def features() -> np.ndarray:
        values = np.empty(0, np.float32)
        for batch in data.pipeline.batches(np.union1d(split.fitted, split.test)):
            part = data.pipeline.scaled(batch).flatten(2).cpu().numpy()
            if not values.size:
                values = np.zeros((len(windows), *part.shape[1:]), np.float32)
            values[batch["row"].cpu().numpy()] = part
        return values

    def retrain(subset: Subset) -> np.ndarray:
        channels = [windows.channels[channel] for channel in subset]
        predictions = predict_split(experiment.on_channels(channels), split)
        return codes(predictions["predicted"], windows.classes)

    scorer: Scorer
    if kind == "network":
        scorer = MaskedScorer(train_network(experiment, data)[0], data.pipeline, split, retrain)
    else:
        inner = experiment.splitter.inner(split.fitted)
        # Ridge ranks thousands of subsets. A user's own estimator scores those that are reported.
        is_own = (classifier := experiment.recipe.classifier) and classifier.estimator is not None
        scorer = RidgeScorer(features(), windows.labels, inner, split, retrain if is_own else None)
    return scorer, lambda: features()[split.fitted], split.fitted
