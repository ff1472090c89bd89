import json
from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import balanced_accuracy_score

import eegprism
from eegprism.cli import main
from eegprism.readers import ReadOptions, read_recording
from tests.studies import read_predictions, recipe_file, simulated

BASELINES = {"majority", "bandpower_svm", "riemann_lr"}


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    out = tmp_path_factory.mktemp("demo")
    assert (
        main(
            ["study", "--recipes", "prism", "--out", str(out), "--jobs", "1", "--wandb", "disabled"]
        )
        == 0
    )
    return out, json.loads((out / "results.json").read_text())


def test_the_planted_electrodes_are_recommended_and_are_all_the_model_needs(demo):
    out, results = demo
    assert set(results["channels"]["recommended"]) == {"F3", "T8", "P7"}
    assert results["channels"]["better_than_random"]
    assert set(eegprism.load_model(out / "model.ckpt").channels) == {"F3", "T8", "P7"}


def test_the_default_study_is_neither_trivial_nor_hopeless_and_says_it_is_simulated(demo):
    out, results = demo
    assert set(results["methods"]) == BASELINES | {"prism"}
    assert 0.7 < results["methods"]["prism"]["balanced_accuracy"] < 0.95
    assert "The data is simulated" in (out / "report.html").read_text(encoding="utf-8")


def test_the_headline_is_the_score_of_each_folds_own_pick(demo):
    out, results = demo
    table, best = read_predictions(out / "predictions.csv"), results["best"]
    for split, pick in best["picks"].items():
        validation = {
            name: json.loads((out / "folds" / name / split / "done.json").read_text())["validation"]
            for name in results["methods"]
        }
        assert validation[pick] == max(validation.values())
    picked = table[
        table["method"] == [best["picks"][f"repeat0-fold{fold}"] for fold in table["fold"]]
    ]
    assert best["balanced_accuracy"] == pytest.approx(
        balanced_accuracy_score(picked["label"], picked["predicted"])
    )


def test_without_an_effect_everything_is_at_chance(tmp_path):
    source = simulated(effect=0, subjects=12)
    results = eegprism.study(source, recipes=["prism"], folds=3, out=tmp_path, wandb="disabled")
    assert all(own["p_adjusted"] > 0.05 for own in results["methods"].values())
    assert results["channels"]["recommended"] == []
    assert len(results["model"]["channels"]) == 8
    assert "The result is at chance" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_failed_recipe_is_reported_and_the_others_finish(run, strong, tmp_path):
    recipe = recipe_file(
        tmp_path / "bad.yaml", "prism", {"model.lr": 1e30, "model.weight_decay": 1.0}
    )
    results = run("study", strong, "--recipes", recipe, "--folds", 2, status=1)
    assert set(results["methods"]) == BASELINES
    assert "diverged" in results["failed"]["bad"]


def test_channels_without_positions_only_lose_the_scalp_maps(tmp_path, monkeypatch):
    monkeypatch.setattr("eegprism.workflows.studying.DEFAULT_RECIPES", ("prism", "rpsd_cnn"))
    trials = list(simulated().trials())
    source = eegprism.from_arrays(
        [trial.recording.signal for trial in trials],
        sfreq=128,
        channels=[f"wire{number}" for number in range(8)],
        subjects=[trial.subject for trial in trials],
        labels=[trial.label for trial in trials],
    )
    results = eegprism.study(source, folds=4, out=tmp_path, wandb="disabled")
    assert list(results["skipped"]) == ["rpsd_cnn"]
    assert set(results["channels"]["recommended"]) == {"wire1", "wire6"}


@pytest.mark.parametrize("recipe", ["wavelet_map_cnn", "prism"])
def test_garbage_in_a_dropped_channel_changes_no_prediction(strong, tmp_path, recipe):
    changes = {"trainer.max_epochs": 2, "data.preprocessing.reference": "average"}
    kept = ["F3", "C4", "P4"]
    eegprism.evaluate(
        strong,
        recipe=recipe_file(tmp_path / "r.yaml", recipe, changes),
        channels=kept,
        train_share=0.7,
        out=tmp_path / "run",
        wandb="disabled",
    )
    model = eegprism.load_model(tmp_path / "run/folds/r/repeat0-fold0/model.ckpt")
    clean = read_recording(strong / "s01_1_1.edf", ReadOptions())

    def with_garbage(channels):
        signal = clean.signal.copy()
        signal[np.isin(clean.channels, channels)] *= np.linspace(-900, 900, signal.shape[1])
        return model.predict(replace(clean, signal=signal))

    assert with_garbage(["Fp1", "F4", "C3", "P3", "O1"]).equals(model.predict(clean))
    assert not with_garbage(["C4"]).equals(model.predict(clean))
