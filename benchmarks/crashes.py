"""Kills a study at 20 random moments, on POSIX: ``python -m benchmarks.crashes``.

After each kill, every file under its final name must open. In the end the results must equal those
of a study that was left alone.
"""

import json
import os
import random
import signal
import subprocess
import sys
import time
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import yaml

import eegprism
from benchmarks.studies import scratch

KILLS = 20
READERS = {
    ".json": lambda path: json.loads(path.read_bytes()),
    ".yaml": lambda path: yaml.safe_load(path.read_bytes())["versions"],
    ".csv": pd.read_csv,
    ".parquet": pd.read_parquet,
    ".ckpt": eegprism.load_model,
    ".npy": np.load,
    ".npz": lambda path: dict(np.load(path)),
    ".svg": ElementTree.parse,
}
COMPARED = ("results.json", "predictions.csv", "audit_predictions.csv", "report.html")


def start(folder: Path, name: str) -> subprocess.Popen:
    command = [sys.executable, "-m", "eegprism", "study", folder / "data", "--out", folder / name]
    flags = ["--recipes", "prism", "rpsd_cnn", "--folds", "3", "--jobs", "1", "--wandb", "disabled"]
    environment = os.environ | {"EEGPRISM_CACHE": str(folder / f"{name}-cache")}
    return subprocess.Popen(
        [*command, *flags], env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )


def files(folder: Path, name: str) -> set[Path]:
    walks = (os.walk(root) for root in (folder / name, folder / f"{name}-cache"))
    found = (Path(place, n) for walk in walks for place, _, names in walk for n in names)
    return {path for path in found if not path.name.endswith("lock")}


def main(folder: Path) -> None:
    eegprism.simulate(folder / "data", trials=8)
    assert start(folder, "whole").wait() == 0
    rng, kills, finished = random.Random(0), 0, 0
    while kills < KILLS:
        name = f"killed{finished}"
        before, process = files(folder, name), start(folder, name)
        # Counted from its first new file, since a kill during the imports would show nothing.
        while process.poll() is None and not files(folder, name) - before:
            time.sleep(0.01)
        time.sleep(rng.expovariate(1.0))
        process.kill()
        if process.wait() == -signal.SIGKILL:
            kills += 1
            for path in files(folder, name):
                if path.suffix in READERS and "eegprism-partial" not in str(path):
                    READERS[path.suffix](path)
            if kills < KILLS:
                continue
            assert start(folder, name).wait() == 0
        for output in COMPARED:
            assert (folder / name / output).read_bytes() == (folder / "whole" / output).read_bytes()
        finished += 1
    print(f"{kills} kills over {finished} studies: every file opened, and the results were equal")


if __name__ == "__main__":
    with scratch() as temporary:
        main(temporary)
