"""pyRiemann's electrode selection (Barachant and Bonnet, 2011)."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from eegprism.channels.problem import Problem, Ranking
from eegprism.core.errors import InputError

_SHRINKAGE = 0.001


def band_covariances(windows: np.ndarray, sfreq: float, band: Sequence[float]) -> np.ndarray:
    """Of ``(window, channel, time)``. Without a band, slow drifts and blinks decide the ranking."""
    if band[1] >= sfreq / 2:
        raise InputError(f"band reaches {band[1]:g} Hz. Keep it below {sfreq / 2:g} Hz.")
    sections = signal.butter(4, band, "bandpass", fs=sfreq, output="sos")
    filtered = signal.sosfiltfilt(sections, np.nan_to_num(windows), padlen=windows.shape[-1] // 4)
    matrices = filtered @ filtered.swapaxes(1, 2) / windows.shape[-1]
    variance = np.einsum("wcc->w", matrices)[:, None, None] / windows.shape[1]
    return matrices + (_SHRINKAGE * variance + 1e-6) * np.eye(windows.shape[1])


def riemann(problem: Problem) -> Ranking:
    """Remove the channel whose loss leaves the classes' mean covariances furthest apart."""
    from pyriemann.channelselection import ElectrodeSelection

    assert problem.covariances is not None
    matrices, labels = problem.covariances()
    kept, dropped = list(problem.everything), []
    while len(kept) > 1:
        step = ElectrodeSelection(nelec=len(kept) - 1).fit(matrices, labels)
        dropped += [channel for place, channel in enumerate(kept) if place not in step.subelec_]
        kept = [kept[place] for place in step.subelec_]
        # The class means are all that later steps need, and are their own means.
        matrices = step.transform(step.covmeans_)
        labels = np.arange(len(matrices))
    return Ranking(problem.ranked([*kept, *dropped[::-1]]))
