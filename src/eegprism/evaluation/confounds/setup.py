"""Is it the class, or how and whom one recorded? The control compares within like facts."""

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from eegprism.evaluation.confounds.evidence import Evidence, checked, not_checked
from eegprism.evaluation.confounds.strata import within_strata
from eegprism.records.results import ConfoundCheck

_FILE_ADVICE = "record every class with the same equipment and settings, over the same period"
_MOST_LEVELS = 4  # numbers with more values than this are cut into as many equally full ranges
_PLACEHOLDER_DAYS = pd.Timestamp("1990-01-01").timestamp()  # anonymised files are dated before


def setup(evidence: Evidence) -> ConfoundCheck:
    """Each fact is tried by itself, since together they would leave no two trials alike."""
    trials = evidence.experiment.windows.trials
    if checks := [_check(evidence, *fact) for fact in _facts(trials)]:
        return max(checks, key=lambda check: (check["flagged"], check["alone"]))
    if not trials["format"].any() and not any(trials["covariates"]):
        remedy = "Nothing is known of it. Give site, age and so on as covariates."
        return not_checked("The setup", "covariates", remedy)
    return {
        "checked": True,
        "flagged": False,
        "alone": evidence.chance,
        "controlled": evidence.score,
        "meaning": "The recordings agree in all that is known of their setup. To check the "
        "people's age, site and so on, name those columns with --covariates.",
    }


def _facts(trials: pd.DataFrame) -> list[tuple[str, pd.Series, str]]:
    """The name, the values and the advice for each fact that varies."""
    of_files = {
        "the sampling rate": trials["source_sfreq"].astype(str),
        "the number of signals in the file": trials["signal_count"].astype(str),
        "the file's format": trials["format"],
    }
    varying = [values for values in of_files.values() if values.nunique() > 1]
    if len(varying) > 1:
        of_files["the kind of file"] = pd.concat(varying, axis=1).astype(str).agg(" ".join, axis=1)
    started = trials["file_started"].astype(float)
    of_files["the date"] = started.where(started > _PLACEHOLDER_DAYS) // 86400
    facts = [(name, values, _FILE_ADVICE) for name, values in of_files.items()]
    facts.append(("the session", trials["session"], "record every class in every session"))
    for name, values in pd.DataFrame(trials["covariates"].tolist()).items():
        facts.append((f"the column {name}", _as_numbers(values), f"match the classes on {name}"))
    return [fact for fact in facts if fact[1].nunique(dropna=False) > 1]


def _as_numbers(values: pd.Series) -> pd.Series:
    stated = values.where(values != "")
    numbers = pd.to_numeric(stated, errors="coerce")
    return numbers if numbers.count() == stated.count() else values


def _levels(values: pd.Series, labels: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """The levels that predict, and those to compare within.

    The second also end where a class's numbers do, or a range could hold the classes side by side.
    """
    if not is_numeric_dtype(values) or values.nunique() <= _MOST_LEVELS:
        levels = pd.factorize(values, use_na_sentinel=False)[0]
        return levels, levels
    ranges, numbers = values.groupby(labels), values.fillna(-np.inf)
    quartiles = np.unique(
        [values.min(), *values.quantile(np.arange(1, _MOST_LEVELS) / _MOST_LEVELS)]
    )
    ends = np.unique(
        [*quartiles, *ranges.min().dropna(), *np.nextafter(ranges.max().dropna(), np.inf)]
    )
    return np.digitize(numbers, quartiles), np.digitize(numbers, ends)


def _check(evidence: Evidence, what: str, values: pd.Series, advice: str) -> ConfoundCheck:
    levels, strata = map(
        evidence.by_window, _levels(values, evidence.experiment.windows.trials["label"])
    )
    alone = evidence.from_groups(levels, ask_other_people=True)
    if (controlled := within_strata(evidence, strata)) is None:
        flagged, control = evidence.predicts_well(alone), "the classes hardly ever agree in it"
    else:
        flagged, control = evidence.loses_most(alone, controlled), "Among trials that agree in it"
    return checked(alone, controlled, flagged, what=what, control=control, advice=advice)
