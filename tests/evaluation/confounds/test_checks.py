"""Each planted confound is flagged, alone, and a planted effect is not."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import eegprism
from eegprism.data.design import label_blocks, session_order
from eegprism.data.protocols import Protocol
from eegprism.evaluation.confounds.checking import run_checks, verdict
from eegprism.evaluation.confounds.evidence import Evidence, Predictions
from eegprism.evaluation.confounds.order import order
from eegprism.evaluation.confounds.setup import setup
from eegprism.evaluation.permutation import Relabeller
from eegprism.evaluation.plan import Plan
from eegprism.options.shared import Options
from eegprism.training.experiment import Experiment
from eegprism.training.recipe import load_recipe
from tests.studies import noise

SMALL = {"subjects": 6, "trials": 20, "seconds": 4}


@pytest.fixture(scope="module")
def experiment():
    recipe = load_recipe("band_shape_lr")

    def experiment(source, protocol="cross-subject"):
        return Experiment(recipe, Plan(source, Options()).windows(recipe), Protocol(protocol, 3))

    return experiment


def outcome(experiment):
    found = run_checks(experiment)
    flags = [kind for kind, check in found["checks"].items() if check["flagged"]]
    return verdict(False, found["p_value"], found["checks"]), flags


@pytest.mark.parametrize(
    ("kind", "size", "protocol"),
    [
        ("stimulus", {}, "cross-subject"),
        ("recording", {"subjects": 3, "trials": 12}, "within-subject"),
        ("order", {}, "cross-subject"),
        ("setup", {"subjects": 24, "trials": 2}, "cross-subject"),
        ("artefacts", {}, "cross-subject"),
    ],
)
def test_a_planted_confound_is_flagged_and_no_other(experiment, kind, size, protocol):
    source = eegprism.Simulation(**SMALL | size, confound=kind, effect=0).source()
    assert outcome(experiment(source, protocol)) == ("confounded", [kind])


@pytest.mark.parametrize(("effect", "expected"), [(0.6, "signal"), (0, "chance")])
def test_a_clean_study_has_no_flag(experiment, effect, expected):
    source = eegprism.Simulation(**SMALL, clips=True, effect=effect).source()
    assert outcome(experiment(source)) == (expected, [])


def test_an_effect_survives_a_confound_that_can_be_controlled(experiment):
    source = eegprism.Simulation(**SMALL, confound="stimulus", effect=1.2).source()
    assert outcome(experiment(source)) == ("signal", [])


def evidence_of(experiment, labels, predicted, **columns):
    """For ``(person, trial)`` labels, of a method that made these predictions."""
    people, places = np.indices(np.shape(labels)).reshape(2, -1)
    source = eegprism.from_arrays(
        noise(len(people), 1, 512),
        sfreq=128,
        channels=["Cz"],
        subjects=people,
        labels=np.ravel(labels),
        order=places,
        **columns,
    )
    own = experiment(source)
    return Evidence(own, own.splits, Predictions(np.arange(len(people)), np.ravel(predicted)))


ALTERNATING, BLOCKED = [[0, 1] * 6] * 8, [[0] * 6 + [1] * 6] * 8
MOSTLY_LATE = [[0, 0, 0, 0, 1, 0, 1, 0, 1, 1, 1, 1]] * 8
CYCLE = [[0, 1, 2] * 4] * 8
COUNTERBALANCED = [[0] * 6 + [1] * 6, [1] * 6 + [0] * 6] * 4


@pytest.mark.parametrize(
    ("labels", "predicted", "controlled", "flagged"),
    [
        (ALTERNATING, ALTERNATING, 1, False),
        (COUNTERBALANCED, COUNTERBALANCED, 1, False),
        (BLOCKED, BLOCKED, None, True),
        (MOSTLY_LATE, MOSTLY_LATE, 1, False),
        (CYCLE, CYCLE, 1, False),
        (MOSTLY_LATE, BLOCKED, 0.5 + 1 / 12, True),  # it reads the clock: one change in three
    ],
)
def test_order_is_controlled_wherever_the_design_allows(
    experiment, labels, predicted, controlled, flagged
):
    check = order(evidence_of(experiment, labels, predicted))
    assert (check["controlled"], check["flagged"]) == (pytest.approx(controlled), flagged)


def test_a_covariate_is_flagged_only_if_the_method_reads_it(experiment):
    labels = np.arange(40)[:, None] % 2
    old = labels.ravel() ^ (np.arange(40) < 8)
    columns = {"covariates": {"age": np.where(old, 70, 20)}}
    reads_age = setup(evidence_of(experiment, labels, old, **columns))
    assert reads_age["flagged"] and "match the classes on age" in reads_age["meaning"]
    assert (reads_age["alone"], reads_age["controlled"]) == pytest.approx((0.8, 0.5))
    assert not setup(evidence_of(experiment, labels, labels, **columns))["flagged"]


def test_classes_that_lie_side_by_side_in_a_number_leave_no_control(experiment):
    labels = (np.arange(40) >= 16).astype(int)[:, None]
    check = setup(evidence_of(experiment, labels, labels, covariates={"age": 20 + np.arange(40)}))
    assert (check["controlled"], check["flagged"]) == (None, True)


def test_counterbalancing_does_not_control_a_persons_own_model(experiment):
    people, places = np.indices((8, 12)).reshape(2, -1)
    about = {"subjects": people, "labels": np.ravel(COUNTERBALANCED), "order": places}
    signals = noise(96, 1, 512) * (1 + places[:, None, None] / 3)
    source = eegprism.from_arrays(signals, sfreq=128, channels=["Cz"], **about)
    assert outcome(experiment(source, "within-subject")) == ("confounded", ["recording", "order"])


def test_a_strong_rhythm_on_a_headband_is_no_artefact(experiment):
    sites = {"channels": ("TP9", "AF7", "AF8", "TP10"), "planted": ("TP9", "TP10")}
    source = eegprism.Simulation(**SMALL, **sites, band=(8, 12), effect=1.5).source()
    assert outcome(experiment(source)) == ("signal", [])


def test_one_clip_per_class_leaves_no_control(experiment):
    source = eegprism.Simulation(subjects=6, trials=2, effect=1, clips=True).source()
    check = run_checks(experiment(source))["checks"]["stimulus"]
    assert (check["alone"], check["controlled"], check["flagged"]) == (1, None, True)


def trial_table(**columns):
    defaults = {"subject": "a", "session": "1", "order": np.nan, "start": 0.0, "seconds": 60.0}
    return pd.DataFrame(defaults | {"file": ["x", "y", "z"]} | columns)


def test_start_times_give_the_order_only_where_they_can_be_real():
    assert session_order(trial_table(file_started=[900, 0, 300])).tolist() == [2, 0, 1]
    assert np.isnan(session_order(trial_table(file_started=[0, 0, 0]))).all()
    assert np.isnan(session_order(trial_table(file_started=[0, 5, 10]))).all()  # times of export
    given = trial_table(file_started=[900, 0, 300], order=[1, 3, 2])
    assert session_order(given).tolist() == [0, 2, 1]


def test_permutations_move_a_block_of_one_label_as_one():
    labels = np.array([0, 0, 1, 1, 0, 0, 1, 1])
    ids = trial_table(
        file="x", file_started=np.nan, start=np.arange(8.0), label=labels, trial=range(8)
    )
    blocks = label_blocks(ids)
    assert blocks.tolist() == [0, 0, 1, 1, 2, 2, 3, 3]
    relabeller, rng = Relabeller(ids.assign(block=blocks), labels), np.random.default_rng(0)
    draws = np.array([relabeller.draw(rng) for _ in range(30)])
    assert (draws[:, ::2] == draws[:, 1::2]).all() and len(np.unique(draws, axis=0)) > 3


def test_a_leaky_split_is_leaky_whatever_else_holds(experiment):
    own = experiment(eegprism.Simulation(subjects=4, trials=4).source())
    found = run_checks(replace(own, protocol=Protocol("cross-subject", 2)))
    assert verdict(True, 0.0, found["checks"]) == "leaky"
