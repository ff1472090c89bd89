"""Removal of eye and muscle artefacts from one trial by ICA."""

import warnings
from collections.abc import Sequence

import mne
import numpy as np
from scipy.stats import kurtosis

from eegprism.electrodes.scalp import degrees_apart, positions_3d

_EYE_DEGREES = 40
_EYE_KURTOSIS = 2
_MOST_COMPONENTS = 20


def remove_artefacts(signal: np.ndarray, channels: Sequence[str], sfreq: float) -> np.ndarray:
    """Drop from ``(channel, time)`` what comes in bursts at the eyes, or looks like muscle."""
    finite = np.isfinite(signal).all(axis=0)
    if finite.sum() < 2 * sfreq or (rank := np.linalg.matrix_rank(signal[:, finite])) < 4:
        return signal
    with mne.use_log_level("error"), warnings.catch_warnings(action="ignore"):
        info = mne.create_info(list(channels), sfreq, "eeg")
        places = dict(zip(channels, 0.09 * positions_3d(channels), strict=True))
        info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
        raw = mne.io.RawArray(signal[:, finite] * 1e-6, info)
        ica = mne.preprocessing.ICA(min(int(rank), _MOST_COMPONENTS), random_state=0).fit(raw)
        artefacts = set(ica.find_bads_muscle(raw, h_freq=min(45, sfreq / 2 - 1))[0])
        strongest = np.abs(ica.get_components()).argmax(axis=0)
        at_the_eyes = degrees_apart(channels, ["Fpz"])[strongest, 0] < _EYE_DEGREES
        spiky = kurtosis(ica.get_sources(raw).get_data(), axis=1) > _EYE_KURTOSIS
        artefacts |= set(np.flatnonzero(at_the_eyes & spiky).tolist())
        cleaned = signal.copy()
        cleaned[:, finite] = ica.apply(raw, exclude=sorted(artefacts)).get_data() * 1e6
    return cleaned
