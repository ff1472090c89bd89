"""Is it the emotion or the clip? The control holds out clips as well as people."""

import numpy as np
import pandas as pd

from eegprism.data.splits import Split, on_clips
from eegprism.data.strata import deal_clips
from eegprism.evaluation.confounds.evidence import (
    MOST,
    Evidence,
    Predictions,
    checked,
    not_checked,
    predict,
)
from eegprism.records.results import ConfoundCheck
from eegprism.stats.grouping import TRIAL_COLUMNS
from eegprism.stats.resampling import ALPHA, Bootstrap

_SOME = 0.25  # of the margin over chance
_WHAT = "the clip"
_ADVICE = "show several clips for each class, and test on new ones with --protocol cross-stimulus"


def stimulus(evidence: Evidence) -> ConfoundCheck:
    windows, labels = evidence.experiment.windows, evidence.labels
    names = windows.trials["stimulus"]
    if not evidence.by_window(names != "")[labels >= 0].any():
        return not_checked("Clips", "stimulus")
    # A trial without a clip, as at rest, shares none with another.
    per_trial = np.where(names == "", -1 - np.arange(len(names)), pd.factorize(names)[0])
    clips = evidence.by_window(per_trial)
    alone = evidence.from_groups(clips)
    if not any(np.isin(clips[split.test], clips[split.fitted]).any() for split in evidence.splits):
        control = "On clips that it never saw, as in every fold"
        return checked(alone, evidence.score, False, what=_WHAT, control=control, advice=_ADVICE)
    if (splits := _with_new_clips(evidence, clips)) is None:
        control = "a class has only one clip, so none can be held out"
        flagged = evidence.predicts_well(alone)
        return checked(alone, None, flagged, what=_WHAT, control=control, advice=_ADVICE)
    predictions = predict(evidence.experiment, splits)
    controlled, control = evidence.on_scale(predictions), "On clips that it never saw"
    # A few clips of one class resemble each other by luck, which can save half of the margin.
    may_be_luck = _p_over_clips(evidence, predictions, per_trial) >= ALPHA
    flagged = evidence.loses_most(alone, controlled, share=_SOME if may_be_luck else MOST)
    return checked(alone, controlled, flagged, what=_WHAT, control=control, advice=_ADVICE)


def _p_over_clips(evidence: Evidence, predictions: Predictions, clips: np.ndarray) -> float:
    experiment = evidence.experiment
    windows, known_people = experiment.windows, experiment.protocol.tests_known_people
    ids, trials = (
        windows.identify(predictions.rows),
        pd.MultiIndex.from_frame(windows.trials[TRIAL_COLUMNS]),
    )
    bootstrap = Bootstrap(ids, known_people, pd.Series(clips, trials))
    return bootstrap.against_chance(ids, np.array(windows.classes)[predictions.classes])["p_value"]


def _with_new_clips(evidence: Evidence, clips: np.ndarray) -> list[Split] | None:
    labelled = evidence.labels >= 0
    labels, rng = evidence.labels, np.random.default_rng(evidence.experiment.protocol.seed)
    if pd.Series(clips[labelled]).groupby(labels[labelled]).nunique().min() < 2:
        return None
    folds = deal_clips(clips[labelled], labels[labelled], rng)
    splits = [on_clips(split, np.isin(clips, held)) for split in evidence.splits for held in folds]
    return [s for s in splits if len(s.test) and len(set(labels[s.train])) > 1] or None
