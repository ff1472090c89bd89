"""Cleaning by MNE: ICA, the interpolation of bad channels, and the measure that rejects windows.

Each takes only the kept channels, so that nothing of a dropped one comes back.
"""

import warnings
from collections.abc import Collection, Sequence
from functools import lru_cache

import mne
import numpy as np
from scipy.stats import kurtosis

from eegprism.electrodes.scalp import degrees_apart, has_position, positions_3d

_EYE_DEGREES = 40
_EYE_KURTOSIS = 2
_MOST_COMPONENTS = 20
_HEAD_RADIUS = 0.09


def remove_artefacts(signal: np.ndarray, sites: Sequence[str], sfreq: float) -> np.ndarray:
    """Drop from ``(channel, time)`` what comes in bursts at the eyes, or looks like muscle."""
    finite = np.isfinite(signal).all(axis=0)
    if finite.sum() < 2 * sfreq or (rank := np.linalg.matrix_rank(signal[:, finite])) < 4:
        return signal
    with mne.use_log_level("error"), warnings.catch_warnings(action="ignore"):
        raw = _raw(signal[:, finite] * 1e-6, sites, sfreq)
        ica = mne.preprocessing.ICA(min(int(rank), _MOST_COMPONENTS), random_state=0).fit(raw)
        artefacts = set(ica.find_bads_muscle(raw, h_freq=min(45, sfreq / 2 - 1))[0])
        strongest = np.abs(ica.get_components()).argmax(axis=0)
        at_the_eyes = degrees_apart(sites, ["Fpz"])[strongest, 0] < _EYE_DEGREES
        spiky = kurtosis(ica.get_sources(raw).get_data(), axis=1) > _EYE_KURTOSIS
        artefacts |= set(np.flatnonzero(at_the_eyes & spiky).tolist())
        cleaned = signal.copy()
        cleaned[:, finite] = ica.apply(raw, exclude=sorted(artefacts)).get_data() * 1e6
    return cleaned


def rebuildable(channels: Sequence[str], sites: Sequence[str], bad: Collection[str]) -> np.ndarray:
    """Marks the ``bad`` channels whose place is known."""
    pairs = zip(channels, sites, strict=True)
    return np.array([name in bad and has_position(site) for name, site in pairs])


def rebuild(windows: np.ndarray, sites: Sequence[str], is_bad: np.ndarray) -> np.ndarray:
    """``(..., channel, time)`` with the bad channels interpolated. Without a donor they are 0."""
    is_donor = ~is_bad & np.array([has_position(site) for site in sites])
    weights = _spline_weights(*(tuple(np.array(sites)[each]) for each in (is_donor, is_bad)))
    rebuilt = windows.copy()
    rebuilt[..., is_bad, :] = weights @ windows[..., is_donor, :]
    return rebuilt


def peak_to_peak(windows: np.ndarray) -> np.ndarray:
    """The largest of each ``(window, channel, time)``'s channels. NaN padding is passed over."""
    spans = np.fmax.reduce(windows, axis=-1) - np.fmin.reduce(windows, axis=-1)
    return np.asarray(spans.max(axis=-1))


@lru_cache(maxsize=4096)
def _spline_weights(donors: tuple[str, ...], bad: tuple[str, ...]) -> np.ndarray:
    """``(bad, donor)``. Interpolation is linear, so MNE's answer to unit pulses is its matrix."""
    if not donors:
        return np.zeros((len(bad), 0), np.float32)
    with mne.use_log_level("error"), warnings.catch_warnings(action="ignore"):
        raw = _raw(np.eye(len(donors) + len(bad), len(donors)), [*donors, *bad], 1.0)
        raw.info["bads"] = raw.ch_names[len(donors) :]
        rebuilt = raw.interpolate_bads(origin=(0, 0, 0)).get_data()
    return np.asarray(rebuilt[len(donors) :], np.float32)


def _raw(volts: np.ndarray, sites: Sequence[str], sfreq: float) -> mne.io.RawArray:
    info = mne.create_info(len(sites), sfreq, "eeg")
    places = dict(zip(info["ch_names"], _HEAD_RADIUS * positions_3d(sites), strict=True))
    info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
    return mne.io.RawArray(volts, info)
