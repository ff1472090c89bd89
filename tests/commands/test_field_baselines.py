"""The baselines that reviewers of emotion work ask for."""

import pytest
from numpy.testing import assert_allclose

import eegprism
from tests.studies import experiment, read_predictions, recipe_file

pytestmark = pytest.mark.usefixtures("no_figures")

SHORT = {"trainer.max_epochs": 1, "trainer.limit_train_batches": 40, "data.folds": 2}


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("recipe", ["de_svm", "dgcnn", "tsception", "conformer"])
def test_each_learns_a_strong_effect(strong, recipe):
    made = experiment(strong, recipe, SHORT)
    table = made.fit(made.splits[0]).predictions()
    assert (table["predicted"] == table["label"]).mean() > 0.75


def test_smoothing_is_stated_stays_within_a_trial_and_is_repeated_by_apply(run, strong, tmp_path):
    changes = {"data.renderer.smooth": True, "classifier.grid": {"c": [0.001, 0.002]}}
    recipe = recipe_file(tmp_path / "smooth.yaml", "de_svm", changes)
    results = run("evaluate", strong, "--recipe", recipe, "--folds", 2, "--jobs", 1)
    assert any("in effect scores per trial" in notice for notice in results["data"]["notices"])
    table = read_predictions(tmp_path / "run/predictions.csv").query("fold == 0")
    trials = table.groupby(["subject", "trial"])["p_positive"]
    assert trials.std().max() < 0.02 * table["p_positive"].std()
    (subject, trial), expected = next(iter(trials))
    checkpoint = tmp_path / "run/folds/smooth/repeat0-fold0/model.ckpt"
    applied = eegprism.load_model(checkpoint).predict(strong / f"{subject}_1_{trial}.edf")
    assert_allclose(applied["p_positive"], expected, atol=1e-4)
    with pytest.raises(eegprism.InputError, match="smooths over a whole recording"):
        eegprism.export_onnx(checkpoint)
