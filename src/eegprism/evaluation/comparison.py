"""Scores, intervals and tests for the methods of a run."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from eegprism.data.splits import one_label_each
from eegprism.data.windows import TRIAL_COLUMNS
from eegprism.evaluation.recipe import BASELINES
from eegprism.metrics.resampling import Bootstrap, holm
from eegprism.metrics.scores import score_groups, score_windows


def describe_scores(predictions: pd.DataFrame, classes: Sequence[str]) -> dict[str, Any]:
    """Window scores at the top; one decision per ``trial``, and per ``person`` with one label."""
    scores = score_windows(predictions, classes)
    scores["trial"] = score_groups(predictions, classes, TRIAL_COLUMNS)
    if one_label_each(predictions):
        scores["person"] = score_groups(predictions, classes, ["subject"])
    people = predictions.groupby("subject", sort=False)
    return scores | {"per_person": {name: score_windows(own, classes) for name, own in people}}


class Comparison:
    """Methods' predictions, judged on one set of resampled people or trials."""

    def __init__(self, tables: dict[str, pd.DataFrame], per_person_models: bool) -> None:
        self.tables = tables
        self.bootstrap = Bootstrap(pd.concat(tables.values()), per_person_models)
        self._draws = {name: self._resample(table) for name, table in tables.items()}

    def methods(self, classes: Sequence[str], exact: dict[str, float]) -> dict[str, Any]:
        """``exact`` holds the permutation p-values of the methods that have one."""
        results = {}
        for name, table in self.tables.items():
            results[name] = describe_scores(table, classes) | self.against_chance(table)
            if name in exact:
                results[name] |= {"p_value": exact[name], "test": "permutation"}
        for name, p in holm({name: own["p_value"] for name, own in results.items()}).items():
            results[name]["p_adjusted"] = p
        paired = {name: self.against_baseline(self.tables[name]) for name in results}
        tests = {name: own for name, own in paired.items() if own and own["baseline"] != name}
        for name, p in holm({name: own["p_value"] for name, own in tests.items()}).items():
            results[name]["versus_baseline"] = tests[name] | {"p_adjusted": p}
        return results

    def against_chance(self, table: pd.DataFrame) -> dict[str, Any]:
        predicted = table["predicted"].to_numpy()
        return self.bootstrap.against_chance(table, predicted) | {"test": "approximate"}

    def against_baseline(self, table: pd.DataFrame) -> dict[str, Any] | None:
        """The best baseline is picked by its test score, which can only make this test harder."""
        baselines = [name for name in self.tables if name in BASELINES]
        if not baselines:
            return None
        best = max(baselines, key=lambda name: self._draws[name][0])
        gain = self.bootstrap.estimate(self._resample(table) - self._draws[best])
        test = {"difference": gain.value, "ci95": gain.interval(-1), "p_value": gain.p_above(0)}
        return {"baseline": best} | test

    def _resample(self, table: pd.DataFrame) -> np.ndarray:
        return self.bootstrap.scores(table, (table["label"] == table["predicted"]).to_numpy())
