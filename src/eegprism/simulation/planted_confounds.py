"""Flaws of design that the simulator can plant. Each gives a score without any effect of class."""

from collections.abc import Sequence

import numpy as np
import scipy.fft

from eegprism.electrodes.scalp import degrees_apart

KINDS = ("stimulus", "recording", "order", "setup", "artefacts")

OTHER_SETUP_SHARE = 0.85  # of the last class; one of the other people in ten has it too
OTHER_SETUP_GAIN = 2.0


def clip_rhythm(
    clip: int, seed: int, channels: Sequence[str], time: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """``(channel, time)``: the clip's own frequency and place, the same in everyone."""
    clip_rng = np.random.default_rng([seed, clip, 1])
    pattern = np.exp(-degrees_apart(channels, [clip_rng.choice(channels)]) / 25)
    return 14 * pattern * np.sin(2 * np.pi * (clip_rng.uniform(5, 28) * time + rng.random()))


def drift(
    progress: float, channels: Sequence[str], time: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Drowsiness: theta over the crown that grows through the session."""
    pattern = np.exp(-degrees_apart(channels, ["Cz"]) / 50)
    return 20 * progress * pattern * _band_noise(1, time, 4, 8, rng)


def muscle(channels: Sequence[str], time: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Broadband bursts at both temples, about one a second."""
    pattern = np.exp(-degrees_apart(channels, ["T7", "T8"]) / 20)
    onsets = rng.uniform(0, time[-1], 1 + rng.poisson(time[-1]))
    envelope = np.exp(-(((time - onsets[:, None]) / 0.25) ** 2)).max(axis=0)
    return 25 * pattern @ (envelope * _band_noise(2, time, 12, np.inf, rng))


def _band_noise(
    count: int, time: np.ndarray, low: float, high: float, rng: np.random.Generator
) -> np.ndarray:
    hertz = scipy.fft.rfftfreq(len(time), time[1])
    spectra = scipy.fft.rfft(rng.standard_normal((count, len(time))))
    noise = scipy.fft.irfft(spectra * ((hertz >= low) & (hertz <= high)), len(time))
    return np.asarray(noise / noise.std())
