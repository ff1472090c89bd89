"""Simulated studies whose effect lies where a cap has little power, or in one narrow rhythm."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
import scipy.fft

from benchmarks.studies import CHANNELS_62
from eegprism import Simulation
from eegprism.data.preprocessing import Preprocessing, filter_and_resample
from eegprism.electrodes.scalp import normalise_name
from eegprism.readers.trial import Recording, Source, Trial

RATE = 128
BROAD = (1, 45)
_DIRECTIONS = 3
_GAIN_SPREAD = 0.05  # of a channel's log gain between people


def cap(channels: int) -> tuple[str, ...]:
    """SEED's 62 electrodes, and beyond those others of the 10-05 system."""
    dense = mne.channels.make_standard_montage("spherical_1005").ch_names
    return (*CHANNELS_62, *[name for name in dense if name.endswith("h")][::2])[:channels]


def head_model(channels: int, **design) -> Source:
    return Simulation(channels=cap(channels), planted=("Fz",), effect=0.0, **design).source()


def real_cap(folder: Path, subjects: int, trials: int, seconds: int, seed: int) -> Source:
    """People made from the recordings in ``folder``, each with new phases and gains.

    All channels get the same new phases, which keeps the real cross-spectra.
    """
    raws = [mne.io.read_raw(path, verbose="error") for path in sorted(folder.glob("*.edf"))]
    channels = tuple(normalise_name(name.strip(".")) for name in raws[0].ch_names)
    signals = [
        filter_and_resample(1e6 * raw.get_data(), raw.info["sfreq"], Preprocessing(RATE))
        for raw in raws
    ]

    def made() -> Iterator[Trial]:
        rng = np.random.default_rng(seed)
        for person in range(subjects):
            spectrum = scipy.fft.rfft(signals[person % len(signals)])
            gains = np.exp(_GAIN_SPREAD * rng.standard_normal((len(channels), 1)))
            for trial in range(trials):
                phases = np.exp(2j * np.pi * rng.random(spectrum.shape[1]))
                signal = gains * scipy.fft.irfft(spectrum * phases)[:, : seconds * RATE]
                recording = Recording(signal.astype(np.float32), channels, RATE)
                label = ("negative", "positive")[trial % 2]
                yield Trial(recording, f"s{person}", "1", str(trial), label, f"{person}, {trial}")

    return Source("simulated", "people made from a real cap", (), made)


def with_weak_sources(source: Source, size: float, band=BROAD, seed: int = 0) -> Source:
    """The second class gets sources along three of the weaker half of the cap's directions.

    ``size`` is their amplitude, as a share of what those directions hold in ``band`` already.
    """
    trials, rng = list(source.trials()), np.random.default_rng(seed)
    in_band = np.hstack([_filtered(trial.recording.signal, band) for trial in trials])
    powers, directions = np.linalg.eigh(np.cov(in_band))
    chosen = rng.choice(np.arange(1, len(powers) // 2), _DIRECTIONS, replace=False)
    patterns = size * directions[:, chosen] * np.sqrt(powers[chosen])

    def added(trial: Trial) -> np.ndarray:
        noise = _filtered(rng.standard_normal((_DIRECTIONS, trial.recording.signal.shape[1])), band)
        return (trial.label == "positive") * patterns @ (noise / noise.std())

    return _holding(source, [(trial, trial.recording.signal + added(trial)) for trial in trials])


def with_line(source: Source, microvolts: float, seed: int = 0) -> Source:
    """A steady rhythm at 26 Hz in one class and at 28 Hz in the other, on each person's pattern."""
    rng, patterns, changed = np.random.default_rng(seed), {}, []
    for trial in source.trials():
        channels, samples = trial.recording.signal.shape
        pattern = patterns.setdefault(trial.subject, 1 + 0.7 * rng.standard_normal((channels, 1)))
        cycles = (26 + 2 * (trial.label == "positive")) * np.arange(samples) / RATE + rng.random()
        line = microvolts * pattern * np.sin(2 * np.pi * cycles)
        changed.append((trial, trial.recording.signal + line))
    return _holding(source, changed)


def rank_deficient(source: Source, seed: int = 0) -> Source:
    """An average reference. Each person also loses three components and two channels."""
    rng, operators, changed = np.random.default_rng(seed), {}, []
    for trial in source.trials():
        signal = trial.recording.signal
        if trial.subject not in operators:
            count, strongest = len(signal), np.linalg.eigh(np.cov(signal))[1][:, -3:]
            rebuilding, bad = np.eye(count), rng.choice(np.arange(1, count - 1), 2, replace=False)
            rebuilding[bad] = (rebuilding[bad - 1] + rebuilding[bad + 1]) / 2
            cleaning = np.eye(count) - strongest @ strongest.T
            operators[trial.subject] = (np.eye(count) - 1 / count) @ rebuilding @ cleaning
        changed.append((trial, operators[trial.subject] @ signal))
    return _holding(source, changed)


def _filtered(signal: np.ndarray, band: tuple[float, float]) -> np.ndarray:
    hertz = scipy.fft.rfftfreq(signal.shape[1], 1 / RATE)
    inside = (hertz >= band[0]) & (hertz <= band[1])
    return scipy.fft.irfft(scipy.fft.rfft(signal) * inside, signal.shape[1])


def _holding(source: Source, signals: list[tuple[Trial, np.ndarray]]) -> Source:
    trials = [
        replace(trial, recording=replace(trial.recording, signal=signal.astype(np.float32)))
        for trial, signal in signals
    ]
    return replace(source, trials=lambda: iter(trials))
