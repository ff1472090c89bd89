"""``eegprism report``."""

from contextlib import suppress
from pathlib import Path

from eegprism.core.errors import InputError, check_choice
from eegprism.report.page import write_page
from eegprism.report.tracking import MODES, Tracker
from eegprism.runs.folder import RunFolder


def write_report(folder: str | Path, *, wandb: str = "disabled") -> Path:
    """Make the report, its figures and its tables again from a run folder.

    Args:
        folder: The ``out`` folder of a finished run, wherever it has been moved to.
        wandb: offline or online also logs its folds and its summary to Weights & Biases again.
    """
    check_choice("wandb", wandb, MODES)
    run = RunFolder(Path(folder), adopt=True)
    path = write_page(run)
    with suppress(InputError):  # now, while a folder without its ledger is being adopted
        run.claim("wandb/")
    with Tracker(run, wandb) as tracker:
        for method in run.results().get("methods", {}).values():
            for fold in method.get("folds", []):
                tracker.log_fold(fold)
        tracker.log_summary()
    return path
