"""``eegprism audit``."""

from pathlib import Path
from typing import Any

from eegprism.workflows.setup import DataPath, Options, Setup
from eegprism.workflows.stages import AuditStage, finish, run_stage


def audit(path: DataPath, *, out: str | Path = "runs/audit", **options: Any) -> dict[str, Any]:
    """Score held-out and shuffled windows, with true and with random labels."""
    setup = Setup.of(path, ["bandpower_svm"], Options(**options))
    experiment = setup.experiment(setup.recipes[0])
    stage = AuditStage(experiment)
    with setup.open(out, "audit", experiment) as (run, results):
        run_stage(stage, run, setup.options)
        return finish(run, results | {"audit": stage.results(run)}, setup.options.wandb)
