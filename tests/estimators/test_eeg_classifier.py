import pickle
import random

import joblib
import mne
import numpy as np
import pytest
import sklearn
import torch
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_score, cross_validate
from sklearn.pipeline import make_pipeline

import eegprism
from eegprism import ChannelSelector, EEGClassifier, InputError
from eegprism.training.recipe import find_recipe, override, read_yaml
from tests.readers.planted import write_edf
from tests.studies import EIGHT, FEW_STEPS, experiment, read_predictions, simulated

NAMED = {"sfreq": 128, "ch_names": EIGHT}


@pytest.fixture(scope="module")
def data():
    """Trials of 8 s with a strong effect at F3 and P4, their classes and their people."""
    trials = list(simulated().trials())
    signals = np.stack([trial.recording.signal for trial in trials])
    return signals, np.array([t.label for t in trials]), np.array([t.subject for t in trials])


def as_epochs(signals):
    info = mne.create_info([*EIGHT, "EOG"], 128, [*["eeg"] * 8, "eog"])
    return mne.EpochsArray(1e-6 * np.hstack([signals, signals[:, :1]]), info, verbose="error")


def brief(name, **changes):
    return override(read_yaml(find_recipe(name)), FEW_STEPS | changes)


@pytest.fixture(scope="module")
def fitted(data):
    X, y, people = data
    return EEGClassifier(brief("prism"), **NAMED).fit(X[:48], y[:48], groups=people[:48])


def test_prism_finds_the_planted_effect_in_new_people(data, fitted):
    X, y, _ = data
    assert fitted.score(X[48:], y[48:]) > 0.8
    assert fitted.transform(X[48:]).shape[0] == 16


def test_it_gives_what_a_study_s_fold_gives(data):
    X, y, people = data
    study = experiment(
        simulated(), recipe := brief("band_shape_lr", **{"data.validation_share": 0})
    )
    windows = study.fit(study.splits[0]).predictions()
    expected = windows.groupby(["subject", "trial"], sort=False)["p_positive"].mean()
    is_tested = np.isin(people, windows["subject"])
    classifier = EEGClassifier(recipe, **NAMED).fit(X[~is_tested], y[~is_tested])
    np.testing.assert_allclose(classifier.predict_proba(X[is_tested])[:, 1], expected, atol=1e-4)


def test_epochs_bring_their_rate_names_and_unit(data, fitted):
    X, y, people = data
    again = EEGClassifier(brief("prism")).fit(as_epochs(X[:48]), y[:48], groups=people[:48])
    reordered = as_epochs(X[48:]).reorder_channels([*EIGHT[::-1], "EOG"])
    np.testing.assert_allclose(
        again.predict_proba(reordered), fitted.predict_proba(X[48:]), atol=0.01
    )


def test_pickle_and_checkpoint_predict_alike(data, fitted, tmp_path, cli):
    X = data[0][-2:]
    expected = fitted.predict_proba(X)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(fitted)).predict_proba(X), expected)
    fitted.save(tmp_path / "model.ckpt")
    write_edf(tmp_path / "a.edf", X[0], EIGHT)
    cli("apply", tmp_path / "model.ckpt", tmp_path / "a.edf", "--out", tmp_path / "a.csv")
    assert read_predictions(tmp_path / "a.csv")["p_positive"].mean() == pytest.approx(
        expected[0, 1], abs=0.01
    )

    model, named = (
        eegprism.load_model(tmp_path / "model.ckpt"),
        {"sfreq": 128, "channel_names": EIGHT},
    )
    for table in (
        model.predict(as_epochs(X)),
        model.predict(X, **named),
        model.predict(X / 1e6, unit="V", **named),
    ):
        np.testing.assert_allclose(table[["p_negative", "p_positive"]], expected, atol=1e-4)
    assert model.predict(X[0], **named)["start"].tolist() == [0, 2, 4]
    np.testing.assert_allclose(
        model.embed(X, **named)[0], model.embed(X[0], **named).mean(0), atol=1e-4
    )


@pytest.mark.parametrize("samples", [40, 200])
def test_trials_shorter_than_the_window_get_one_prediction_each(data, fitted, samples):
    X, y = data[0][:16, :, :samples], data[1][:16]
    assert fitted.predict(X).shape == (16,)
    assert EEGClassifier(brief("prism"), **NAMED).fit(X, y).predict(X).shape == (16,)


def test_columns_follow_classes_that_sort_in_another_way_as_text(data):
    X, y = data[0], np.where(data[1] == "positive", 10, 9)
    classifier = EEGClassifier("band_shape_lr", **NAMED).fit(X, y)
    assert classifier.classes_.tolist() == [9, 10]
    assert classifier.predict_proba(X)[y == 10, 1].mean() > 0.6


@pytest.mark.parametrize("recipe", ["rpsd_cnn", "de_svm"])
def test_it_writes_prints_and_disturbs_nothing(data, recipe, tmp_path, monkeypatch, capfd, caplog):
    X, y = data[0][:16].copy(), data[1][:16]
    X[0, 2] = 0  # which a study would warn of
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("EEGPRISM_CACHE", str(tmp_path / "cache"))
    given = (
        brief(recipe) if recipe == "rpsd_cnn" else brief(recipe, **{"data.renderer.smooth": True})
    )

    def states():
        return random.getstate(), np.random.get_state()[1].tolist(), torch.get_rng_state().tolist()  # noqa: NPY002

    before = states()
    classifier = EEGClassifier(given, **NAMED).fit(X, y)
    first = pickle.loads(pickle.dumps(classifier)).predict_proba(X)
    assert states() == before
    assert (*capfd.readouterr(), caplog.text, list(tmp_path.iterdir())) == ("", "", "", [])
    assert any("Flat channels" in notice for notice in classifier.notices_)
    np.testing.assert_array_equal(clone(classifier).fit(X, y).predict_proba(X), first)


def test_volts_get_a_warning_and_errors_name_keywords(data):
    X, y = data[0][:8], data[1][:8]
    with pytest.warns(UserWarning, match="looks like volts"):
        EEGClassifier("band_shape_lr", **NAMED).fit(X * 1e-6, y)
    with pytest.raises(InputError, match="Give sfreq"):
        EEGClassifier().fit(X, y)
    with pytest.raises(InputError, match="out with `channels`"):
        EEGClassifier("rpsd_cnn", sfreq=128).fit(X, y)
    with pytest.raises(InputError, match="fewer `folds`"):
        eegprism.evaluate(simulated(), recipe="majority", folds=99)
    assert {"models", "render"} <= set(dir(eegprism))


def test_routed_groups_stay_whole_in_validation(data):
    X, y, people = data
    with sklearn.config_context(enable_metadata_routing=True):
        found = cross_validate(
            make_pipeline(EEGClassifier("de_svm", **NAMED)),
            X,
            y,
            cv=GroupKFold(2),
            params={"groups": people},
            return_estimator=True,
        )
    trials = found["estimator"][0][0].model_.network.provenance.history.fitted_trials()
    train, validation = (
        {t["subject"] for t in trials if t["role"] == r} for r in ("train", "validation")
    )
    assert (len(train), len(validation), len(train | validation)) == (3, 1, 4)


def test_a_pipeline_on_epochs_is_searched_and_finds_the_planted_electrodes(data):
    X, y, people = data
    pipeline = make_pipeline(ChannelSelector(), EEGClassifier("band_shape_lr"))
    search = GridSearchCV(
        pipeline, {"channelselector__keep": [2]}, cv=GroupKFold(2), error_score="raise"
    )
    search.fit(as_epochs(X), y, groups=people)
    assert (
        search.best_estimator_[0].ch_names_
        == search.best_estimator_[1].model_.channels
        == ["F3", "P4"]
    )
    assert search.best_score_ > 0.8


def test_several_jobs_score_as_one_does(data):
    X, y, people = data
    classifier, folds = EEGClassifier("band_shape_lr", **NAMED), GroupKFold(2)
    given = {"groups": people, "cv": folds, "scoring": "neg_log_loss"}
    alone = cross_val_score(classifier, X, y, **given)
    with joblib.parallel_config("multiprocessing"):  # which forks, and so need not import again
        together = cross_val_score(classifier, X, y, n_jobs=2, **given)
    np.testing.assert_allclose(alone, together, rtol=1e-4)


def test_the_selector_keeps_an_array_s_order_and_spelling(data):
    X, y, people = data
    names = [f"EEG {name.upper()}-REF" for name in EIGHT]
    selector = ChannelSelector(3, sfreq=128, ch_names=names, require=["O1"]).fit(X, y, people)
    assert selector.ch_names_ == ["EEG F3-REF", "EEG P4-REF", "EEG O1-REF"]
    np.testing.assert_array_equal(selector.transform(X), X[:, [1, 6, 7]])
    assert selector.get_support(indices=True).tolist() == [1, 6, 7]


def test_epochs_may_come_at_another_rate_but_not_in_microvolts_or_with_rows_to_drop(data, fitted):
    epochs = as_epochs(data[0][-4:])
    faster = epochs.copy().resample(256, verbose="error")
    np.testing.assert_allclose(fitted.predict_proba(faster), fitted.predict_proba(epochs), atol=0.1)
    with pytest.warns(UserWarning, match="Epochs volts"):
        fitted.predict(as_epochs(1e6 * data[0][:2]))
    raw = mne.io.RawArray(np.hstack(epochs.get_data()), epochs.info, verbose="error")
    events = np.array([[0, 0, 1], [raw.n_times - 9, 0, 1]])
    with pytest.raises(InputError, match="drop_bad"):
        fitted.predict(mne.Epochs(raw, events, tmin=0, tmax=4, baseline=None, verbose="error"))
