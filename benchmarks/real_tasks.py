"""Every recipe on every real task, as one table: ``python -m benchmarks.real_tasks DATA``.

DATA holds the folders that docs/results.md describes. The default recipes run as a ``study``: whole
with seed 1, and as far as its headline with the others. All else goes through ``evaluate``.
Finished runs in ``--out`` are kept, so the command can be stopped and repeated.
"""

import argparse
import logging
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import pandas as pd

import eegprism
from benchmarks.regret import choose, summary
from eegprism.commands.study import DEFAULT_RECIPES
from eegprism.core.files import read_json
from eegprism.training.recipe import BASELINES, configs_folder

TASKS = {
    "eegmat": ("eegmat", {}),
    "depression": ("depression", {}),
    "eyes": ("depression", {"label": "eyes"}),
    "horror": ("horror", {}),
    "stress": ("stress", {}),
    "ssvep": ("ssvep", {}),
}
CALIBRATED = "eegmat, calibrated"
AVERAGED = ["eegmat", "depression", "eyes"]
STUDY = "study"
WHOLE_STUDY_SEED = 1


def all_recipes() -> list[str]:
    paths = [*configs_folder().glob("*.yaml"), *configs_folder().glob("baselines/*.yaml")]
    return sorted({path.stem for path in paths} - {"majority"})


def run(given: argparse.Namespace) -> None:
    parts = [STUDY, CALIBRATED, *all_recipes()] if given.only is None else given.only
    for seed, part, task in product(given.seeds, parts, given.tasks):
        (folder, options), place = TASKS[task], given.out / f"seed{seed}" / task
        data, options = given.data / folder, options | {"seed": seed, "jobs": given.jobs}
        options["lean"] = True
        if part == STUDY and seed == WHOLE_STUDY_SEED:
            eegprism.study(data, out=place / part, wandb="disabled", **options)
        elif part == STUDY:
            choose(data, place / part, **options)
        elif part == CALIBRATED:
            for recipe in ("prism", *BASELINES[1:]) if task == "eegmat" else ():
                out, quick = place.with_name(CALIBRATED) / recipe, {"effort": "quick"} | options
                eegprism.evaluate(
                    data, recipe=recipe, out=out, calibrate=True, wandb="disabled", **quick
                )
        elif not (part in (*DEFAULT_RECIPES, *BASELINES) and (place / STUDY).exists()):
            eegprism.evaluate(data, recipe=part, out=place / part, wandb="disabled", **options)
        print(f"Done: seed {seed}, {task}, {part}", flush=True)


def scores(out: Path) -> Iterator[tuple[str, str, str, float]]:
    for path in sorted(out.glob("seed*/*/*/results.json")):
        results, (seed, task) = read_json(path), path.parts[-4:-2]
        rows = {
            f"`{name}`": method for name, method in results["methods"].items() if name != "majority"
        }
        if "best" in results:
            rows["The headline of `study`"] = results["best"]
            yield "Its regret", task, seed, summary(results)["regret"]
        if "model" in results:
            rows["Its `model.ckpt`, on the recommended channels"] = results["model"]
        for name, method in rows.items():
            yield name, task, seed, method["balanced_accuracy"]


def table(out: Path) -> str:
    rows = pd.DataFrame(scores(out), columns=["Method", "task", "seed", "score"])
    means = rows.pivot_table("score", "Method", "task").reindex(columns=[*TASKS, CALIBRATED])
    means.insert(len(AVERAGED), "Mean of these", means[AVERAGED].mean(axis=1, skipna=False))
    means = means.sort_values("Mean of these", ascending=False)
    cells = means.map(lambda score: "" if pd.isna(score) else f"{score:.3f}")
    lines = [["Method", *cells], ["---"] * (1 + cells.shape[1]), *cells.reset_index().to_numpy()]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--out", type=Path, default=Path("runs/real_tasks"))
    parser.add_argument("--only", nargs="*", help="study, or recipes; without any, only the table")
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument("--tasks", nargs="+", choices=TASKS, default=list(TASKS))
    parser.add_argument("--jobs", type=int)
    given = parser.parse_args()
    logging.getLogger("eegprism").setLevel(logging.ERROR)
    run(given)
    print(table(given.out))


if __name__ == "__main__":
    main()
