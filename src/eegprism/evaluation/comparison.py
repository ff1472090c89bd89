"""Scores, intervals and tests for the methods of a run."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from eegprism.records.results import BaselineTest, MethodResult, Scores, TestedScores
from eegprism.stats.grouping import TRIAL_COLUMNS, has_one_label
from eegprism.stats.resampling import Resampler, holm
from eegprism.stats.scores import mean_scores, score_groups, score_windows
from eegprism.training.recipe import BASELINES


class Comparison:
    """Methods' predictions, judged on one set of resampled people or trials."""

    def __init__(self, tables: dict[str, pd.DataFrame], resampler: Resampler) -> None:
        self.tables = tables
        self.bootstrap = resampler(pd.concat(tables.values()))
        self.draws = {name: self._resample(table) for name, table in tables.items()}

    def methods(self, classes: Sequence[str]) -> dict[str, MethodResult]:
        results = {name: self._method(table, classes) for name, table in self.tables.items()}
        for name, p in holm({name: method["p_value"] for name, method in results.items()}).items():
            results[name]["p_adjusted"] = results[name]["p_bootstrap_adjusted"] = p
        paired = {name: self.against_baseline(self.tables[name]) for name in results}
        tests = {name: test for name, test in paired.items() if test and test["baseline"] != name}
        for name, p in holm({name: test["p_value"] for name, test in tests.items()}).items():
            results[name]["versus_baseline"] = {**tests[name], "p_adjusted": p}
        return results

    def tested(self, table: pd.DataFrame, classes: Sequence[str]) -> TestedScores:
        """The window scores, with their interval and the approximate test against chance."""
        test = self.bootstrap.against_chance(table, table["predicted"].to_numpy())
        if table["predicted"].nunique() == 1:  # one answer scores the same on any people
            test["ci95"] = [test["balanced_accuracy"]] * 2
        scores = self._scores(table, partial(score_windows, classes=classes))
        return {**scores, **test, "test": "approximate"}

    def against_baseline(self, table: pd.DataFrame) -> BaselineTest | None:
        """The best baseline is picked by its test score, which can only make this test harder."""
        baselines = [name for name in self.tables if name in BASELINES]
        if not baselines:
            return None
        best = max(baselines, key=lambda name: self.draws[name][0])
        gain = self.bootstrap.estimate(self._resample(table) - self.draws[best])
        return {
            "baseline": best,
            "difference": gain.value,
            "ci95": gain.interval(-1),
            "p_value": gain.p_value(0),
        }

    def _method(self, table: pd.DataFrame, classes: Sequence[str]) -> MethodResult:
        """Adds one decision per ``trial``, and per ``person`` where each has one label."""
        people = table.groupby("subject", sort=False)
        result: MethodResult = {
            **self.tested(table, classes),
            "trial": self._scores(table, partial(score_groups, classes=classes, by=TRIAL_COLUMNS)),
            "per_person": {str(name): score_windows(rows, classes) for name, rows in people},
        }
        if has_one_label(table).all():
            result["person"] = score_groups(table, classes, ["subject"])
        return result

    def _scores(self, table: pd.DataFrame, score: Callable[[pd.DataFrame], Scores]) -> Scores:
        if not self.bootstrap.within_people:
            return score(table)
        scored = table[~table["subject"].isin(self.bootstrap.left_out)]
        return mean_scores([score(rows) for _, rows in scored.groupby("subject")])

    def _resample(self, table: pd.DataFrame) -> np.ndarray:
        return self.bootstrap.scores(table, (table["label"] == table["predicted"]).to_numpy())
