"""PCA and kernel PCA of ``(window, channel, feature)``, each channel by itself."""

import numpy as np
import torch
from sklearn.decomposition import PCA, KernelPCA
from torch import Tensor

from eegprism.classifiers.estimators import Arrays, State, as_state, squared_distances
from eegprism.core.steps import record_step
from eegprism.data.pipeline import subsample

_MOST_FOR_PCA = 20_000
_MOST_FOR_KERNEL = 2_000


def fit_reduction(x: np.ndarray, components: int, kernel: bool) -> State:
    most = _MOST_FOR_KERNEL if kernel else _MOST_FOR_PCA
    x = x[subsample(np.arange(len(x)), most, "fitting the PCA")]
    components = min(components, len(x), x.shape[-1])
    record_step({"name": "kernel pca" if kernel else "pca", "size": components})
    fit = _fit_kernel_pca if kernel else _fit_pca
    with np.errstate(invalid="ignore"):  # a constant channel explains 0 of 0
        channels = [fit(values, components) for values in x.swapaxes(0, 1)]
    return as_state({name: np.stack([each[name] for each in channels]) for name in channels[0]})


def reduce(state: State, x: Tensor) -> Tensor:
    if not state:
        return x
    x = x.transpose(0, 1)
    if "points" in state:
        parts = zip(x, state["points"], state["gamma"], strict=True)
        x = torch.stack([(-gamma * squared_distances(new, old)).exp() for new, old, gamma in parts])
    return ((x - state["mean"][:, None]) @ state["axes"]).transpose(0, 1)


def _fit_pca(x: np.ndarray, components: int) -> Arrays:
    pca = PCA(components, random_state=0).fit(x.astype(np.float64))
    return {"mean": pca.mean_, "axes": pca.components_.T}


def _fit_kernel_pca(x: np.ndarray, components: int) -> Arrays:
    gamma = 1 / (2 * float(x.var(axis=0).sum()) or 1.0)
    points = torch.from_numpy(x).double()
    kernel = (-gamma * squared_distances(points, points)).exp().numpy()
    pca = KernelPCA(components, kernel="precomputed", random_state=0).fit(kernel)
    lengths = np.where(pca.eigenvalues_ > 1e-9, pca.eigenvalues_, np.inf) ** 0.5
    # The axes sum to zero, so centring a new row needs only the training rows' mean.
    axes = pca.eigenvectors_ / lengths
    return {"points": x, "gamma": np.array(gamma), "mean": kernel.mean(axis=0), "axes": axes}
