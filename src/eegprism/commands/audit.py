"""``eegprism audit``."""

from pathlib import Path
from typing import Any

from eegprism.options.keywords import keywords_from
from eegprism.records.results import Results
from eegprism.training.recipe import RecipeSource
from eegprism.workflows.options import Options
from eegprism.workflows.setup import DataPath, Setup
from eegprism.workflows.stages import AuditStage, finish, run_stage

DEFAULT_RECIPE = "band_shape_lr"


@keywords_from(Options)
def audit(
    path: DataPath,
    *,
    out: str | Path = "runs/audit",
    recipe: RecipeSource = DEFAULT_RECIPE,
    **options: Any,
) -> Results:
    """Check a study for confounds, and show what shuffling its windows would do.

    Returns the results as a dict, with a ``verdict``: signal, confounded, chance or leaky.

    Args:
        path: A data set's folder, a manifest, or data from ``from_arrays`` or ``from_mne``.
        out: The run folder.
        recipe: The method whose score is checked: a name, a YAML file or a dict.
    """
    setup = Setup.of(path, [recipe], Options(**options), out)
    experiment = setup.experiment(setup.recipes[0])
    stage = AuditStage(setup.experiment(setup.sibling("bandpower_svm")))
    stage.check(experiment)
    with setup.open("audit", experiment) as (run, results):
        run_stage(stage, run, setup.options)
        stage.add_results(run, results)
        return finish(run, results, setup.options.wandb, stage.jobs)
