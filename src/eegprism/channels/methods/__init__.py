"""The methods of channel reduction, by name."""

from collections.abc import Callable

import numpy as np

from eegprism.channels.methods.gumbel import gumbel
from eegprism.channels.methods.mutual_information import mutual_information
from eegprism.channels.methods.riemann import riemann
from eegprism.channels.methods.searches import backward, exhaustive, forward, vafaei
from eegprism.channels.problem import Problem, Ranking


def shap(problem: Problem) -> Ranking:
    """By SHAP values, as Malallah and Iqbal propose."""
    importance = problem.scorer.attributions()
    return Ranking(problem.ranked(np.argsort(-importance)), importance=importance.tolist())


METHODS: dict[str, Callable[[Problem], Ranking]] = {
    method.__name__: method
    for method in (backward, forward, exhaustive, vafaei, shap, mutual_information, riemann, gumbel)
}


def recommended_size(problem: Problem, ranking: Ranking, tolerance: float) -> int:
    """The fewest channels whose inner accuracy is within ``tolerance`` of all of them.

    Useless channels can drag the fit on all of them below a fit on few, and a set that is too
    small would pass. So it grows for as long as one more channel gains more than ``tolerance``.
    """
    if size := problem.keep or ranking.stop:
        return size
    scorer = problem.scorer
    target = scorer.accuracy(problem.everything) - tolerance
    sizes = range(max(1, len(problem.required)), scorer.count + 1)
    size = next(size for size in sizes if scorer.accuracy(ranking.subset(size)) >= target)
    while size < scorer.count:
        if scorer.merit(ranking.subset(size + 1)) - scorer.merit(ranking.subset(size)) <= tolerance:
            break
        size += 1
    return size
