"""``eegprism audit``."""

from eegprism.commands.running import report, start_planned_run
from eegprism.evaluation.confounds.checking import check_confounds
from eegprism.evaluation.plan import Plan
from eegprism.options.commands import AuditOptions
from eegprism.options.declaring import takes
from eegprism.records.results import Results
from eegprism.training.recipe import BAND_POWER


@takes(AuditOptions)
def audit(options: AuditOptions) -> Results:
    """Check a study for confounds, and show what shuffling its windows would do.

    Returns the results as a dict, with a ``verdict``: signal, inconclusive, confounded, chance or
    leaky.
    """
    plan = Plan(options.path, options, [options.recipe], options.out)
    method, band_power = plan.experiment(plan.recipes[0]), plan.experiment(plan.recipe(BAND_POWER))
    with start_planned_run("audit", plan, method) as run:
        check_confounds(run, method, band_power)
        return report(run)
