"""Every subset, as in Kucukler et al."""

from itertools import combinations
from math import comb

from eegprism.channels.problem import Found, Problem
from eegprism.errors import InputError

MOST_SUBSETS = 10_000


def exhaustive(problem: Problem) -> Found:
    """The best subset of each size, up to ``keep`` if that is given."""
    required = problem.required
    optional = [channel for channel in problem.everything if channel not in required]
    sizes = range(max(1, len(required)), (problem.keep or problem.scorer.count) + 1)
    count = sum(comb(len(optional), size - len(required)) for size in sizes)
    if count > MOST_SUBSETS:
        raise InputError(
            f"An exhaustive search of {problem.scorer.count} channels would try {count} subsets, "
            f"and the limit is {MOST_SUBSETS}. Give a small --keep, fewer --channels, or another "
            "--method."
        )
    best = {}
    for size in sizes:
        extras = combinations(optional, size - len(required))
        best[size] = max((tuple(sorted(required + e)) for e in extras), key=problem.scorer.merit)
    return Found.from_subsets(problem, best)
