"""``eegprism evaluate``."""

from pathlib import Path
from typing import Any

from eegprism.workflows.setup import DataPath, Options, Setup
from eegprism.workflows.stages import MethodStage, compare, finish, run_stage


def evaluate(
    path: DataPath,
    *,
    recipe: str | Path = "prism",
    out: str | Path = "runs/evaluate",
    **options: Any,
) -> dict[str, Any]:
    """Cross-validate one recipe, write a run folder, and return its results."""
    setup = Setup.of(path, [recipe], Options(**options))
    stage = MethodStage(setup.experiment(setup.recipes[0]))
    with setup.open(out, "evaluate", stage.experiment) as (run, results):
        run_stage(stage, run, setup.options)
        compare([stage], run, results)
        return finish(run, results, setup.options.wandb)
