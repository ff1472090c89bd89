"""Searches among subsets: step by step, or of all of them."""

from itertools import combinations
from math import comb

import numpy as np

from eegprism.channels.problem import Problem, Ranking, Subset, without
from eegprism.core.errors import InputError

MOST_SUBSETS = 10_000


def backward(problem: Problem) -> Ranking:
    """Remove the least useful channel, and judge the rest again."""
    return Ranking(problem.ranked(_eliminate(problem, problem.everything)))


def forward(problem: Problem) -> Ranking:
    """Add the most useful channel, and judge the rest again."""
    chosen = list(problem.required)
    while rest := [channel for channel in problem.everything if channel not in chosen]:
        chosen.append(max(rest, key=lambda c: problem.scorer.merit(tuple(sorted([*chosen, c])))))
    return Ranking(chosen)


def vafaei(problem: Problem) -> Ranking:
    """In each pass drop every channel whose absence does not lower accuracy (Vafaei et al.).

    Two redundant channels go in the same pass. A pass that would drop them all keeps the best.
    """
    scorer, kept = problem.scorer, problem.everything
    dropped: list[int] = []
    while len(kept) > 1:
        optional = [channel for channel in kept if channel not in problem.required]
        after = {channel: scorer.accuracy(without(kept, channel)) for channel in optional}
        now = scorer.accuracy(kept)
        leaving = sorted((c for c in optional if after[c] >= now), key=lambda c: -after[c])
        leaving = leaving[: len(kept) - 1]
        if not leaving:
            break
        dropped += leaving
        kept = tuple(channel for channel in kept if channel not in leaving)
    return Ranking(problem.ranked([*_eliminate(problem, kept), *dropped[::-1]]), stop=len(kept))


def _eliminate(problem: Problem, kept: Subset) -> list[int]:
    """The channels in the reverse of the order in which they go."""
    dropped = []
    while len(kept) > max(1, len(problem.required)):
        merits = problem.scorer.merits_without(kept)
        dropped.append(kept[np.where(np.isin(kept, problem.required), -np.inf, merits).argmax()])
        kept = without(kept, dropped[-1])
    return [*kept, *dropped[::-1]]


def exhaustive(problem: Problem) -> Ranking:
    """The best subset of each size, up to ``keep`` if that is given (Kucukler et al.)."""
    required, best = problem.required, {}
    optional = [channel for channel in problem.everything if channel not in required]
    for size in checked_sizes(problem.scorer.count, len(required), problem.keep):
        extras = combinations(optional, size - len(required))
        best[size] = max((tuple(sorted(required + e)) for e in extras), key=problem.scorer.merit)
    return Ranking.from_subsets(problem, best)


def checked_sizes(channels: int, required: int, keep: int | None) -> range:
    sizes = range(max(1, required), (keep or channels) + 1)
    count = sum(comb(channels - required, size - required) for size in sizes)
    if count > MOST_SUBSETS:
        raise InputError(
            f"An exhaustive search of {channels} channels would try {count} subsets, and the "
            f"limit is {MOST_SUBSETS}. Give a small --keep, fewer --channels, or another --method."
        )
    return sizes
