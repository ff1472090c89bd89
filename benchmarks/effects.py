"""Simulated studies whose classes differ in power, in coupling between sites, or in waveform.

Each adds rhythms at two sites to a study that has no effect, and gives each person's channels
gains of their own.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import scipy.fft

from eegprism import Simulation
from eegprism.electrodes.scalp import degrees_apart
from eegprism.readers.trial import Source, Trial

# From a class, the samples, the rate and a generator to one unit-size rhythm for each of two sites.
Rhythms = Callable[[int, int, float, np.random.Generator], np.ndarray]

_MICROVOLTS = 7.0
_REACH_DEGREES = 25.0
_GAIN_SPREAD = 0.15  # of a channel's log gain between people


def lagged_coupling(label: int, samples: int, sfreq: float, rng: np.random.Generator) -> np.ndarray:
    """In the second class, one site's beta partly follows the other's by a quarter of a cycle."""
    leader, independent = _analytic_noise(2, (14, 22), samples, sfreq, rng)
    return _coupled(leader, 1j * leader, independent, label, rng)


def instant_coupling(
    label: int, samples: int, sfreq: float, rng: np.random.Generator
) -> np.ndarray:
    """In the second class, the two sites partly share their theta."""
    leader, independent = _analytic_noise(2, (4, 8), samples, sfreq, rng)
    return _coupled(leader, leader, independent, label, rng)


def sharp_peaks(label: int, samples: int, sfreq: float, rng: np.random.Generator) -> np.ndarray:
    """A harmonic sharpens a rhythm's peaks in one class, and its troughs in the other."""
    rhythms = _analytic_noise(2, (6, 9), samples, sfreq, rng)
    phase = np.pi * label + 0.7 * rng.standard_normal()
    harmonics = rhythms**2 / np.abs(rhythms) * np.exp(1j * phase)
    return (rhythms + 0.6 * harmonics).real


def bursts(label: int, samples: int, sfreq: float, rng: np.random.Generator) -> np.ndarray:
    """Beta is steady in one class, and comes in bursts in the other."""
    rhythms = _analytic_noise(2, (14, 26), samples, sfreq, rng).real
    envelopes = np.exp(0.6 * label * _analytic_noise(2, (0.5, 2), samples, sfreq, rng).real)
    return rhythms * envelopes / np.sqrt(np.mean(envelopes**2, axis=1, keepdims=True))


def either_way(label: int, samples: int, sfreq: float, rng: np.random.Generator) -> np.ndarray:
    """In the second class, beta is either weaker or stronger, as with two kinds of patient."""
    size = np.exp(0.7 * label * rng.choice([-1, 1]) + 0.1 * rng.standard_normal())
    return size * _analytic_noise(2, (14, 22), samples, sfreq, rng).real


def interaction(
    step: float, label: int, samples: int, sfreq: float, rng: np.random.Generator
) -> np.ndarray:
    """Beta is strong or weak: alike at the two sites in one class, and opposed in the other."""
    sizes = np.exp(step * rng.choice([-1, 1]) * np.array([[1], [1 - 2 * label]]))
    return sizes * _analytic_noise(2, (14, 26), samples, sfreq, rng).real


def with_rhythms(study: Simulation, rhythms: Rhythms) -> Source:
    """``study`` without its own effect, and with ``rhythms`` at its first two planted sites."""
    source = replace(study, effect=0.0).source()
    spread = np.exp(-((degrees_apart(study.channels, study.planted[:2]) / _REACH_DEGREES) ** 2))

    def trials() -> Iterator[Trial]:
        rng, gains = np.random.default_rng(study.seed), {}
        for trial in source.trials():
            recording = trial.recording
            channels, samples = recording.signal.shape
            added = spread @ rhythms(int(trial.label == "positive"), samples, study.sfreq, rng)
            drawn = np.exp(_GAIN_SPREAD * rng.standard_normal((channels, 1)))
            signal = gains.setdefault(trial.subject, drawn) * (
                recording.signal + _MICROVOLTS * added
            )
            yield replace(trial, recording=replace(recording, signal=signal.astype(np.float32)))

    return replace(source, trials=trials)


def _coupled(
    leader: np.ndarray,
    copy: np.ndarray,
    independent: np.ndarray,
    label: int,
    rng: np.random.Generator,
) -> np.ndarray:
    coherence = 0.7 * label + rng.uniform(-0.2, 0.2)
    return np.stack([leader, coherence * copy + np.sqrt(1 - coherence**2) * independent]).real


def _analytic_noise(
    count: int, band: tuple[float, float], samples: int, sfreq: float, rng: np.random.Generator
) -> np.ndarray:
    """Complex ``(count, samples)`` noise in a band, whose real part has unit variance."""
    hertz = scipy.fft.fftfreq(samples, 1 / sfreq)
    white = rng.standard_normal((count, samples))
    signals = scipy.fft.ifft(scipy.fft.fft(white) * ((hertz >= band[0]) & (hertz <= band[1])))
    return signals / signals.real.std(axis=1, keepdims=True)
