"""Whose models an inner fold fits under a per-person protocol."""

import pytest

from eegprism.evaluation.method_selection import inner_jobs
from eegprism.evaluation.plan import Plan
from eegprism.options.shared import Options
from eegprism.report.text.steps import subsample_sentence
from eegprism.runs.folder import RunFolder
from eegprism.runs.run import Run
from tests.studies import experiment, simulated

pytestmark = pytest.mark.quick


def test_inner_folds_take_other_people_in_turn_and_the_same_ones_for_every_method(tmp_path):
    options = Options(protocol="within-subject", folds=2)
    data = simulated(subjects=12, trials=20, seconds=4)
    plan = Plan(data, options, ["majority", "riemann_lr"], tmp_path)
    jobs = [inner_jobs(plan.experiment(recipe), "repeat0-fold0") for recipe in plan.recipes]
    run = Run(RunFolder(tmp_path), {}, options)
    run.compute("Fitting", [*jobs[0], *jobs[1]])
    first, second = ([set(run.predictions([job])["subject"]) for job in each] for each in jobs)
    assert first == second
    assert [len(people) for people in first] == [4, 4, 4]
    assert len(set.union(*first)) == 12
    results = run.write_results()
    assert "4 people's own models for judging each method" in next(subsample_sentence(results))


@pytest.mark.parametrize(
    ("changes", "fits"),
    [
        ({}, 2),
        ({"data.folds": "loo"}, 2),
        ({"data.folds": 3}, 4),
        ({"data.protocol": "within-subject", "data.folds": 4}, 5),
    ],
)
def test_folds_share_a_screening_that_trains_on_none_of_their_test_rows(strong, changes, fits):
    made = experiment(strong, "band_shape_lr", changes)
    assert len({screen.name for each in made.screening_folds.values() for screen in each}) == fits
    for name, screens in made.screening_folds.items():
        allowed = made.folds[name].pooled().fitted
        for screen in (screen.pooled() for screen in screens):
            assert set(screen.fitted) < set(allowed)
            assert set(screen.test) & set(allowed) - set(screen.fitted)
