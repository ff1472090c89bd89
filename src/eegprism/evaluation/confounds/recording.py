"""Is it the class or the stretch of recording? The control keeps each block of one label whole."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from eegprism.core.errors import InputError
from eegprism.data.design import label_blocks
from eegprism.data.protocols import Protocol
from eegprism.data.splits import Split, Splitter
from eegprism.evaluation.confounds.evidence import Evidence, checked, not_checked, predict
from eegprism.records.results import ConfoundCheck
from eegprism.training.folds import Fold

_WHAT = "the stretch of recording"
_ADVICE = "record each class in several blocks, in mixed order, and give that in a column order"


def recording(evidence: Evidence) -> ConfoundCheck:
    experiment = evidence.experiment
    trials = experiment.windows.trials
    is_unknown = (trials["file"] == "").all() and trials["order"].isna().all()
    if experiment.protocol.name == "within-subject" and is_unknown:
        return not_checked("Blocks of recording", "order")
    per_trial = label_blocks(trials)
    blocks = evidence.by_window(per_trial)
    alone = evidence.from_groups(blocks)
    if not any(np.isin(blocks[s.test], blocks[s.fitted]).any() for s in evidence.splits):
        control = "With each block kept whole, as in every fold"
        return checked(alone, evidence.score, False, what=_WHAT, control=control, advice=_ADVICE)
    splits = _by_block(evidence, per_trial)
    if sum(len(split.test) for split in splits) < len(evidence.predictions.rows) / 2:
        control = "a class was recorded in a single block, so none can be held out"
        return checked(alone, None, True, what=_WHAT, control=control, advice=_ADVICE)
    controlled = evidence.on_scale(predict(experiment, splits))
    flagged, control = evidence.loses_most(alone, controlled), "With each block kept whole"
    return checked(alone, controlled, flagged, what=_WHAT, control=control, advice=_ADVICE)


def _by_block(evidence: Evidence, blocks: np.ndarray) -> list[Split]:
    """Folds of blocks in place of trials, for the people who have two of each of their classes."""
    windows, given = evidence.experiment.windows, evidence.experiment.protocol
    trials = windows.trials.assign(trial=blocks)
    counts = trials.groupby(["subject", "label"])["trial"].nunique()
    people = set(trials["subject"]) - {subject for subject, _ in counts.index[counts < 2]}
    protocol = Protocol(given.name, validation_share=given.validation_share, seed=given.seed)
    subjects = windows.column("subject")
    with suppress(InputError):
        splits = Splitter(trials, windows.trial_of, protocol, "").outer()
        splits = [split for split in splits if subjects[split.test[0]] in people]
        if not given.per_person:  # a given split that tests known people with one model
            folds = sorted({split.fold for split in splits})
            splits = [Fold(f"fold{f}", [s for s in splits if s.fold == f]).pooled() for f in folds]
        return [replace(split, title=f"blocks-{split.name}") for split in splits]
    return []
