"""``eegprism report``."""

from contextlib import suppress
from pathlib import Path

from eegprism.core.errors import InputError
from eegprism.options.commands import ReportOptions
from eegprism.options.declaring import takes
from eegprism.report.page import write_page
from eegprism.report.tracking import Tracker
from eegprism.runs.folder import RunFolder, fold_of


@takes(ReportOptions)
def write_report(options: ReportOptions) -> Path:
    """Make the report, its figures and its tables again from a run folder."""
    run = RunFolder(Path(options.folder), adopt=True)
    path = write_page(run)
    with suppress(InputError):  # now, while a folder without its ledger is being adopted
        run.claim("wandb/")
    with Tracker(run, options.wandb) as tracker:
        for method in run.results().get("methods", {}).values():
            for fold in dict.fromkeys(map(fold_of, method.get("folds", []))):
                tracker.log_fold(fold)
        tracker.log_summary()
    return path
