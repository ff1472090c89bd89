"""Counts of close pairs among a signal's delay vectors, by the largest difference.

Both functions take ``(signal, time)`` and ``(signal, 4)`` radii. They return, for each vector of
two and of three samples, how many lie within the first radius (itself included), and for each
radius how many distinct pairs of three-sample vectors do.
"""

import numpy as np
import torch
from torch import Tensor

from eegprism.render.compiled import run_compiled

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
    count, samples = signals.shape
    twos, threes = (torch.ones(count, samples - n, dtype=torch.int32) for n in (1, 2))
    pairs = torch.zeros(count, 4, dtype=torch.int64)
    run_compiled(_count, signals, radii, twos, threes, pairs)
    return twos, threes, pairs


def _count(
    signals: np.ndarray, radii: np.ndarray, twos: np.ndarray, threes: np.ndarray, pairs: np.ndarray
) -> None:
    samples = signals.shape[1]
    for row in range(len(signals)):
        x = signals[row]
        r0, r1, r2, r3 = radii[row]
        for i in range(samples - 2):
            a, b, c = x[i], x[i + 1], x[i + 2]
            # Slices and 32-bit counters let the inner loop compile to vector instructions.
            later, two, three = x[i + 1 :], twos[row, i + 1 :], threes[row, i + 1 :]
            near = n0 = n1 = n2 = n3 = np.int32(0)
            for j in range(samples - 3 - i):
                gap = max(abs(later[j] - a), abs(later[j + 1] - b))
                longer = max(gap, abs(later[j + 2] - c))
                two[j] += gap <= r0
                three[j] += longer <= r0
                near = np.int32(near + (gap <= r0))
                n0 = np.int32(n0 + (longer <= r0))
                n1 = np.int32(n1 + (longer <= r1))
                n2 = np.int32(n2 + (longer <= r2))
                n3 = np.int32(n3 + (longer <= r3))
            last = max(abs(x[-2] - a), abs(x[-1] - b)) <= r0  # has no third sample
            twos[row, -1] += last
            twos[row, i] += near + last
            threes[row, i] += n0
            pairs[row, 0] += n0
            pairs[row, 1] += n1
            pairs[row, 2] += n2
            pairs[row, 3] += n3
