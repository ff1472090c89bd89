"""Studies with a known truth, made by adding an effect and a flaw to resting EEG.

The background is simulated or real. What is added to it is always simulated.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import scipy.fft
from scipy.signal import resample_poly

import eegprism
from eegprism.electrodes.scalp import degrees_apart, positions_3d
from eegprism.readers import ReadOptions, open_source
from eegprism.simulation import planted_confounds

SFREQ = 128
CHANNELS = eegprism.Simulation().channels
INNER = ("F3", "Fz", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4")
SEED_ORDER = (2, 1, 0, 0, 1, 2, 0, 1, 2, 2, 1, 0, 1, 2, 0)


@dataclass(frozen=True)
class Design:
    """``labels``, ``clips`` and ``sites`` are ``(person, position)``."""

    labels: np.ndarray
    clips: np.ndarray | None = None
    sites: np.ndarray | None = None
    protocol: str = "cross-subject"
    has_order: bool = True
    channels: tuple[str, ...] = CHANNELS


def seed_design(rng, **changes):
    """15 people see the same 15 clips, of three classes, in the same order."""
    return Design(np.tile(SEED_ORDER, (15, 1)), np.tile(np.arange(15), (15, 1)), **changes)


def deap_design(rng, **changes):
    """16 people see 20 clips in their own order. They mostly agree on the ratings."""
    clips = np.array([rng.permutation(20) for _ in range(16)])
    ratings = np.linspace(-2, 2, 20)[clips] + rng.normal(0, 0.7, (16, 1))
    return Design((ratings + rng.normal(0, 0.7, clips.shape) > 0).astype(int), clips, **changes)


def block_design(rng, orders=("ABAB", "BABA", "ABBA", "BAAB"), pieces=3, **changes):
    """20 people do two tasks in blocks, each of which is cut into trials."""
    labels = [[task == "B" for task in orders[person % len(orders)]] for person in range(20)]
    return Design(np.repeat(labels, pieces, axis=1).astype(int), **changes)


def patient_design(rng, agreement=0.5, sites=4, **changes):
    """36 people with one label each. ``agreement`` is the share at a site of their own class."""
    labels = np.arange(36) % 2
    side = np.where(rng.permutation(36) < agreement * 36, labels, 1 - labels)
    codes = 1 + side + 2 * (np.arange(36) // 2 % (sites // 2))
    return Design(
        np.repeat(labels[:, None], 4, 1), sites=np.repeat(codes[:, None], 4, 1), **changes
    )


@dataclass(frozen=True)
class Trial:
    """What a flaw may depend on. ``study`` is the seed of the study."""

    study: int
    person: int
    position: int
    length: int
    label: int
    is_last_class: bool
    block: int
    clip: int
    site: int
    time: np.ndarray
    rng: np.random.Generator

    def noise(self, low, high, count=1):
        hertz = scipy.fft.rfftfreq(len(self.time), 1 / SFREQ)
        spectra = scipy.fft.rfft(self.rng.standard_normal((count, len(self.time))))
        noise = scipy.fft.irfft(spectra * ((hertz >= low) & (hertz <= high)), len(self.time))
        return noise / noise.std()


def spot(site, width=25):
    return np.exp(-degrees_apart(CHANNELS, [site]) / width)


def beta_effect(trial):
    return 4 * spot(("C3", "P4", "Fz")[trial.label]) * trial.noise(14, 22)


def gamma_effect(trial):
    return 2.5 * spot(("Cz", "Pz", "Fz")[trial.label]) * trial.noise(32, 44)


def clips(trial):
    return planted_confounds.clip_rhythm(trial.clip, trial.study, CHANNELS, trial.time, trial.rng)


def drift(trial):
    return planted_confounds.drift(trial.position / trial.length, CHANNELS, trial.time, trial.rng)


def settling(trial):
    """Alpha that dies away after the first trial."""
    return 25 * 0.3**trial.position * spot("Pz", 50) * trial.noise(8, 12)


def stretches(trial):
    """Each block of each person has a rhythm of its own."""
    identity = 1000 * trial.person + trial.block
    return planted_confounds.clip_rhythm(identity, trial.study, CHANNELS, trial.time, trial.rng)


def sites(trial):
    return planted_confounds.clip_rhythm(trial.site, trial.study, CHANNELS, trial.time, trial.rng)


def temples(trial):
    return trial.is_last_class * planted_confounds.muscle(CHANNELS, trial.time, trial.rng)


def jaw(trial):
    """Steady, wide, and down to the lowest frequencies."""
    patterns = np.hstack([spot(site, 45) for site in ("FT7", "FT8")])
    return (
        trial.is_last_class * 20 * patterns @ (trial.noise(20, 64, 2) + trial.noise(2, 20, 2) / 2)
    )


def saccades(trial):
    """The gaze jumps sideways about twice a second."""
    jumps = np.cumsum(trial.rng.random(len(trial.time)) < 2 / SFREQ)
    gaze = trial.rng.standard_normal(jumps[-1] + 1)[jumps]
    return trial.is_last_class * 120 * positions_3d(CHANNELS)[:, :1] * spot("Fpz", 40) * gaze


@cache
def real_backgrounds(folder: Path) -> list[np.ndarray]:
    """eegmat's minute of rest, for each of its 36 people."""
    recordings = [
        t.recording for t in open_source(folder, ReadOptions()).trials() if t.label == "rest"
    ]
    return [
        resample_poly(r.signal[[r.channels.index(c) for c in CHANNELS]], SFREQ, round(r.sfreq), -1)
        for r in recordings
    ]


@cache
def simulated_backgrounds() -> list[np.ndarray]:
    trials = eegprism.Simulation(subjects=60, trials=20, seconds=3, effect=0).source().trials()
    signals = np.array([trial.recording.signal for trial in trials]).reshape(60, 20, 19, -1)
    return [np.hstack(person) for person in signals]


def make_study(design, backgrounds, additions, seed):
    """``additions`` pairs a function of a ``Trial`` with its strength. Trials last 3 s."""
    rng, (people, length), samples = np.random.default_rng(seed), design.labels.shape, 3 * SFREQ
    signals = []
    for person, chosen in enumerate(rng.permutation(len(backgrounds))[:people]):
        labels = design.labels[person]
        blocks = np.cumsum(np.diff(labels, prepend=-1) != 0)
        # In random order, so that the background's own drift plants nothing.
        for position, piece in enumerate(rng.permutation(20)[:length]):
            clip, site = (
                0 if t is None else t[person, position] for t in (design.clips, design.sites)
            )
            place = (seed, person, position, length)
            label = (labels[position], labels[position] == design.labels.max())
            trial = Trial(
                *place, *label, blocks[position], clip, site, np.arange(samples) / SFREQ, rng
            )
            signal = backgrounds[chosen][:, piece * samples : (piece + 1) * samples]
            signal = signal + sum(strength * add(trial) for add, strength in additions)
            signals.append(signal[[CHANNELS.index(name) for name in design.channels]])
    subjects, positions = np.indices(design.labels.shape).reshape(2, -1)
    return eegprism.from_arrays(
        signals,
        sfreq=SFREQ,
        channels=design.channels,
        subjects=subjects,
        labels=design.labels.ravel(),
        order=positions if design.has_order else None,
        stimuli=None if design.clips is None else design.clips.ravel(),
        covariates=None if design.sites is None else {"site": design.sites.ravel()},
    )
