"""Every recipe on every real task, as one table: ``python -m benchmarks.real_tasks DATA``.

DATA holds the folders that docs/results.md describes. With the first seed, the default recipes run
as a ``study``, which also gives its headline and its shipped models. All else goes through
``evaluate``. Finished runs in ``--out`` are kept, so the command can be stopped and repeated.
"""

import argparse
import logging
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import pandas as pd

import eegprism
from eegprism.commands.study import DEFAULT_RECIPES
from eegprism.core.files import read_json
from eegprism.training.recipe import BASELINES, configs_folder

TASKS = {
    "eegmat": ("eegmat", {}),
    "depression": ("depression", {}),
    "eyes": ("depression", {"label": "eyes"}),
    "horror": ("horror", {}),
}
CALIBRATED = "eegmat, calibrated"
AVERAGED = ["eegmat", "depression", "eyes"]
STUDY = "study"


def all_recipes() -> list[str]:
    paths = [*configs_folder().glob("*.yaml"), *configs_folder().glob("baselines/*.yaml")]
    return sorted({path.stem for path in paths} - {"majority"})


def run(data: Path, out: Path, parts: list[str], seeds: list[int], jobs: int | None) -> None:
    for seed, part in product(seeds, parts):
        if part == STUDY and seed != seeds[0]:
            continue
        shared = {"seed": seed, "jobs": jobs, "wandb": "disabled"}
        for task, (folder, options) in TASKS.items():
            place = out / f"seed{seed}" / task
            if part == STUDY:
                eegprism.study(data / folder, out=place / part, **options, **shared)
            elif not (part in (*DEFAULT_RECIPES, *BASELINES) and (place / STUDY).exists()):
                eegprism.evaluate(data / folder, recipe=part, out=place / part, **options, **shared)
            print(f"Done: seed {seed}, {task}, {part}", flush=True)
        if part in ("prism", "bandpower_svm"):
            place = out / f"seed{seed}" / CALIBRATED / part
            eegprism.evaluate(data / "eegmat", recipe=part, out=place, calibrate=True, **shared)


def scores(out: Path) -> Iterator[tuple[str, str, str, float]]:
    for path in sorted(out.glob("seed*/*/*/results.json")):
        results, (seed, task) = read_json(path), path.parts[-4:-2]
        rows = {
            f"`{name}`": method for name, method in results["methods"].items() if name != "majority"
        }
        if "best" in results:
            rows["The headline of `study`"] = results["best"]
            rows["Its `model.ckpt`, on the recommended channels"] = results["model"]
        for name, method in rows.items():
            yield name, task, seed, method["balanced_accuracy"]


def table(out: Path) -> str:
    rows = pd.DataFrame(scores(out), columns=["Method", "task", "seed", "score"])
    means = rows.pivot_table("score", "Method", "task").reindex(columns=[*TASKS, CALIBRATED])
    means.insert(len(AVERAGED), "Mean of these", means[AVERAGED].mean(axis=1, skipna=False))
    means = means.sort_values("Mean of these", ascending=False)
    cells = means.map(lambda score: "" if pd.isna(score) else f"{score:.3f}")
    counts = rows.pivot_table("score", "Method", "task", "count").reindex(columns=list(TASKS))
    if counts.isna().any(axis=None) or counts.stack().nunique() > 1:
        cells["Seeds"] = counts.fillna(0).min(axis=1).astype(int).astype(str)
    lines = [["Method", *cells], ["---"] * (1 + cells.shape[1]), *cells.reset_index().to_numpy()]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--out", type=Path, default=Path("runs/real_tasks"))
    parser.add_argument("--only", nargs="*", help="study, or recipes; without any, only the table")
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument("--jobs", type=int)
    given = parser.parse_args()
    logging.getLogger("eegprism").setLevel(logging.ERROR)
    parts = [STUDY, *all_recipes()] if given.only is None else given.only
    run(given.data, given.out, parts, given.seeds, given.jobs)
    print(table(given.out))


if __name__ == "__main__":
    main()
