"""How often the audit's checks find a planted confound: ``python -m benchmarks.confounds``.

The studies are simulated. Those with a confound have no effect of class; the clean ones have one.
"""

import argparse
import logging
import os
import tempfile
from collections import Counter

import torch

from eegprism import Simulation
from eegprism.data.protocols import Protocol
from eegprism.evaluation.confounds.checking import run_checks, verdict
from eegprism.evaluation.plan import Plan
from eegprism.options.shared import Options
from eegprism.training.experiment import Experiment
from eegprism.training.recipe import LINEAR, load_recipe

SMALL = {"subjects": 6, "trials": 20, "seconds": 4}
FOLDS = 3
# The simulation's settings and the protocol.
CASES = {
    "stimulus": ({"confound": "stimulus", "effect": 0}, None),
    "recording": (
        {"confound": "recording", "effect": 0, "subjects": 3, "trials": 12},
        "within-subject",
    ),
    "order": ({"confound": "order", "effect": 0}, None),
    "setup": ({"confound": "setup", "effect": 0, "subjects": 24, "trials": 2}, None),
    "artefacts": ({"confound": "artefacts", "effect": 0}, None),
    "clean": ({"clips": True}, None),
}


def checked_study(recipe, seed, settings, protocol):
    source = Simulation(**SMALL | settings, seed=seed).source()
    windows = Plan(source, Options()).windows(recipe)
    splitting = Protocol(protocol or "cross-subject", FOLDS, seed=seed)
    found = run_checks(Experiment(recipe, windows, splitting))
    flags = [kind for kind, check in found["checks"].items() if check["flagged"]]
    return verdict(False, found["p_value"], found["checks"]), flags


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--only", nargs="+", choices=CASES, default=CASES)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    torch.set_num_threads(1)
    recipe = load_recipe(LINEAR)
    for name in arguments.only:
        verdicts, flags = Counter(), Counter()
        for seed in range(arguments.first_seed, arguments.first_seed + arguments.studies):
            with tempfile.TemporaryDirectory() as os.environ["EEGPRISM_CACHE"]:
                found, kinds = checked_study(recipe, seed, *CASES[name])
            verdicts[found] += 1
            flags.update(kinds)
        print(f"{name}: verdicts {dict(verdicts)}, flags {dict(flags)}", flush=True)
