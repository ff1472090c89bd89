"""What thorough effort gains and costs on a large simulation: ``python -m benchmarks.effort``."""

import argparse
import logging

import pandas as pd

import eegprism
from benchmarks.studies import scratch

# A weak effect, which a network has to train for.
STUDY = {"subjects": 24, "trials": 30, "seconds": 40, "effect": 0.2}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recipes", nargs="*", default=["rpsd_cnn", "wavelet_map_cnn"])
    logging.getLogger("eegprism").setLevel(logging.ERROR)
    recipes, source = parser.parse_args().recipes, eegprism.Simulation(**STUDY).source()
    with scratch() as folder:
        for recipe in recipes:
            for effort in ("default", "thorough"):
                out, options = folder / recipe / effort, {"folds": 2, "lean": True, "jobs": 2}
                results = eegprism.evaluate(
                    source, recipe=recipe, effort=effort, out=out, wandb="disabled", **options
                )
                score = results["methods"][recipe]["balanced_accuracy"]
                seconds = pd.read_csv(out / "times.csv")["seconds"].mean()
                print(f"{recipe}, {effort}: {score:.3f}, {seconds:.0f} s a fold", flush=True)
