"""Small studies and recipes for the tests."""

import numpy as np
import pandas as pd
import yaml
from scipy import signal

import eegprism
from eegprism.evaluation.plan import Plan
from eegprism.options.shared import Options
from eegprism.training.recipe import find_config, load_recipe, override, read_yaml

EIGHT = ("Fp1", "F3", "F4", "C3", "C4", "P3", "P4", "O1")
STRONG = {
    "subjects": 8,
    "trials": 8,
    "seconds": 8,
    "channels": EIGHT,
    "planted": ("F3", "P4"),
    "effect": 1.0,
}
BRIEF = {"trainer.max_epochs": 2, "data.min_batches": 4}
FEW_STEPS = {"trainer.max_epochs": 1, "trainer.limit_train_batches": 3}


def shorten_statistics(patch):
    patch.setattr("eegprism.evaluation.permutation.PERMUTATIONS", 3)
    patch.setattr("eegprism.evaluation.confounds.shuffling.RANDOM_DRAWS", 1)
    patch.setattr("eegprism.evaluation.confounds.shuffling._TREES", 3)
    patch.setattr("eegprism.evaluation.findings.max_statistic.PERMUTATIONS", 499)
    patch.setattr("eegprism.evaluation.findings.data_curves.SIZES", 2)
    patch.setattr("eegprism.evaluation.findings.data_curves.FITS_PER_SIZE", 1)
    patch.setattr("eegprism.evaluation.findings.reliance.MOST_WINDOWS", 100)


def noise(*shape, seed=0):
    """Coloured noise of about the size of EEG, in microvolts."""
    white = np.random.default_rng(seed).standard_normal(shape)
    return signal.lfilter([10], [1, -0.7], white).astype(np.float32)


def simulated(**changes):
    return eegprism.Simulation(**STRONG | changes).source()


def experiment(data, recipe, changes=None):
    return Plan(data, Options()).experiment(load_recipe(recipe, changes))


def recipe_file(path, recipe, changes=BRIEF):
    config = override(read_yaml(find_config(recipe, "recipe", ".", "baselines")), changes)
    path.write_text(yaml.safe_dump(config))
    return path


def edited_manifest(study, folder, edit):
    """A manifest in ``folder`` for the files of ``study``, after ``edit`` has changed its table."""
    table = pd.read_csv(study / "manifest.csv", dtype=str)
    table["file"] = [str(study / name) for name in table["file"]]
    edit(table).to_csv(folder / "manifest.csv", index=False)
    return folder / "manifest.csv"


def read_predictions(path):
    text = dict.fromkeys(["method", "subject", "session", "trial", "label", "predicted"], str)
    return pd.read_csv(path, dtype=text)


def skip_figures(patch):
    patch.setattr("eegprism.report.page.figures", lambda *_: [])
