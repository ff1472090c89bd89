"""``eegprism evaluate``."""

from pathlib import Path
from typing import Any

from eegprism.options.keywords import keywords_from
from eegprism.records.results import Results
from eegprism.training.recipe import RecipeSource
from eegprism.workflows.options import Options
from eegprism.workflows.setup import DataPath, Setup
from eegprism.workflows.stages import MethodStage, compare, finish, run_stage


@keywords_from(Options, hidden=["covariates"])
def evaluate(
    path: DataPath,
    *,
    recipe: RecipeSource = "prism",
    out: str | Path = "runs/evaluate",
    **options: Any,
) -> Results:
    """Cross-validate one recipe, write a run folder, and return its results as a dict.

    Args:
        path: A data set's folder, a manifest, or data from ``from_arrays`` or ``from_mne``.
        recipe: A shipped recipe's name, a YAML file, or a dict with the same keys.
        out: The run folder.
    """
    setup = Setup.of(path, [recipe], Options(**options), out)
    stage = MethodStage(setup.experiment(setup.recipes[0]))
    with setup.open("evaluate", stage.experiment) as (run, results):
        run_stage(stage, run, setup.options)
        compare([stage], run, results)
        return finish(run, results, setup.options.wandb, stage.jobs)
