"""Counts of close pairs among a signal's delay vectors, by the largest difference.

Both functions take ``(signal, time)`` and ``(signal, 4)`` radii. They return, for each vector of
two and of three samples, how many lie within the first radius (itself included), and for each
radius how many distinct pairs of three-sample vectors do.
"""

import numpy as np
import torch
from torch import Tensor

from eegprism.render.ops.compiled import run_compiled

Counts = tuple[Tensor, Tensor, Tensor]

_PAIRS_AT_ONCE = 2**24


def count_on_device(signals: Tensor, radii: Tensor) -> Counts:
    rows = max(1, _PAIRS_AT_ONCE // signals.shape[1] ** 2)
    twos, threes, pairs = [], [], []
    for part, radius in zip(signals.split(rows), radii.split(rows), strict=True):
        gap = (part[:, :, None] - part[:, None, :]).abs()
        two = torch.maximum(gap[:, :-1, :-1], gap[:, 1:, 1:])
        three = torch.maximum(two[:, :-1, :-1], gap[:, 2:, 2:])
        within = [(three <= r[:, None, None]).sum(-1) for r in radius.unbind(1)]
        twos.append((two <= radius[:, :1, None]).sum(-1))
        threes.append(within[0])
        pairs.append(torch.stack([(n.sum(-1) - n.shape[1]) // 2 for n in within], dim=1))
    return torch.cat(twos), torch.cat(threes), torch.cat(pairs)


def count_on_cpu(signals: Tensor, radii: Tensor) -> Counts:
    """The counts are in the order of each vector's first sample, not of time."""
    count, samples = signals.shape
    twos, threes = (torch.ones(count, samples - n, dtype=torch.int32) for n in (1, 2))
    pairs = torch.zeros(count, 4, dtype=torch.int64)
    order = torch.from_numpy(np.argsort(signals[:, :-2].numpy(), axis=1))
    run_compiled(_count, signals, order, radii, twos, threes, pairs)
    return twos, threes, pairs


def _count(
    signals: np.ndarray,
    order: np.ndarray,
    radii: np.ndarray,
    twos: np.ndarray,
    threes: np.ndarray,
    pairs: np.ndarray,
) -> None:
    """Sorted by their first sample, a vector's neighbours are among the next few."""
    count, lanes = order.shape[1], 32
    # Far values at the end let every loop run over whole groups of lanes.
    first, second = np.full(count + lanes, 1e30, np.float32), np.zeros(count + lanes, np.float32)
    third, two, three = (
        second.copy(),
        np.zeros(len(first), np.int32),
        np.zeros(len(first), np.int32),
    )
    for row in range(len(signals)):
        x = signals[row]
        r0, r1, r2, r3 = radii[row]
        for i, place in enumerate(order[row]):
            first[i], second[i], third[i] = x[place], x[place + 1], x[place + 2]
        two[:], three[:] = 0, 0
        stop = 0
        for i in range(count):
            a, b, c = first[i], second[i], third[i]
            while stop < count and first[stop] - a <= r3:
                stop += 1
            # Slices and 32-bit counters let the inner loop compile to vector instructions.
            firsts, seconds, thirds = first[i + 1 :], second[i + 1 :], third[i + 1 :]
            later_twos, later_threes = two[i + 1 :], three[i + 1 :]
            near = n0 = n1 = n2 = n3 = np.int32(0)
            for j in range((stop - i + lanes - 2) // lanes * lanes):
                gap = max(firsts[j] - a, abs(seconds[j] - b))
                longer = max(gap, abs(thirds[j] - c))
                later_twos[j] += gap <= r0
                later_threes[j] += longer <= r0
                near = np.int32(near + (gap <= r0))
                n0 = np.int32(n0 + (longer <= r0))
                n1 = np.int32(n1 + (longer <= r1))
                n2 = np.int32(n2 + (longer <= r2))
                n3 = np.int32(n3 + (longer <= r3))
            last = max(abs(x[-2] - a), abs(x[-1] - b)) <= r0  # has no third sample
            twos[row, -1] += last
            twos[row, i] += two[i] + near + last
            threes[row, i] += three[i] + n0
            pairs[row, 0] += n0
            pairs[row, 1] += n1
            pairs[row, 2] += n2
            pairs[row, 3] += n3
