"""The demo as it ships. It has a process of its own, which no test's patch can reach."""

import json
import re
import subprocess
import sys

import pandas as pd
import pytest
from sklearn.metrics import balanced_accuracy_score

import eegprism
from eegprism.commands.study import DEFAULT_RECIPES
from tests.report.test_tracking import is_self_contained, runs
from tests.studies import read_predictions

pytestmark = pytest.mark.early

BASELINES = {"majority", "bandpower_svm", "riemann_lr", "band_shape_lr", "spectra_lr"}


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    out = tmp_path_factory.mktemp("demo")
    command = [sys.executable, "-m", "eegprism", "study", "--out", out]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return out, json.loads((out / "results.json").read_text())


def test_the_planted_electrodes_are_recommended_and_are_all_the_model_needs(demo):
    out, results = demo
    assert set(results["channels"]["recommended"]) == {"F3", "T8", "P7"}
    assert results["channels"]["better_than_random"]
    assert set(eegprism.load_model(out / "model.ckpt").channels) == {"F3", "T8", "P7"}


def test_the_maps_and_the_model_both_point_at_the_planted_rhythm(demo):
    _, results = demo
    effects = pd.DataFrame(results["differences"]["effects"]).sort_values("d", key=abs).tail(3)
    assert (set(effects["channel"]), set(effects["band"])) == ({"F3", "T8", "P7"}, {"beta"})
    bands = results["reliance"]["bands"]
    assert max(bands, key=lambda name: bands[name]["loss"]) == "beta"
    assert results["reliability"]["windows"] == results["data"]["windows"]


def test_the_default_study_is_neither_trivial_nor_hopeless_and_says_it_is_simulated(demo):
    out, results = demo
    assert set(results["methods"]) == BASELINES | set(DEFAULT_RECIPES)
    assert results["verdict"] == "signal"
    assert 0.7 < results["methods"]["prism"]["balanced_accuracy"] < 0.95
    assert all(results["methods"][name]["balanced_accuracy"] > 0.6 for name in DEFAULT_RECIPES)
    assert "The data is simulated" in (out / "report.html").read_text(encoding="utf-8")


def test_the_headline_is_the_score_of_each_folds_own_pick(demo):
    out, results = demo
    table, best = read_predictions(out / "predictions.csv"), results["best"]
    assert best["default"] == "prism"
    picked = table[
        table["method"] == [best["picks"][f"repeat0-fold{fold}"] for fold in table["fold"]]
    ]
    assert best["balanced_accuracy"] == pytest.approx(
        balanced_accuracy_score(picked["label"], picked["predicted"])
    )


def test_both_models_ship_with_the_scores_of_their_folds(demo):
    out, results = demo
    table, (few, everything) = pd.read_parquet(out / "model_predictions.parquet"), results["models"]
    for model, column, score in (
        (few, "recommended", results["channels"]["recommended_score"]),
        (everything, "all", results["channels"]["all_channels"]),
    ):
        assert eegprism.load_model(out / model["file"]).channels == model["channels"]
        expected = balanced_accuracy_score(table["label"], table[column])
        assert model["balanced_accuracy"] == score["balanced_accuracy"] == pytest.approx(expected)
    assert len(everything["channels"]) == 19
    assert everything["balanced_accuracy"] == pytest.approx(results["best"]["balanced_accuracy"])


def test_the_page_has_every_figure_drawn(demo):
    out, _ = demo
    shown = re.findall(r'<figure id="figure-(\w+)">', (out / "report.html").read_text("utf-8"))
    assert set(shown) == {
        *("methods", "people", "confusion", "channel_curve", "electrodes", "importance"),
        *("spectra", "effect_maps", "reliance", "reliability", "data_curves", "audit"),
        *("inputs", "embeddings", "learning"),
    }
    assert all("<path" in (out / f"figures/{name}.svg").read_text("utf-8") for name in shown)


def test_it_is_one_wandb_group_with_a_run_per_method_and_fold_and_a_summary(demo):
    out, results = demo
    found = runs(out)
    folds = {f"{name}/repeat0-fold{fold}" for name in results["methods"] for fold in range(4)}
    assert set(found) == folds | {"summary"}
    assert len({run["group"] for run in found.values()}) == 1
    assert all(run["exit"] == [0] for run in found.values())
    assert is_self_contained(out)
    assert {"methods", "channel_curve", "scalp"} <= set(found["summary"]["logged"])
