"""Channel reduction against a planted truth: ``python -m benchmarks.channels PART [EEGMAT]``."""

import argparse
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import signal, stats

import eegprism
from benchmarks.studies import CHANNELS_32, CHANNELS_62, experiment, scratch
from eegprism.channels.ranking import rank_fold
from eegprism.channels.scorers import make_scorer
from eegprism.channels.selection import Selection
from eegprism.electrodes.scalp import degrees_apart
from eegprism.readers import ReadOptions, Source, open_source
from eegprism.runs.job import limited_threads
from eegprism.stats.scores import balanced_accuracy
from eegprism.training.folds import FINAL

METHODS = {
    "backward": ("band_shape_lr", "features"),
    "forward": ("band_shape_lr", "features"),
    "exhaustive": ("band_shape_lr", "features"),
    "vafaei": ("band_shape_lr", "features"),
    "mutual_information": ("band_shape_lr", "features"),
    "riemann": ("band_shape_lr", "features"),
    "gumbel": ("band_shape_lr", "features"),
    "shap": ("prism", "network"),
}


def simulated(seed: int, apart: float = 25) -> tuple[Source, set[str]]:
    """Sources closer than ``apart`` degrees overlap on the scalp, and are not complementary."""
    rng = np.random.default_rng(seed)
    while True:
        planted = tuple(rng.choice(CHANNELS_32, 3, replace=False).tolist())
        if degrees_apart(planted, planted)[np.triu_indices(3, 1)].min() >= apart:
            study = eegprism.Simulation(channels=CHANNELS_32, planted=planted, seed=seed)
            return study.source(), set(planted)


def on_resting_eeg(eegmat: Path) -> Callable[[int], tuple[Source, set[str]]]:
    """Each minute at rest is cut into six trials, and a rhythm is added under three electrodes.

    As in the simulator it lies at 14 to 22 Hz, is about 7 microvolts, and varies between trials.
    """
    resting = [t for t in open_source(eegmat, ReadOptions()).trials() if t.label == "rest"]
    channels, sfreq = resting[0].recording.channels, resting[0].recording.sfreq
    band = signal.butter(4, (14, 22), "bandpass", fs=sfreq, output="sos")

    def study(seed: int) -> tuple[Source, set[str]]:
        rng = np.random.default_rng(seed)
        planted, trials, people, labels = rng.choice(len(channels), 3, replace=False), [], [], []
        for trial in resting:
            parts = np.split(trial.recording.signal.copy(), 6, axis=1)
            for part, label in zip(parts, rng.permutation(6) % 2, strict=True):
                rhythm = signal.sosfilt(band, rng.standard_normal((3, part.shape[1])))
                size = 0.35 * ((label + np.arange(3)) % 2 - 0.5) + 0.22 * rng.standard_normal(3)
                part[planted] += 7 * np.exp(size)[:, None] * rhythm / rhythm.std()
                trials.append(part)
                people.append(trial.subject)
                labels.append(str(label))
        names = {"subjects": people, "labels": labels}
        source = eegprism.from_arrays(trials, sfreq=sfreq, channels=channels, **names)
        return source, {channels[index] for index in planted}

    return study


def recovery(
    make: Callable[[int], tuple[Source, set[str]]],
    methods: list[str],
    studies: int = 20,
):
    """How often a method's best three are the planted three, and its time for one choice."""
    found, exact, seconds = (dict.fromkeys(methods, 0) for _ in range(3))
    for seed in range(2000, 2000 + studies):
        source, planted = make(seed)
        made = {name: experiment(source, name) for name in {METHODS[m][0] for m in methods}}
        for method in methods:
            recipe, scorer = METHODS[method]
            selection = Selection(method=method, scorer=scorer, keep=3)
            final, start = made[recipe].folds[FINAL], time.perf_counter()
            chosen = rank_fold(made[recipe], final, selection)["chosen"]
            seconds[method] += time.perf_counter() - start
            found[method] += set(chosen) == planted
            if method == "backward":
                free = rank_fold(made[recipe], final, replace(selection, keep=None))
                exact[method] += set(free["chosen"]) == planted
    for method in methods:
        print(f"{method}: {found[method]} of {studies}, {seconds[method] / studies:.2f} s each")
    print(f"Without --keep, backward recommends exactly the three in {exact['backward']}")


def masking() -> None:
    """Whether masked scores order subsets as retraining does, on test people."""
    rng = np.random.default_rng(0)
    source = eegprism.Simulation(subjects=18, effect=0.5, seed=7).source()
    subsets = [tuple(sorted(rng.permutation(19)[:size])) for size in (2, 3, 4, 6, 9) * 5]
    for recipe in ("prism", "wavelet_map_cnn", "rpsd_cnn"):
        made = experiment(source, recipe, {"data.folds": 3})
        split = made.splits[0]
        scorer, true = make_scorer(made, split, "network")[0], made.windows.labels[split.test]
        masked = [balanced_accuracy(true, scorer.predict(subset)) for subset in subsets]
        retrained = [balanced_accuracy(true, scorer.predict_finalist(subset)) for subset in subsets]
        rho, gap = stats.spearmanr(masked, retrained)[0], np.mean(retrained) - np.mean(masked)
        print(
            f"{recipe}: Spearman {rho:.2f} over {len(subsets)} subsets; retraining adds {gap:.3f}"
        )


def speed(folder: Path) -> None:
    study = eegprism.Simulation(subjects=20, trials=20, seconds=52, channels=CHANNELS_62)
    start = time.perf_counter()
    results = eegprism.select(study.source(), out=folder / "run", jobs=None)
    print(
        f"{results['data']['windows']} windows of 62 channels: {time.perf_counter() - start:.0f} s"
    )
    print("Recommended:", results["channels"]["recommended"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["methods", "anywhere", "resting", "masking", "speed"])
    parser.add_argument("eegmat", nargs="?", type=Path)
    arguments = parser.parse_args()
    with scratch() as temporary, limited_threads(1):
        if arguments.part == "methods":
            recovery(simulated, list(METHODS))
        elif arguments.part == "anywhere":
            quick = ["backward", "forward", "mutual_information"]
            recovery(lambda seed: simulated(seed, apart=0), quick, studies=100)
        elif arguments.part == "resting":
            recovery(on_resting_eeg(arguments.eegmat), ["backward"])
        elif arguments.part == "masking":
            masking()
        else:
            speed(temporary)
