"""Whose models an inner fold fits under a per-person protocol."""

import pytest

from eegprism.evaluation.cross_validation import read_predictions
from eegprism.evaluation.method_selection import Race
from eegprism.report.text.steps import subsample_sentence
from eegprism.runs.folder import RunFolder
from eegprism.runs.workers import Workers, run_jobs
from eegprism.workflows.options import Options
from eegprism.workflows.setup import Setup
from tests.studies import simulated

pytestmark = pytest.mark.quick


def test_inner_folds_take_other_people_in_turn_and_the_same_ones_for_every_method(tmp_path):
    options = Options(protocol="within-subject", folds=2)
    data = simulated(subjects=12, trials=20, seconds=4)
    setup = Setup.of(data, ["majority", "riemann_lr"], options, tmp_path)
    race, run = Race.of([setup.experiment(recipe) for recipe in setup.recipes]), RunFolder(tmp_path)
    jobs = race.jobs["repeat0-fold0"]
    assert run_jobs([job for own in jobs.values() for job in own], run, Workers()) == {}
    first, second = (
        [set(read_predictions([job], run)["subject"]) for job in own] for own in jobs.values()
    )
    assert first == second
    assert [len(people) for people in first] == [4, 4, 4]
    assert len(set.union(*first)) == 12
    results = {"steps": {"riemann_lr": jobs["riemann_lr"][0].steps(run)}}
    assert "4 people's own models for judging each method" in next(subsample_sentence(results))
