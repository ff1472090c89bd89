"""``eegprism evaluate``."""

from eegprism.commands.running import report, start_planned_run
from eegprism.evaluation.cross_validation import cross_validate
from eegprism.evaluation.permutation import add_permutation_tests, permutation_jobs
from eegprism.evaluation.plan import Plan
from eegprism.options.commands import EvaluateOptions
from eegprism.options.declaring import takes
from eegprism.records.results import Results


@takes(EvaluateOptions)
def evaluate(options: EvaluateOptions) -> Results:
    """Cross-validate one recipe, write a run folder, and return its results as a dict."""
    plan = Plan(options.path, options, [options.recipe], options.out)
    experiment = plan.experiment(plan.recipes[0])
    with start_planned_run("evaluate", plan, experiment) as run:
        permuted = [] if options.effort == "quick" else [experiment]
        run.look_ahead(permutation_jobs(permuted).values())
        cross_validate(run, [experiment])
        add_permutation_tests(run, permuted)
        return report(run)
