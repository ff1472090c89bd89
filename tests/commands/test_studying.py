from dataclasses import replace

import numpy as np
import pytest

import eegprism
from eegprism.readers import ReadOptions, read_recording
from tests.studies import FEW_STEPS, noise, recipe_file, simulated

pytestmark = pytest.mark.usefixtures("brief_statistics", "blank_figures")

BASELINES = {"majority", "bandpower_svm", "riemann_lr", "band_shape_lr", "spectra_lr"}


def quick_prism(folder):
    """Its linear parts need no steps. List it second: a study fits the first dozens of times."""
    return recipe_file(folder / "prism.yaml", "prism", FEW_STEPS)


def coupled():
    """C3 and C4 are in phase in one class and opposed in the other. No power differs."""
    signals, labels = noise(48, 4, 1024), np.arange(48) % 2
    shared = noise(48, 1024, seed=1)
    signals[:, 1] += shared
    signals[:, 2] += shared * (2 * labels - 1)[:, None]
    channels = ["Fz", "C3", "C4", "Pz"]
    return eegprism.from_arrays(
        signals, sfreq=128, channels=channels, subjects=np.arange(48) // 6, labels=labels
    )


def test_a_method_that_is_really_better_replaces_the_default_and_keeps_the_channels_it_needs(
    tmp_path,
):
    results = eegprism.study(
        coupled(), recipes=["band_shape_lr"], folds=2, out=tmp_path, wandb="disabled"
    )
    best = results["best"]
    assert (best["default"], best["method"]) == ("band_shape_lr", "riemann_lr")
    assert set(best["picks"].values()) == {"riemann_lr"}
    assert "riemann_lr beat the default" in (tmp_path / "report.html").read_text("utf-8")
    # The scorer, which sees only power, finds nothing, and any one channel would do for it.
    assert results["channels"]["curve"][-1]["balanced_accuracy"] < 0.65
    assert {"C3", "C4"} <= set(results["channels"]["recommended"])
    assert results["model"]["balanced_accuracy"] > 0.95


def test_per_person_protocols_ship_each_persons_model_and_score_the_shared_channels(tmp_path):
    """Each person has the effect at an electrode of their own."""
    channels, labels = ["F3", "F4", "P3", "P4"], np.arange(36) % 2
    signals, people = noise(36, 4, 512), np.arange(36) // 12
    signals[np.arange(36), people] *= 1 + labels[:, None]
    source = eegprism.from_arrays(
        signals, sfreq=128, channels=channels, subjects=people, labels=labels
    )
    settings = {"protocol": "within-subject", "folds": 2, "keep": 1, "wandb": "disabled"}
    results = eegprism.study(source, recipes=["band_shape_lr"], out=tmp_path, **settings)
    scores = {model["file"]: model["balanced_accuracy"] for model in results["models"]}
    assert scores["people/SUBJECT/model_all_channels.ckpt"] > 0.9
    assert scores["people/SUBJECT/model.ckpt"] == pytest.approx(2 / 3, abs=0.13)
    for person in "012":
        model = eegprism.load_model(tmp_path / "people" / person / "model_all_channels.ckpt")
        fitted = model.network.provenance.history.fitted_trials()
        assert {trial["subject"] for trial in fitted} == {person}


def test_without_an_effect_everything_is_at_chance(tmp_path):
    source = simulated(effect=0, subjects=12)
    recipes = ["band_shape_lr", quick_prism(tmp_path)]
    results = eegprism.study(source, recipes=recipes, folds=2, out=tmp_path, wandb="disabled")
    assert results["verdict"] == "chance"
    assert all(method["p_adjusted"] > 0.05 for method in results["methods"].values())
    assert results["channels"]["recommended"] == []
    assert len(results["model"]["channels"]) == 8
    assert "The result is at chance" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_failed_recipe_is_reported_and_the_others_finish(run, strong, tmp_path):
    recipe = recipe_file(
        tmp_path / "bad.yaml", "prism", {"model.lr": 1e30, "model.weight_decay": 1.0}
    )
    results = run("study", strong, "--recipes", recipe, "--train-share", 0.7, "--keep", 2, status=1)
    assert set(results["methods"]) == BASELINES
    assert "diverged" in results["failed"]["bad"]


def test_a_recipe_whose_windows_outlast_one_persons_trials_sits_that_fold_out(tmp_path):
    trials = list(simulated(subjects=4, trials=4).trials())
    source = eegprism.from_arrays(
        [t.recording.signal[:, : 640 if t.subject == trials[0].subject else None] for t in trials],
        sfreq=128,
        channels=trials[0].recording.channels,
        subjects=[trial.subject for trial in trials],
        labels=[trial.label for trial in trials],
    )
    recipes = [
        "band_shape_lr",
        recipe_file(tmp_path / "long.yaml", "riemann_lr", {"data.window": 6}),
    ]
    flags = {"folds": "loo", "keep": 2, "wandb": "disabled"}
    results = eegprism.study(source, recipes=recipes, out=tmp_path / "run", **flags)
    assert not results["failed"]
    assert [len(results["methods"][name]["folds"]) for name in ("band_shape_lr", "long")] == [4, 3]


def test_the_ranking_is_reported_when_judging_its_sizes_fails(run, strong, monkeypatch):
    monkeypatch.setattr("eegprism.channels.count.count_channels", lambda *_: 1 / 0)
    results = run("study", strong, "--recipes", "band_shape_lr", "--train-share", 0.7, status=1)
    assert list(results["failed"]) == ["number of channels"]
    assert set(results["channels"]["ranking"][:2]) == {"F3", "P4"}
    assert len(results["model"]["channels"]) == 8


def test_channels_without_positions_only_lose_the_scalp_maps(tmp_path, monkeypatch):
    recipes = ("band_shape_lr", quick_prism(tmp_path), "rpsd_cnn")
    monkeypatch.setattr("eegprism.commands.study.DEFAULT_RECIPES", recipes)
    trials = list(simulated().trials())
    source = eegprism.from_arrays(
        [trial.recording.signal for trial in trials],
        sfreq=128,
        channels=[f"wire{number}" for number in range(8)],
        subjects=[trial.subject for trial in trials],
        labels=[trial.label for trial in trials],
    )
    results = eegprism.study(source, train_share=0.7, out=tmp_path, wandb="disabled")
    assert list(results["skipped"]) == ["rpsd_cnn"]
    assert results["methods"]["prism"]["balanced_accuracy"] > 0.8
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
