"""Comparing the classes only among windows that are alike in something else."""

import numpy as np
import pandas as pd

from eegprism.evaluation.confounds.evidence import Evidence
from eegprism.stats.grouping import has_one_label

_FEWEST_EXCEPTIONS = 3  # trials or people that are not of their stratum's commonest class


def within_strata(evidence: Evidence, strata: np.ndarray) -> float | None:
    """The method's score within each stratum, averaged. None if too few strata mix the classes.

    Its chance level is that of its own predictions shuffled within the stratum, so naming a
    stratum's commonest class earns nothing. Strata count by their rarer classes.
    """
    windows, rows = evidence.experiment.windows, evidence.predictions.rows
    by_person = has_one_label(windows.trials).all()
    table = pd.DataFrame(
        {
            "stratum": pd.factorize(strata[rows])[0],
            "label": evidence.labels[rows],
            "predicted": evidence.predictions.classes,
            "unit": (windows.people if by_person else windows.trial_of)[rows],
        }
    )
    if evidence.experiment.protocol.tests_known_people:
        table["stratum"] += windows.people[rows] * (table["stratum"].max() + 1)
    leads, weights = [], []
    for _, part in table.groupby("stratum"):
        units = part.groupby("label")["unit"].nunique()
        if len(units) > 1:
            recall = (part["label"] == part["predicted"]).groupby(part["label"]).mean().mean()
            margin = recall - part["predicted"].isin(units.index).mean() / len(units)
            leads.append(margin / (1 - 1 / len(units)))
            weights.append(units.sum() - units.max())
    if sum(weights) < _FEWEST_EXCEPTIONS:
        return None
    return evidence.with_lead(float(np.average(leads, weights=weights)))
