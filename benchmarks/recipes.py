"""Each laptop recipe on a strong simulated effect: ``python -m benchmarks.recipes``.

Prints its score across people, and the share of an epoch that goes into loading and rendering.
"""

import argparse
import time

import pandas as pd
from pytorch_lightning import Callback

import eegprism
from benchmarks.studies import LAPTOP_RECIPES, experiment, scratch
from eegprism.runs.job import limited_threads

seconds = {"feeding": 0.0, "epochs": 0.0}


class Stopwatch(Callback):
    """Lightning loads and renders between one step's end and the next one's start."""

    def on_train_epoch_start(self, *_) -> None:
        self.mark = time.perf_counter()

    def on_train_batch_start(self, *_) -> None:
        seconds["feeding"] += time.perf_counter() - self.mark

    def on_train_batch_end(self, *_) -> None:
        seconds["epochs"] += time.perf_counter() - self.mark
        self.mark = time.perf_counter()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--effect", type=float, default=1.0, help="0 checks that nothing leaks")
    parser.add_argument("--only", nargs="+", default=LAPTOP_RECIPES)
    parser.add_argument("--seed", type=int, default=11, help="of the simulation")
    given = parser.parse_args()
    source = eegprism.Simulation(effect=given.effect, seed=given.seed).source()
    changes = {
        "data.folds": 3,
        "trainer.callbacks": [{"class_path": "benchmarks.recipes.Stopwatch"}],
    }
    for recipe in given.only:
        made, start = experiment(source, recipe, changes), time.perf_counter()
        seconds.update(feeding=0.0, epochs=0.0)
        table = pd.concat(made.fit(split).predictions() for split in made.splits)
        share, each = seconds["feeding"] / seconds["epochs"], (time.perf_counter() - start) / 3
        test = made.bootstrap(table).against_chance(table, table["predicted"].to_numpy())
        score = f"{test['balanced_accuracy']:.3f} (p = {test['p_value']:.3f})"
        print(f"{recipe:21} {score}  {share:4.0%} feeding  {each:5.1f} s a fold", flush=True)


if __name__ == "__main__":
    from benchmarks import recipes  # the callback is imported under this name

    with scratch(), limited_threads(1):
        recipes.main()
