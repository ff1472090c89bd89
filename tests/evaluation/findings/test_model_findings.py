import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.calibration import calibration_curve
from sklearn.metrics import balanced_accuracy_score

from eegprism.evaluation.findings import data_curves
from eegprism.evaluation.findings.reliability import reliability
from eegprism.evaluation.findings.reliance import predict_without_parts, summarise_reliance
from eegprism.training.experiment import Experiment
from tests.studies import experiment, simulated


@pytest.mark.parametrize("changes", [{}, {"per_person": True}], ids=["states", "patients"])
def test_a_model_loses_all_without_the_planted_band_or_region_and_little_otherwise(changes):
    source = simulated(planted=("F3",), effect=1.5, subjects=12, **changes)
    made = experiment(source, "band_shape_lr", {"data.folds": 2})
    tables = [predict_without_parts(made, made.fit(s).model, s.test) for s in made.splits]
    found = summarise_reliance(made, pd.concat(tables), [])
    losses = {name: own["loss"] for name, own in (found["bands"] | found["regions"]).items()}
    assert found["balanced_accuracy"] > 0.9
    assert 0.3 < losses.pop("beta") < 0.6
    assert 0.25 < losses.pop("left frontal") < 0.6
    assert max(losses.values()) < 0.1


def test_the_reliability_diagram_is_scikit_learns():
    rng = np.random.default_rng(0)
    said = rng.uniform(0.5, 1, 1000)
    right = rng.random(1000) < said - 0.2
    table = pd.DataFrame({"p_a": said, "p_b": 1 - said, "predicted": "a"})
    found = reliability(table.assign(label=np.where(right, "a", "b")), ["a", "b"])
    accuracy, confidence = calibration_curve(right, said, n_bins=10, strategy="quantile")
    assert_allclose([found["accuracy"], found["confidence"]], [accuracy, confidence])
    assert found["calibration_error"] == pytest.approx(0.2, abs=0.03)


def test_the_curves_pool_whole_trials_and_never_train_on_a_test_person(monkeypatch):
    made = experiment(simulated(effect=0.3, subjects=9), "band_shape_lr", {"data.folds": 3})
    people, trained, fit = made.windows.people, [], Experiment.fit

    def noting(experiment, split):
        assert set(people[split.fitted]).isdisjoint(people[split.test])
        trained.append(len(set(people[split.fitted])))
        return fit(experiment, split)

    monkeypatch.setattr(Experiment, "fit", noting)
    monkeypatch.setattr(data_curves, "FITS_PER_SIZE", 3)
    curves = data_curves.data_curves(made)
    assert [point["size"] for point in curves["training"]] == sorted(set(trained)) == [2, 3, 5, 6]
    assert [point["size"] for point in curves["seconds"]] == [4, 6, 8]
    table = pd.concat(made.fit(s.without_validation()).predictions() for s in made.splits)
    trials = table.groupby(["subject", "trial", "label"])["p_positive"].mean().reset_index()
    expected = [
        balanced_accuracy_score(own["label"] == "positive", own["p_positive"] > 0.5)
        for own in (table, trials)
    ]
    assert [curves["seconds"][end]["balanced_accuracy"] for end in (0, -1)] == pytest.approx(
        expected
    )
