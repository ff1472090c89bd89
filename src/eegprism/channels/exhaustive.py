"""Every subset, as in Kucukler et al."""

from itertools import combinations
from math import comb

from eegprism.channels.problem import Problem, Ranking
from eegprism.core.errors import InputError

MOST_SUBSETS = 10_000


def exhaustive(problem: Problem) -> Ranking:
    """The best subset of each size, up to ``keep`` if that is given."""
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
