"""Is it the class or the time in the session? The control compares trials at like positions."""

from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from eegprism.data.design import session_order
from eegprism.evaluation.confounds.evidence import Evidence, checked, not_checked
from eegprism.evaluation.confounds.strata import within_strata
from eegprism.records.results import ConfoundCheck

_WHAT = "the position in the session"
_ADVICE = "mix the classes through the session, in another order for each person"
_SESSION = ["subject", "session"]
_MOST_PARTS = 6
_FEWEST_CHANGES = 2  # from one class to another, in each direction


def order(evidence: Evidence) -> ConfoundCheck:
    windows = evidence.experiment.windows
    trials = windows.trials.assign(rank=session_order(windows.trials))
    known = evidence.by_window(trials["rank"].notna())
    if known.mean() < 0.5:
        return not_checked("Order", "order")
    alone = evidence.from_groups(evidence.by_window(_part(trials, len(windows.classes))))
    evidence = evidence.on_rows(np.flatnonzero(known))
    controlled, control = None, "At the same position"
    if (trials.groupby("rank")["label"].transform("nunique") > 1).mean() >= 0.5:
        controlled = within_strata(evidence, evidence.by_window(trials["rank"]))
    if controlled is None:
        controlled, control = _between_neighbours(evidence, trials), "Between neighbouring trials"
    if controlled is None:
        flagged, control = evidence.predicts_well(alone), "the classes hardly ever change places"
    else:
        flagged = evidence.loses_most(alone, controlled)
    return checked(alone, controlled, flagged, what=_WHAT, control=control, advice=_ADVICE)


def _part(trials: pd.DataFrame, classes: int) -> pd.Series:
    """The part of its session that each trial is in. Each class could fill parts of its own."""
    length = trials.groupby(_SESSION)["rank"].transform("max") + 1
    parts = classes * (length // (2 * classes**2)).clip(1, max(1, _MOST_PARTS // classes))
    return (np.floor((trials["rank"] + 0.5) / length * parts) / parts).fillna(-1)


def _between_neighbours(evidence: Evidence, trials: pd.DataFrame) -> float | None:
    """The score on consecutive trials of different classes, with each change counting equally.

    Only changes that the session also undoes are used, so a drift harms as much as it helps.
    """
    windows, predictions = evidence.experiment.windows, evidence.predictions
    count = len(windows.classes)
    trial_of = windows.trial_of[predictions.rows]
    shares = pd.DataFrame(np.eye(count)[predictions.classes]).groupby(trial_of).mean()
    labels = pd.Series(evidence.labels[predictions.rows]).groupby(trial_of).first()
    changes = []
    for (subject, _), session in trials.loc[shares.index].sort_values("rank").groupby(_SESSION):
        # A model that knows a person can learn that person's own drift.
        model = subject if evidence.experiment.protocol.tests_known_people else ""
        for first, second in pairwise(session.index):
            if (earlier := labels[first]) != (later := labels[second]):
                shift = shares.loc[second] - shares.loc[first]
                changes.append((model, earlier, later, (shift[later] - shift[earlier]) / 2))
    table = pd.DataFrame(changes, columns=["model", "earlier", "later", "lead"])
    leads = [lead for _, part in table.groupby("model") for lead in _in_cycles(part, count)]
    return evidence.with_lead(float(np.mean(leads))) if leads else None


def _in_cycles(changes: pd.DataFrame, classes: int) -> list[float]:
    """The mean lead of each kind of change from which other changes lead back."""
    kinds = changes.groupby(["earlier", "later"], as_index=False)["lead"].agg(["mean", "size"])
    kinds, graph = kinds[kinds["size"] >= _FEWEST_CHANGES], np.zeros((classes, classes))
    graph[kinds["earlier"], kinds["later"]] = 1
    cycle = connected_components(graph, connection="strong")[1]
    return list(kinds["mean"][cycle[kinds["earlier"]] == cycle[kinds["later"]]])
