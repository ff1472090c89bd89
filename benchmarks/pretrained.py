"""What ImageNet's weights are worth on scalp maps: ``python -m benchmarks.pretrained DATA``.

``rpsd_resnet18`` runs with them and with random ones, beside ``rpsd_cnn``, in three folds.
"""

import argparse
from pathlib import Path

import eegprism
from benchmarks.real_tasks import TASKS
from benchmarks.studies import scratch
from eegprism.training.recipe import find_recipe, override, read_yaml

RESNET = read_yaml(find_recipe("rpsd_resnet18"))
RECIPES = {
    "pretrained": RESNET,
    "random": override(RESNET, {"model.weights": None}),
    "rpsd_cnn": "rpsd_cnn",
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--tasks", nargs="+", default=list(TASKS))
    given = parser.parse_args()
    settings = {"folds": 3, "seed": 1, "effort": "quick", "lean": True, "wandb": "disabled"}
    with scratch() as temporary:
        for task in given.tasks:
            folder, options = TASKS[task]
            for name, recipe in RECIPES.items():
                out = temporary / task / name
                results = eegprism.evaluate(
                    given.data / folder, recipe=recipe, out=out, **settings, **options
                )
                (method,) = results["methods"].values()
                interval = "{:.2f} to {:.2f}".format(*method["ci95"])
                print(f"{task}, {name}: {method['balanced_accuracy']:.3f} ({interval})", flush=True)
