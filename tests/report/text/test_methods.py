"""The methods paragraph, claim by claim: each is there when it happened, and only then."""

import pandas as pd
import pytest

import eegprism
from eegprism.report.text.methods import methods_paragraph
from eegprism.runs.folder import RunFolder
from tests.own_parts import PERCEPTRON, recipe, spec
from tests.studies import edited_manifest

pytestmark = pytest.mark.usefixtures("brief_statistics", "no_figures")

CLAIMS = {
    "epoch": "chose the epoch, by val_loss, for custom",
    "tuning": "the classifier's c for custom",
    "no validation": "No epoch or parameter was chosen",
    "pca": "PCA, fitted on training data, kept 3 components for custom",
    "weights": "Classes were weighted",
    "ace": "adaptive contrast enhancement",
    "threshold": "Ratings of 5 and above",
    "shared folds": "folds share training data",
    "mixup": "trained with mixup",
    "subsample": "20 windows for fitting the scaling (custom)",
}


def paragraph(folder):
    run = RunFolder(folder, adopt=True)
    return methods_paragraph(run.results(), run.config())[0]


def claims(data, out, given, **options):
    given["trainer"]["max_epochs"] = 1
    eegprism.evaluate(data, recipe=given, out=out, wandb="disabled", **options)
    return {name for name, words in CLAIMS.items() if words in paragraph(out)}


def test_a_tuned_recipe_on_folds(strong, tmp_path, monkeypatch):
    monkeypatch.setattr("eegprism.data.pipeline._MOST_FOR_SCALING", 20)
    rated = edited_manifest(
        strong, tmp_path, lambda t: t.assign(label=t["label"].map({"negative": 2, "positive": 8}))
    )
    given = recipe(
        PERCEPTRON,
        data={"renderer": spec("eegprism.render.StftAce")},
        classifier={"name": "logistic", "components": 3, "grid": {"c": [0.1, 1]}},
    )
    expected = set(CLAIMS) - {"no validation", "mixup"}
    assert claims(rated, tmp_path / "run", given, folds=2, threshold=5) == expected


def test_a_refitted_recipe_on_one_split(strong, tmp_path):
    given = recipe(
        spec("tests.own_parts.Perceptron", balance_classes=False),
        data={
            "renderer": spec("eegprism.render.StftAce", neighbourhood=None),
            "augmentation": {"mixup": 0.4},
        },
        refit=True,
    )
    assert claims(strong, tmp_path, given, train_share=0.75) == {"no validation", "mixup"}


def test_the_recommended_channels_are_said_to_come_from_all_the_data(run, strong, tmp_path):
    results = run("select", strong, "--folds", 2)
    assert "recommended set come from the same steps on all the data" in paragraph(tmp_path / "run")
    assert len(results["channels"]["chosen_per_fold"]) == 2
    assert pd.read_csv(tmp_path / "run/splits.csv")["fold"].nunique() == 2
    assert "Splits (2 folds; seed 0) kept each person on one side" in paragraph(tmp_path / "run")
