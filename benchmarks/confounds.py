"""How often the verdict is right: ``python -m benchmarks.confounds [--eegmat FOLDER]``.

Each flaw is planted at three strengths, alone and beside a true effect. The exit status is 1 if
over 5% of the studies with a flaw alone are ``signal``, or under 90% of the clean ones.
"""

import argparse
import logging
import os
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import flawed_studies as made
from eegprism.data.protocols import Protocol
from eegprism.evaluation.confounds.checking import run_checks, verdict
from eegprism.evaluation.plan import Plan
from eegprism.options.shared import Options
from eegprism.runs.job import limited_threads
from eegprism.training.experiment import Experiment
from eegprism.training.recipe import LINEAR, load_recipe

STRENGTHS = (0.25, 0.5, 1.0)
FOLDS = 3
WITHIN = {"protocol": "within-subject"}

CLEAN = {
    "SEED": (made.seed_design, made.beta_effect),
    "SEED, within people": (partial(made.seed_design, **WITHIN), made.beta_effect),
    "DEAP": (made.deap_design, made.beta_effect),
    "DEAP, within people": (partial(made.deap_design, **WITHIN), made.beta_effect),
    "DEAP, gamma away from the rim": (made.deap_design, made.gamma_effect),
    "Blocks": (made.block_design, made.beta_effect),
    "Patients": (made.patient_design, made.beta_effect),
}
FLAWED = {
    "SEED, clips": (made.seed_design, made.clips),
    "SEED, clips, within people": (partial(made.seed_design, **WITHIN), made.clips),
    "SEED, muscle at the temples": (made.seed_design, made.temples),
    "DEAP, clips": (made.deap_design, made.clips),
    "DEAP, jaw muscle": (made.deap_design, made.jaw),
    "DEAP, saccades": (made.deap_design, made.saccades),
    "Blocks, muscle, no rim": (partial(made.block_design, channels=made.INNER), made.temples),
    "Blocks AABB, drift": (partial(made.block_design, orders=["AABB"]), made.drift),
    "Blocks ABAB, settling": (partial(made.block_design, orders=["ABAB"], pieces=1), made.settling),
    "Blocks ABBA, settling": (partial(made.block_design, orders=["ABBA"]), made.settling),
    "Blocks, stretches, within people": (partial(made.block_design, **WITHIN), made.stretches),
    "One stretch per class, order unknown": (
        partial(made.block_design, orders=["AB"], pieces=6, has_order=False, **WITHIN),
        made.stretches,
    ),
    "Patients, sites mostly of one class": (
        partial(made.patient_design, agreement=0.85),
        made.sites,
    ),
    "Patients, 8 sites of one class": (
        partial(made.patient_design, agreement=1, sites=8),
        made.sites,
    ),
    "Patients, jaw muscle": (made.patient_design, made.jaw),
}


@cache
def with_short_windows(name):
    return load_recipe(name, {"data.window": 3.0})


def checked_study(recipe_name, eegmat, make_design, additions, seed):
    """The score, the verdict, and the kinds of the checks that stand against ``signal``."""
    logging.disable(logging.WARNING)
    design = make_design(np.random.default_rng(seed))
    backgrounds = made.real_backgrounds(eegmat) if eegmat else made.simulated_backgrounds()
    recipe = with_short_windows(recipe_name)
    with tempfile.TemporaryDirectory() as os.environ["EEGPRISM_CACHE"], limited_threads(1):
        source = made.make_study(design, backgrounds, additions, seed)
        windows = Plan(source, Options()).windows(recipe)
        found = run_checks(Experiment(recipe, windows, Protocol(design.protocol, FOLDS, seed=seed)))
    against = [kind for kind, check in found["checks"].items() if check["could_explain"]]
    score = found["score"]
    return score["balanced_accuracy"], verdict(False, score, found["checks"]), against


def _clear(name):
    """The strength of a clear effect. A person's own model has only ten trials to learn from."""
    return 2.5 if "within people" in name else 1.0


def cases(studies):
    """The group, the name, the design and the additions of each study."""
    for (name, (design, effect)), _ in product(CLEAN.items(), range(3 * studies)):
        yield "clean", name, design, [(effect, _clear(name))]
    for (name, (design, _)), _ in product(CLEAN.items(), range(studies)):
        yield "nothing", name, design, []
    for (name, (design, flaw)), strength, _ in product(FLAWED.items(), STRENGTHS, range(studies)):
        yield "flaw alone", name, design, [(flaw, strength)]
        yield "flaw and effect", name, design, [(flaw, strength), (made.beta_effect, _clear(name))]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--eegmat", type=Path, help="use its resting EEG, instead of simulated")
    parser.add_argument("--recipe", default=LINEAR)
    parser.add_argument("--studies", type=int, default=4, help="of each flaw at each strength")
    parser.add_argument("--first-seed", type=int, default=2000)
    parser.add_argument("--only", default="", help="the cases whose group and name hold this text")
    parser.add_argument("--jobs", type=int, default=2)
    given = parser.parse_args()
    chosen = [case for case in cases(given.studies) if given.only in ": ".join(case[:2])]
    groups, names, designs, additions = zip(*chosen, strict=True)
    seeds = range(given.first_seed, given.first_seed + len(chosen))
    with ProcessPoolExecutor(given.jobs) as pool:
        found = pool.map(
            partial(checked_study, given.recipe, given.eegmat), designs, additions, seeds
        )
        table = pd.DataFrame(found, columns=["score", "verdict", "against"])
    table = table.assign(group=groups, name=names)
    for (group, name), rows in table.groupby(["group", "name"]):
        verdicts, against = dict(Counter(rows["verdict"])), dict(Counter(rows["against"].sum()))
        scores = f"{rows['score'].min():.2f} to {rows['score'].max():.2f}"
        print(f"{group}: {name}: {scores}, {verdicts}, not settled {against}")
    print(pd.crosstab(table["group"], table["verdict"]))
    shares = (table["verdict"] == "signal").groupby(table["group"]).mean()
    return int(shares.get("flaw alone", 0) > 0.05 or shares.get("clean", 1) < 0.9)


if __name__ == "__main__":
    sys.exit(main())
