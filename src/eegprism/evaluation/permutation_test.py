"""The permutation test of a recipe that has no network."""

from functools import partial

import numpy as np
import torch

from eegprism.classifiers.classifier import Classifier, fit_rows
from eegprism.core.specs import Arguments
from eegprism.core.steps import record_step
from eegprism.data.splits import Split
from eegprism.evaluation.permutation import permutation_p
from eegprism.records.summaries import PermutationSummary
from eegprism.runs.job import Job
from eegprism.training.experiment import Experiment

# Hundreds of refits must stay quick, so true and shuffled labels alike get a few windows a trial.
_WINDOWS = 400
_MOST_SPLITS = 100
_MOST_TRIALS = 1500


def permutation_job(experiment: Experiment) -> Job[PermutationSummary] | None:
    """None where refitting is slow or meaningless, and the approximate test stands in."""
    recipe, settings = experiment.recipe, experiment.recipe.classifier
    if recipe.has_network or settings is None or experiment.protocol.leaky:
        return None
    if experiment.protocol.name == "cross-stimulus":  # labels go with clips, and could not move
        return None
    if settings.estimator is not None or settings.copies:  # hundreds of such fits may take hours
        return None
    grid = settings.search_grid
    tuned = settings.components or settings.is_tuned
    splits = [split for split in experiment.splits if split.repeat == 0]
    if tuned or len(splits) > _MOST_SPLITS or len(experiment.windows.trials) > _MOST_TRIALS:
        return None
    parameters = {name: options[0] for name, options in grid.items()}
    work = partial(_test, experiment, splits, settings, parameters)
    return experiment.job(f"{recipe.name}/permutations", work)


def _test(
    experiment: Experiment, splits: list[Split], settings: Classifier, parameters: Arguments
) -> PermutationSummary:
    windows, estimator, balance = experiment.windows, settings.algorithm, settings.balance_classes
    trials = np.split(np.arange(len(windows)), np.flatnonzero(np.diff(windows.trial_of)) + 1)
    each = max(1, _WINDOWS // len(trials))
    rows = np.unique([t[((np.arange(each) + 0.5) * len(t) / each).astype(int)] for t in trials])
    if len(rows) < len(windows):
        record_step({"name": "subsample", "of": "the permutation test", "size": len(rows)})
    subsampled, features = [], []
    for split in splits:
        train, test = (np.flatnonzero(np.isin(rows, side)) for side in (split.fitted, split.test))
        # Scaled without the labels, so once per fold serves every permutation.
        pipeline = experiment.datamodule(Split(rows[train], rows[:0], rows[test])).pipeline
        subsampled.append(Split(train, train[:0], test))
        images = torch.cat(list(pipeline.images(rows[np.concatenate([train, test])])))
        features.append(images.flatten(1)[:, None].cpu())

    def refit(index: int, labels: np.ndarray) -> np.ndarray:
        train, x = subsampled[index].train, features[index]
        if len(set(labels[train])) == 1:
            return np.full(len(x) - len(train), labels[train[0]])
        state, seen = fit_rows(
            estimator, x, labels[train], np.arange(len(train)), parameters, balance
        )
        return seen[estimator.predict(state, x[len(train) :, 0]).argmax(1).numpy()]

    ids, labels = windows.identify_with_blocks(rows), windows.labels[rows]
    return {"p_value": permutation_p(refit, ids, labels, subsampled, experiment.protocol.seed)}
