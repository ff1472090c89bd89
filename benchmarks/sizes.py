"""Time and memory at full size, on Linux: ``python -m benchmarks.sizes PART``.

Each measurement runs in a process of its own. Memory is the peak of its anonymous pages, which
leaves out the mapped store and the libraries' code.
"""

import argparse
import multiprocessing
import pickle
import re
import threading
import time
from pathlib import Path

import numpy as np

import eegprism
from benchmarks.studies import CHANNELS_32, CHANNELS_62, experiment, scratch
from eegprism.data.store import prepare
from eegprism.readers import ReadOptions, open_source
from eegprism.reproduction.grid import load_grid
from eegprism.runs.job import limited_threads
from eegprism.training.recipe import resolve
from eegprism.training.train import train

# A paper, one of its tables, and its channels, samples per window and classes.
PAPER_SIZES = (
    ("kucukler", "table4", 6, 2560, 2),
    ("kucukler", "table5", 6, 2560, 2),
    ("rahman", "table2", 62, 47001, 3),
    ("malallah", "figure10", 30, 500, 5),
    ("vafaei", "table5", 32, 1024, 2),
    ("mokatren", "table3", 32, 640, 2),
)


def measured(name: str, work, *arguments) -> None:
    process = multiprocessing.get_context("spawn").Process(
        target=_watch, args=(name, work, arguments)
    )
    process.start()
    process.join()


def _watch(name: str, work, arguments) -> None:
    peak = [0]

    def sample() -> None:
        while True:
            status = Path("/proc/self/status").read_text()
            peak[0] = max(peak[0], int(re.search(r"RssAnon:\s+(\d+)", status)[1]))
            time.sleep(0.005)

    threading.Thread(target=sample, daemon=True).start()
    start = time.perf_counter()
    with limited_threads(1):
        note = work(*arguments) or ""
    print(f"{name}: {time.perf_counter() - start:.1f} s, {peak[0] / 1e6:.2f} GB {note}", flush=True)


def paper_step(paper: str, table: str, channels: int, samples: int, classes: int) -> str:
    import torch

    grid = load_grid(paper)
    changes = list(grid.tables[table].settings(["Cz"]))[-1][1]
    recipe = resolve(paper, grid.cell("", changes, {}, quick=False).configs[0], paper)
    data = recipe.datamodule()
    renderer = data.renderer.build(CHANNELS_62[:channels], data.preprocessing.sfreq, samples)
    network, batch = recipe.network().build(renderer.image_shape, classes), min(data.batch_size, 64)
    batch = 23 if data.window is None else batch  # half of a person's whole trials
    images = torch.cat([renderer(10 * torch.randn(1, channels, samples)) for _ in range(batch)])
    optimiser = torch.optim.Adam(network.parameters())
    network.loss(images, torch.arange(batch) % classes).backward()
    optimiser.step()
    return f"({type(network).__name__} on {tuple(images.shape)})"


def epoch(path: Path, recipe: str) -> str:
    made = experiment(path, recipe, {"trainer.max_epochs": 1, "data.min_batches": 1})
    data = made.datamodule(made.splits[0])
    assert data.pipeline  # measured and scaled before the clock starts
    start = time.perf_counter()
    train(made.recipe.without_classifier(), data)
    return f"({len(made.windows)} windows; the epoch took {time.perf_counter() - start:.1f} s)"


def preparation(path: Path) -> str:
    store = prepare(open_source(path, ReadOptions()), ReadOptions(), eegprism.Preprocessing())
    return f"({len(store.trials)} trials, a store of {store.samples.nbytes / 1e9:.1f} GB)"


def write_deap_sized(folder: Path) -> None:
    rng = np.random.default_rng(0)
    folder.mkdir()
    for person in range(1, 33):
        content = {
            "data": 10 * rng.standard_normal((40, 40, 8064)),
            "labels": rng.uniform(1, 9, (40, 4)),
        }
        (folder / f"s{person:02d}.dat").write_bytes(pickle.dumps(content, protocol=2))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["papers", "people", "deap", "seed"])
    part = parser.parse_args().part
    with scratch() as temporary:
        data = temporary / "data"
        if part == "papers":
            for size in PAPER_SIZES:
                measured(size[0], paper_step, *size)
        elif part == "people":
            for people in (12, 120):
                eegprism.simulate(
                    data / str(people), subjects=people, seconds=30, channels=CHANNELS_32
                )
                measured(f"{people} people", epoch, data / str(people), "raw_eegnet")
        elif part == "deap":
            write_deap_sized(data)
            measured("Preparing", preparation, data)
        else:
            sessions = {"subjects": 15, "sessions": 3, "trials": 15, "seconds": 227, "classes": 3}
            eegprism.simulate(data, **sessions, sfreq=200, channels=CHANNELS_62)
            measured("Preparing", preparation, data)
            for name in ("wavelet_map_cnn", "raw_eegnet"):
                measured(name, epoch, data, name)
