"""Mutual information with the label, less a penalty for redundancy."""

import numpy as np
from scipy.stats import rankdata
from sklearn.metrics import mutual_info_score

from eegprism.channels.problem import Problem, Ranking

_BINS = 8


def mutual_information(problem: Problem) -> Ranking:
    """Each channel is its most telling mixture of features, cut into equally full bins.

    Its information is discounted by the share of variance that a chosen channel explains.
    """
    features, labels = problem.features(), problem.labels
    summaries = np.array([_most_telling(values, labels) for values in features.swapaxes(0, 1)])
    ranks = rankdata(summaries, axis=1, method="min") - 1
    relevance = np.array([mutual_info_score(labels, rank * _BINS // len(labels)) for rank in ranks])
    # Within classes, so that two channels are not redundant merely for both following the label.
    for label in np.unique(labels):
        summaries[:, labels == label] -= summaries[:, labels == label].mean(axis=1, keepdims=True)
    summaries /= np.linalg.norm(summaries, axis=1, keepdims=True) + 1e-12
    shared = (summaries @ summaries.T) ** 2
    chosen = list(problem.required)
    while len(chosen) < len(relevance):
        worth = relevance * (1 - shared[chosen].max(axis=0, initial=0))
        worth[chosen] = -np.inf
        chosen.append(int(worth.argmax()))
    return Ranking(chosen, importance=relevance.tolist())


def _most_telling(values: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The projection that best predicts the classes by least squares."""
    centred = values.astype(np.float64) - values.mean(axis=0)
    fitted = centred @ np.linalg.lstsq(centred, np.eye(labels.max() + 1)[labels])[0]
    return np.linalg.svd(fitted, full_matrices=False)[0][:, 0] * fitted.any()
