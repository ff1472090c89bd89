"""A Gumbel-softmax selection layer learned with a network (Strypsteen and Bertrand, 2021)."""

from typing import Any

import torch
from scipy.optimize import linear_sum_assignment
from torch import Tensor, nn
from torch.nn.functional import cross_entropy, gumbel_softmax

from eegprism.channels.problem import Problem, Ranking, Subset
from eegprism.stats.scores import balanced_weights

_SIZES = (1, 2, 3, 4, 6, 8, 12, 16)
_STEPS = 400
_BATCH = 128
_HIDDEN = 32


def gumbel(problem: Problem) -> Ranking:
    """One layer and one small network per size, on each channel's features."""
    features = torch.tensor(problem.features())
    features = (features - features.mean(0)) / (features.std(0) + 1e-6)
    wanted = sorted({*_SIZES, problem.keep or 1})
    sizes = [size for size in wanted if len(problem.required) < size < problem.scorer.count]
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(problem.seed)
        return Ranking.from_subsets(
            problem, {size: _learn(problem, features, size) for size in sizes}
        )


def _learn(problem: Problem, features: Tensor, size: int) -> Subset:
    optional = [channel for channel in problem.everything if channel not in problem.required]
    fixed, free = features[:, list(problem.required)], features[:, optional]
    labels = torch.tensor(problem.labels)
    weights = torch.tensor(balanced_weights(problem.labels))
    logits = nn.Parameter(0.01 * torch.randn(size - len(problem.required), len(optional)))
    network = nn.Sequential(
        nn.Flatten(),
        nn.Linear(size * features.shape[2], _HIDDEN),
        nn.GELU(),
        nn.Linear(_HIDDEN, int(labels.max()) + 1),
    )
    # The decay keeps a selector undecided until some channel earns its choice.
    selectors: dict[str, Any] = {"params": [logits], "lr": 0.1, "weight_decay": 1e-3}
    optimiser = torch.optim.Adam([selectors, {"params": network.parameters()}], 0.005, fused=True)
    for step, rows in enumerate(weights.multinomial(_STEPS * _BATCH, True).view(_STEPS, -1)):
        progress = step / _STEPS
        choice = gumbel_softmax(logits.expand(_BATCH, -1, -1), tau=3 * 0.05**progress)
        loss = cross_entropy(
            network(torch.cat([fixed[rows], choice @ free[rows]], 1)), labels[rows]
        )
        # The share that one channel may take of all the selectors falls from 3 to about 1.
        duplicates = (logits.softmax(1).sum(0) - 3 * (1.1 / 3) ** progress).relu().sum()
        optimiser.zero_grad()
        (loss + 0.1 * duplicates).backward()
        optimiser.step()
    # The penalty only discourages a channel being picked twice; the assignment rules it out.
    picks = linear_sum_assignment(logits.detach().log_softmax(1).numpy(), maximize=True)[1]
    return (*problem.required, *(optional[pick] for pick in picks))
