"""Changing a fold's test data must not change anything that the fold fitted or chose."""

from dataclasses import replace
from pathlib import Path
from tempfile import mkdtemp

import numpy as np
import pytest
import torch

from eegprism.channels.count import count_channels
from eegprism.channels.ranking import rank_fold
from eegprism.channels.selection import Selection
from eegprism.evaluation.method_selection import inner_jobs, screening_jobs, screening_scores
from eegprism.options.shared import JobOptions
from eegprism.runs.folder import RunFolder
from eegprism.runs.run import Run
from eegprism.training.experiment import Experiment
from tests.studies import BRIEF, experiment, noise, simulated


def honest_and_tampered(recipe, changes):
    source = simulated(effect=0.3, trials=4, channels=("F3", "F4", "C3", "P4", "O1"))
    honest = experiment(source, recipe, changes)
    split = honest.splits[0]
    tested = set(honest.windows.column("subject")[split.test])

    def trials():
        for index, trial in enumerate(source.trials()):
            if trial.subject in tested:
                garbage = 50 * noise(*trial.recording.signal.shape, seed=index)
                flipped = "positive" if trial.label == "negative" else "negative"
                trial = replace(
                    trial, label=flipped, recording=replace(trial.recording, signal=garbage)
                )
            yield trial

    tampered = experiment(replace(source, trials=trials), recipe, changes)
    assert np.array_equal(tampered.splits[0].test, split.test)
    assert not np.array_equal(tampered.windows.labels, honest.windows.labels)
    return honest, tampered


def everything_fitted(made: Experiment):
    fit = made.fit(made.splits[0], validate=True)
    model, classifier = fit.model, fit.model.classifier
    fitted = [model.network.state_dict(), model.renderer.state_dict(), fit.validation_score()]
    return fitted + (
        [classifier.parameters, classifier.reduction, classifier.estimator] if classifier else []
    )


@pytest.mark.parametrize(
    "recipe",
    [
        "prism",
        "spectrogram_lstm",
        "autoencoder_svm",
        "wavelet_map_cnn",
        "raw_eegnet",
        "bandpower_svm",
        "riemann_lr",
    ],
)
def test_test_data_moves_no_weight_scaler_or_hyperparameter(recipe):
    honest, tampered = map(everything_fitted, honest_and_tampered(recipe, BRIEF))
    torch.testing.assert_close(honest, tampered, atol=0, rtol=0)


@pytest.mark.parametrize(
    ("recipe", "method", "scorer"),
    [
        ("band_shape_lr", "backward", "features"),
        ("bandpower_svm", "mutual_information", "features"),
        ("bandpower_svm", "riemann", "features"),
        ("spectrogram_lstm", "forward", "embeddings"),
        ("rpsd_cnn", "shap", "network"),
    ],
)
def test_test_data_moves_no_channel_choice(recipe, method, scorer, tmp_path):
    selection = Selection(method=method, scorer=scorer)
    honest, tampered = (
        rank_fold(made, made.folds["repeat0-fold0"], selection, tmp_path)
        for made in honest_and_tampered(recipe, BRIEF)
    )
    assert honest == tampered


def test_test_data_moves_neither_the_choice_of_method_nor_the_number_of_channels(tmp_path):
    def evidence(model, ranker):
        name, selection = "repeat0-fold0", Selection(tolerance=0)
        run = Run(RunFolder(Path(mkdtemp(dir=tmp_path))), {}, JobOptions())
        run.compute("Selecting", [*screening_jobs([model]), *(jobs := inner_jobs(model, name))])
        screened = {fold: screening_scores(run, {"model": model}, fold) for fold in model.folds}
        scores = [screened.pop(name), *(run.predictions([job]).to_csv() for job in jobs)]
        choice = rank_fold(ranker, ranker.folds[name], selection)
        return scores, count_channels(model, ranker, name, selection, choice), screened

    honest, tampered = map(
        evidence, honest_and_tampered("riemann_lr", {}), honest_and_tampered("band_shape_lr", {})
    )
    assert len(honest[0]) == 4
    assert len(honest[1]["sizes"]) > 1
    assert honest[:2] == tampered[:2]
    # This fold shares its screening, and for the others in its half those people do count.
    assert honest[2]["repeat0-fold2"] != tampered[2]["repeat0-fold2"]
