"""Live answers beside offline ones, and their delay: ``python -m benchmarks.live DATA``.

``prism`` is trained on one fold of each task, and is played the files of that fold's test people.
The delay is timed on simulated signals of 32 channels at 500 Hz, with one thread.
"""

import argparse
import logging
import time
from pathlib import Path

import numpy as np
import pandas as pd

import eegprism
from benchmarks.real_tasks import TASKS
from eegprism.evaluation.plan import Plan
from eegprism.options.shared import Options
from eegprism.readers import ReadOptions, open_source
from eegprism.readers.datasets.seed_files import CHANNELS
from eegprism.runs.job import limited_threads
from eegprism.training.recipe import load_recipe

WAITS = (0, 0.5, 1)
MOST_WINDOWS = 500


def first_fold(data: object) -> tuple[eegprism.Model, set[str]]:
    experiment = Plan(data, Options()).experiment(load_recipe("prism"))
    fit = experiment.fit(experiment.splits[0])
    return fit.model, set(fit.predictions()["subject"])


def agreement(path: Path) -> str:
    model, people = first_fold(path)
    agrees = {wait: [] for wait in WAITS}
    for trial in open_source(path, ReadOptions()).trials():
        if trial.subject not in people or len(agrees[0]) >= MOST_WINDOWS:
            continue
        recording, offline = trial.recording, model.predict(trial.recording)
        for wait in WAITS:
            predictor = model.stream(recording.sfreq, recording.channels, wait=wait)
            live = pd.concat(filter(len, [predictor.push(recording.signal), predictor.finish()]))
            both = offline.merge(live, how="outer", on="start")
            agrees[wait] += list(both["predicted_x"] == both["predicted_y"])
    shares = ", ".join(f"wait {wait} s: {np.mean(each):.1%}" for wait, each in agrees.items())
    return f"{len(agrees[0])} windows; {shares}"


def delay() -> str:
    channels = CHANNELS.split()[:32]
    source = eegprism.Simulation(subjects=6, trials=4, channels=channels, planted=["F3"]).source()
    predictor, times = first_fold(source)[0].stream(500, channels), []
    signal = np.random.default_rng(0).normal(0, 10, (len(channels), 500 * 200))
    with limited_threads(1):
        for chunk in np.split(signal, signal.shape[1] // 20, axis=1):
            start = time.perf_counter()
            if len(predictor.push(chunk)):
                times.append(1000 * (time.perf_counter() - start))
    median, high = np.percentile(times, [50, 95])
    return f"the filter waits 1 s; computing takes {median:.0f} ms (95th percentile {high:.0f} ms)"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--tasks", nargs="*", default=["eegmat", "depression", "stress", "ssvep"])
    given = parser.parse_args()
    logging.getLogger("eegprism").setLevel(logging.ERROR)
    print(f"Delay: {delay()}", flush=True)
    for task in given.tasks:
        print(f"{task}: {agreement(given.data / TASKS[task][0])}", flush=True)
