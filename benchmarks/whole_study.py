"""A default ``study`` on Linux: ``python -m benchmarks.whole_study SIZE``.

SIZE names simulated data, or is the path of real data.
Each run starts from files and an empty cache. With ``--against CHECKOUT``, another checkout of
eegprism then runs the same command. Further flags, such as ``--protocol``, are passed on to both.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import eegprism
from benchmarks.studies import CHANNELS_32, CHANNELS_62, scratch

DEAP = {"subjects": 32, "trials": 40, "seconds": 60, "channels": CHANNELS_32}
SEED = {"subjects": 15, "sessions": 3, "trials": 15, "seconds": 227, "classes": 3, "sfreq": 200}
SIZES = {"deap": DEAP, "half": DEAP | {"subjects": 16}, "seed": SEED | {"channels": CHANNELS_62}}


def anonymous_memory(process: int) -> int:
    """In bytes, with all its descendants. The mapped store is left out."""
    with suppress(OSError, TypeError):
        kilobytes = int(
            re.search(r"RssAnon:\s+(\d+)", Path(f"/proc/{process}/status").read_text())[1]
        )
        lists = Path(f"/proc/{process}/task").glob("*/children")
        children = [int(child) for path in lists for child in path.read_text().split()]
        return 1024 * kilobytes + sum(map(anonymous_memory, children))
    return 0


def gigabytes(folder: Path, pattern: str = "**/*") -> float:
    with suppress(OSError):  # a file was renamed meanwhile
        return sum(path.stat().st_size for path in folder.glob(pattern) if path.is_file()) / 1e9
    return 0.0


def run(checkout: Path, data: Path, folder: Path, flags: list[str]) -> float:
    environment = {"PYTHONPATH": str(checkout / "src"), "EEGPRISM_CACHE": str(folder / "cache")}
    command = [sys.executable, "-m", "eegprism", "study", data, "--out", folder / "run", *flags]
    start, peak, largest, first_report = time.perf_counter(), 0, 0.0, None
    process = subprocess.Popen(command, env=os.environ | environment, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        peak = max(peak, anonymous_memory(process.pid))
        largest = max(largest, gigabytes(folder / "cache", "store-*/*"))
        if first_report is None and (folder / "run/report.html").exists():
            first_report = time.perf_counter() - start
        time.sleep(0.25)
    seconds = time.perf_counter() - start
    if process.returncode:
        raise SystemExit(f"The study of {checkout} failed.")
    run_size, left = gigabytes(folder / "run"), gigabytes(folder / "cache")
    print(f"{checkout}: {seconds:.0f} s, first report after {first_report or seconds:.0f} s")
    print(f"  {peak / 1e9:.1f} GB of memory, run folder {run_size:.2f} GB")
    print(f"  cache {largest:.2f} GB at most, and {left:.2f} GB at the end")
    with suppress(OSError):
        print((folder / "run/tables/times.csv").read_text())
    for name, method in json.loads((folder / "run/results.json").read_text())["methods"].items():
        print(f"  {name:21} {method['balanced_accuracy']:.3f}", flush=True)
    shutil.rmtree(folder)
    return seconds


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("size", help=f"{', '.join(SIZES)}, or a path")
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    parser.add_argument("--people", type=int, help="fewer than the size has")
    given, flags = parser.parse_known_args()
    with scratch() as temporary:
        people = {"subjects": given.people} if given.people else {}
        data = Path(given.size)
        if given.size in SIZES:
            data = eegprism.simulate(temporary / "data", **SIZES[given.size] | people)
        ours = run(Path(__file__).parents[1], data, temporary / "ours", flags)
        if given.against:
            theirs = run(given.against.resolve(), data, temporary / "theirs", flags)
            print(f"{theirs / ours:.2f} times as fast")
