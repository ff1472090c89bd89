"""The independent units over which classes are compared, which are never windows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import gammaln

from eegprism.core.errors import InputError
from eegprism.data.design import label_blocks
from eegprism.data.windows import Windows
from eegprism.evaluation.findings.max_statistic import centred
from eegprism.records.findings import Design
from eegprism.stats.grouping import has_one_label

# Swapping the classes of fewer people has too few outcomes to reach p < 0.01.
_FEWEST_PEOPLE = 8


@dataclass(frozen=True)
class Units:
    """``of_row`` is each window's unit, or -1. Classes are compared within each of ``strata``.

    A unit is one person's windows of one class or, with few people, a run of trials of one class.
    """

    design: Design
    of_row: np.ndarray
    labels: np.ndarray
    strata: np.ndarray
    people_left_out: int

    @classmethod
    def of(cls, windows: Windows, rows: np.ndarray) -> "Units":
        people, labels = windows.people[rows], windows.labels[rows]
        single = has_one_label(pd.DataFrame({"subject": people, "label": labels}))
        keys, used = people * len(windows.classes) + labels, single[people].to_numpy()
        design: Design = "between people"
        if single.mean() <= 0.5 or len(set(labels[used])) < 2:
            design, used = "within people", ~used
            if (~single).sum() < _FEWEST_PEOPLE and _has_repeats(windows, rows, keys):
                design, keys = "between trials", _blocks(windows, rows)
        # A rare class's t has wide tails, which would raise the threshold of all the others.
        sizes = pd.Series(keys[used]).groupby(labels[used]).nunique()
        fewest = min(_FEWEST_PEOPLE, sizes.nlargest(2).min()) if design == "within people" else 2
        used = used & np.isin(labels, sizes.index[sizes >= max(2, fewest)])
        if len(set(labels[used])) < 2:
            raise InputError(
                f"{windows.store.name} has too few people or separate trials of each class to test "
                "what differs between them. Add more."
            )
        of_row = np.full(len(rows), -1)
        _, first, of_row[used] = np.unique(keys[used], return_index=True, return_inverse=True)
        strata = people[used][first] * (design != "between people")
        left_out = len(set(people) - set(people[used]))
        return cls(design, of_row, labels[used][first], strata, left_out)

    @property
    def smallest_p(self) -> float:
        """Of any permutation test: the true classes and their mirror image, among all shuffles."""
        counts = pd.crosstab(self.strata, self.labels).to_numpy()
        shuffles = gammaln(counts.sum(axis=1) + 1).sum() - gammaln(counts + 1).sum()
        return min(1.0, 2 * float(np.exp(-shuffles)))

    @property
    def count(self) -> int:
        """Of people, or of runs of trials."""
        return len(set(self.strata)) if self.design == "within people" else len(self.labels)

    def means(self, values: np.ndarray) -> np.ndarray:
        """``(row, feature)`` to ``(unit, feature)``."""
        used = self.of_row >= 0
        return np.asarray(pd.DataFrame(values[used], dtype=float).groupby(self.of_row[used]).mean())

    def cohens_d(self, values: np.ndarray, label: int) -> np.ndarray:
        """Within people, d_z: their mean difference over its spread. Otherwise the pooled d."""
        in_class = self.labels == label
        if self.design == "within people":
            table = pd.DataFrame(values)
            sides = [
                table[side].groupby(self.strata[side]).mean() for side in (in_class, ~in_class)
            ]
            changes = (sides[0] - sides[1]).dropna()
            difference, spread = changes.mean().to_numpy(), changes.std().to_numpy()
        else:
            values = centred(values, self.strata)
            difference = values[in_class].mean(axis=0) - values[~in_class].mean(axis=0)
            spare = max(1, len(values) - len(set(self.strata)) - 1)
            spread = np.sqrt(np.square(centred(values, in_class)).sum(axis=0) / spare)
        return np.asarray(np.nan_to_num(difference) / np.where(spread > 1e-9, spread, np.inf))

    def deviation(self, values: np.ndarray, label: int) -> tuple[np.ndarray, np.ndarray]:
        """The class's distance from the mean of its strata, and half of its 95% interval."""
        in_class = centred(values, self.strata)[self.labels == label]
        reach = stats.t.ppf(0.975, len(in_class) - 1)
        return in_class.mean(axis=0), reach * in_class.std(axis=0, ddof=1) / len(in_class) ** 0.5


def _blocks(windows: Windows, rows: np.ndarray) -> np.ndarray:
    return np.asarray(label_blocks(windows.trials)[windows.trial_of[rows]])


def _has_repeats(windows: Windows, rows: np.ndarray, keys: np.ndarray) -> bool:
    return len(set(_blocks(windows, rows))) > len(set(keys))
