"""Check whether the model knows the clips instead of the emotion, by testing it on new clips."""

import numpy as np
import pandas as pd

from eegprism.evaluation.confounds.evidence import Evidence, indicators
from eegprism.evaluation.confounds.holding_out import is_on_both_sides, predict_held_out
from eegprism.evaluation.confounds.judging import Confound
from eegprism.records.results import ConfoundCheck

# A model may well learn the clips beside the emotion. What it scores on new ones stands.
_CLIP = Confound(
    "the clip",
    "show more clips of each class, and test on new ones with --protocol cross-stimulus",
    most_lost=1.0,
)


def stimulus(evidence: Evidence) -> ConfoundCheck:
    names = evidence.trials["stimulus"]
    if not (names != "")[evidence.labels >= 0].any():
        why = "No clips are named. If people saw or heard any, add a column named stimulus."
        return _CLIP.unknown("stimulus", why, could_explain=False)
    if evidence.experiment.protocol.name == "cross-stimulus":
        return _CLIP.cannot_arise(evidence, "Every fold is tested on clips that it never saw.")
    # A trial without a clip, as at rest, shares none with another.
    clips = np.where(names == "", -1 - np.arange(len(names)), pd.factorize(names)[0])
    if len(set(clips)) == len(clips):
        return _CLIP.cannot_arise(evidence, "No clip was shown twice.")
    alone, predictions = evidence.alone(indicators(clips)), evidence.predictions
    if is_on_both_sides(evidence, clips):
        if (on_new_clips := predict_held_out(evidence, clips)) is None:
            return _CLIP.judge(evidence, alone, None, "a class has too few clips to hold one out")
        predictions = on_new_clips
    # A few clips of one class can resemble each other by luck, and do so for everyone.
    control = evidence.control(predictions, drawn=clips)
    return _CLIP.judge(evidence, alone, control, "On clips that it never saw")
