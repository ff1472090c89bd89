"""What the maps of differences mark in simulated studies: ``python -m benchmarks.differences``."""

import argparse

import eegprism
from benchmarks.studies import experiment, scratch
from eegprism.evaluation.findings.differences import find_differences
from eegprism.runs.job import limited_threads

DESIGNS = {
    "12 people, two classes": {"trials": 8},
    "12 people, five classes": {"trials": 10, "classes": 5},
    "24 people with one class each": {"subjects": 24, "trials": 4, "per_person": True},
    "2 people, 40 trials each": {"subjects": 2, "trials": 40},
}


def marks(**settings) -> tuple[set[tuple[str, str]], bool]:
    """The marked bands and electrodes, and whether the asymmetry is marked."""
    source = eegprism.Simulation(seconds=6, **settings).source()
    found = find_differences(experiment(source, "bandpower_svm").windows)
    marked = {(e["band"], e["channel"]) for e in found["effects"] if e["p_value"] < found["level"]}
    return marked, any(e["p_value"] < found["level"] for e in found["asymmetry"]["effects"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=20)
    seeds = range(100, 100 + parser.parse_args().studies)
    planted = {("beta", channel) for channel in eegprism.Simulation.planted}
    with scratch(), limited_threads(1):
        for name, design in DESIGNS.items():
            blank = sum(not any(marks(**design, effect=0, seed=seed)) for seed in seeds)
            found = [marks(**design, seed=seed)[0] for seed in seeds]
            whole = sum(planted <= pairs for pairs in found)
            stray = sum(any(band != "beta" for band, _ in pairs) for pairs in found)
            print(f"{name}: of {len(seeds)}, {blank} blank without an effect. With one, ", end="")
            print(
                f"{whole} mark all three planted electrodes, and {stray} another band", flush=True
            )
