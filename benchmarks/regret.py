"""What choosing the method loses against hindsight: ``python -m benchmarks.regret [BCI2000]``.

The regret is the best method's test score less the headline's. The tasks here are simulated, and
compare ``prism`` with the baselines. BCI2000 is a folder of real 64-channel recordings, which adds
tasks on those. ``benchmarks.real_tasks`` gives the regret on real tasks.
"""

import argparse
import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks import dense_caps, effects
from benchmarks.effects import interaction
from benchmarks.studies import scratch
from eegprism import Simulation
from eegprism.commands.study import StudyPlan
from eegprism.evaluation.cross_validation import cross_validate
from eegprism.evaluation.method_selection import score_selected, select_method
from eegprism.options.commands import StudyOptions
from eegprism.records.results import Results
from eegprism.training.recipe import find_recipe, override, read_yaml

Task = tuple[Callable, dict]  # what makes the data, and the study's options

ONE_SECOND = {"window": 1.0, "hop": 1.0}


def choose(path, out: Path, **options) -> Results:
    """A study as far as its headline. ``study`` can go on from it."""
    plan = StudyPlan(StudyOptions(path, out=out, wandb="disabled", **options))
    with plan.start() as (run, _):
        experiments, test_scores = cross_validate(run, plan.candidates)
        score_selected(run, select_method(run, experiments), test_scores)
        return run.write_results()


def hard_tasks(seed: int, real: Path | None) -> dict[str, Task]:
    """Dense caps and narrow rhythms."""
    short = {"subjects": 16, "trials": 30, "seconds": 1, "seed": seed}
    long = {"subjects": 12, "trials": 8, "seconds": 10, "seed": seed}
    longest = long | {"trials": 10, "seconds": 20}
    head, weak, line = dense_caps.head_model, dense_caps.with_weak_sources, dense_caps.with_line
    one = Simulation(channels=("Oz",), planted=("Oz",), effect=0.0, **long)
    tasks: dict[str, Task] = {
        "62, 1 s": (lambda: weak(head(62, **short), 0.7), ONE_SECOND),
        "62, 1 s, patients": (lambda: weak(head(62, per_person=True, **short), 1.1), ONE_SECOND),
        "62, 20 s": (lambda: weak(head(62, **longest), 0.4), {"window": 20.0}),
        "128, 1 s": (lambda: weak(head(128, **short | {"trials": 20}), 0.9), ONE_SECOND),
        "128, 10 s": (lambda: weak(head(128, **long), 0.5), {"window": 10.0}),
        "line, 1": (lambda: line(one.source(), 1.2), {}),
        "line, 19": (lambda: line(Simulation(effect=0.0, **long).source(), 0.5), {}),
    }
    if real is not None:
        cap, deficient = dense_caps.real_cap, dense_caps.rank_deficient
        tasks |= {
            "real 64, 1 s": (lambda: weak(cap(real, **short), 0.5), ONE_SECOND),
            "real 64, 4 s, alpha": (lambda: weak(cap(real, **long), 0.9, (8, 13)), {}),
            "real 64, low rank": (lambda: deficient(weak(cap(real, **short), 0.5)), ONE_SECOND),
        }
    return tasks


def tasks_that_baselines_win(seed: int) -> dict[str, Task]:
    """``prism`` is seldom beaten, so in the last three it is left without its whitened views."""
    states = Simulation(subjects=12, trials=12, seconds=8, seed=seed)
    few = replace(states, channels=("F3", "F4", "P3", "P4"), planted=("F3", "P4"))
    plain = {"name": "prism", "data.renderer.class_path": "eegprism.render.PrismViews"}
    weakened = {"recipes": [override(read_yaml(find_recipe("prism")), plain)]}
    short = {"subjects": 16, "trials": 30, "seconds": 1, "seed": seed}
    patients = Simulation(subjects=36, trials=1, seconds=40, per_person=True, effect=0.4, seed=seed)
    one = replace(states, channels=("Oz",), planted=("Oz",), effect=0.0)
    return {
        "interaction, faint": (lambda: effects.with_rhythms(few, partial(interaction, 0.6)), {}),
        "interaction, clear": (lambda: effects.with_rhythms(few, partial(interaction, 1.2)), {}),
        "weakened, 40 channels": (
            lambda: dense_caps.with_weak_sources(
                dense_caps.head_model(40, per_person=True, **short), 1.2
            ),
            weakened | ONE_SECOND,
        ),
        "weakened, power": (patients.source, weakened),
        "weakened, line": (lambda: dense_caps.with_line(one.source(), 1.2), weakened),
    }


def summary(results: Results) -> dict:
    scores = {name: method["balanced_accuracy"] for name, method in results["methods"].items()}
    del scores["majority"]
    best, picks = results["best"], list(results["best"]["picks"].values())
    return scores | {
        "headline": best["balanced_accuracy"],
        "regret": max(scores.values()) - best["balanced_accuracy"],
        "switched": f"{sum(pick != 'prism' for pick in picks)} of {len(picks)}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("real", type=Path, nargs="?", metavar="BCI2000")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", default="", help="the tasks whose names hold this")
    parser.add_argument("--null", type=int, default=0, help="this many studies without an effect")
    parser.add_argument("--jobs", type=int)
    given, rows = parser.parse_args(), {}
    logging.getLogger("eegprism").setLevel(logging.ERROR)
    tasks = hard_tasks(given.seed, given.real) | tasks_that_baselines_win(given.seed)
    if given.null:
        nulls = (Simulation(effect=0.0, seed=given.seed + n) for n in range(given.null))
        tasks = {f"no effect, {null.seed}": (null.source, {"effort": "default"}) for null in nulls}
    for name in (name for name in tasks if given.only in name):
        make, options = tasks[name]
        shared = {"effort": "quick", "lean": True, "seed": given.seed, "jobs": given.jobs}
        with scratch() as folder:
            rows[name] = summary(choose(make(), folder / "run", **shared | options))
        print(name, rows[name], flush=True)
    print(pd.DataFrame.from_dict(rows, orient="index").to_string(float_format="%.3f"))


if __name__ == "__main__":
    main()
