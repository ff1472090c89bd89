import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import eegprism
from eegprism.readers import ReadOptions, read_recording
from tests.studies import BRIEF, EIGHT, experiment


def pushed(predictor, signal, sizes, stamps=None):
    cuts = np.cumsum(np.resize(sizes, signal.shape[1]))
    parts = np.split(np.arange(signal.shape[1]), cuts[cuts < signal.shape[1]])
    tables = [predictor.push(signal[:, p], None if stamps is None else stamps[p]) for p in parts]
    return pd.concat([*tables, predictor.finish()], ignore_index=True)


def assert_same_answers(live, offline, tolerance=0.01):
    assert live["start"].tolist() == offline["start"].tolist()
    assert_allclose(live["p_positive"], offline["p_positive"], atol=tolerance)


def test_chunks_of_any_size_give_the_offline_answers(fitted, stranger):
    model = fitted.model
    offline = model.predict(stranger, sfreq=250, channel_names=EIGHT, quality=True)
    whole = pushed(model.stream(250, EIGHT), stranger, [10**6])
    assert_same_answers(whole, offline)
    assert list(whole) == list(offline)
    names = ["Counter", *(f"EEG {name.upper()}" for name in EIGHT[::-1])]
    volts = np.vstack([np.arange(stranger.shape[1]), stranger[::-1] * 1e-6])
    uneven = pushed(model.stream(250, names, unit="V"), volts, [1, 0, 333, 17])
    assert_same_answers(uneven, whole, 1e-5)


def test_an_answer_comes_with_the_last_sample_that_it_waits_for(fitted, stranger):
    predictor = fitted.model.stream(250, EIGHT, hop=0.5, wait=0.2)
    assert predictor.push(stranger[:, :1048]).empty
    assert predictor.push(stranger[:, 1048:1050])["start"].tolist() == [0]
    assert predictor.push(stranger[:, 1050:1300])["start"].tolist() == [0.5, 1]


@pytest.mark.parametrize("shown_by", ["timestamps", "NaN", "zeros"])
def test_there_is_no_answer_during_a_gap(fitted, stranger, shown_by):
    stamps = np.arange(stranger.shape[1]) / 250
    is_lost, predictor = (stamps >= 15) & (stamps < 17), fitted.model.stream(250, EIGHT)
    if shown_by == "timestamps":
        live = pushed(predictor, stranger[:, ~is_lost], [125], stamps[~is_lost])
    else:
        live = pushed(
            predictor, np.where(is_lost, 0 if shown_by == "zeros" else np.nan, stranger), [125]
        )
    assert set(range(0, 37, 2)) - set(live["start"]) == {12, 14, 16}
    gapped = np.where(is_lost, np.nan, stranger)
    assert_same_answers(live, fitted.model.predict(gapped, sfreq=250, channel_names=EIGHT))


def test_a_wrong_gain_is_said_once_even_of_a_short_signal(fitted, stranger, caplog):
    for signal in (stranger, stranger[:, :1500]):
        pushed(fitted.model.stream(250, EIGHT), signal * 10, [500])
    assert caplog.text.count("The amplitude is unlike") == 2


def test_a_second_bad_channel_is_said_too(fitted, stranger, caplog):
    signal = stranger.copy()
    signal[1, : 12 * 250] /= 20
    signal[2, 24 * 250 :] /= 20
    fitted.model.stream(250, EIGHT).push(signal)
    assert [caplog.text.count(f"{name} is 0.") for name in EIGHT[1:4]] == [1, 1, 0]


def test_timestamps_that_do_not_fit_the_rate_are_named(fitted, stranger, caplog):
    seconds = np.arange(stranger.shape[1]) / 250
    fitted.model.stream(200, EIGHT).push(stranger, seconds)
    assert "timestamps are 4 ms apart, and samples at 200 Hz are 5 ms apart" in caplog.text
    with pytest.raises(eegprism.InputError, match="not in milliseconds"):
        fitted.model.stream(250, EIGHT).push(stranger, seconds * 1000)


def test_a_rejecting_calibrated_model_says_what_is_wrong(
    cli, strong, stranger, replaying, tmp_path
):
    changes = {"data.calibrate": True, "data.preprocessing.reject": 500}
    made = experiment(strong, "band_shape_lr", changes)
    made.fit(made.splits[0]).model.save(tmp_path / "m.ckpt")
    np.save(tmp_path / "small.npy", stranger / 10)
    command = ("stream", tmp_path / "m.ckpt", *replaying, "--calibration")
    assert "The amplitude is unlike" in cli(*command, tmp_path / "small.npy").err
    assert "cannot calibrate itself" in cli(*command, tmp_path / "a.npy", status=2).err
    np.save(tmp_path / "a.npy", stranger * 100)
    assert "spans over 500 µV" in cli(*command, tmp_path / "small.npy", status=2).err


def test_mistakes_are_named(strong, fitted):
    with pytest.raises(eegprism.InputError, match=r"no channel F3"):
        fitted.model.stream(250, [name for name in EIGHT if name != "F3"])
    with pytest.raises(eegprism.InputError, match=r"Give \(8, time\)"):
        fitted.model.stream(250, EIGHT).push(np.ones((20, 8)))
    made = experiment(strong, "de_svm", BRIEF | {"data.renderer.init_args.smooth": True})
    with pytest.raises(eegprism.InputError, match="smooths over a whole recording"):
        made.fit(made.splits[0]).model.stream(250, EIGHT)


@pytest.fixture
def replaying(stranger, tmp_path):
    np.save(tmp_path / "a.npy", stranger)
    facts = ("--sfreq", 250, "--channel-names", *EIGHT)
    return ("--replay", tmp_path / "a.npy", "--speed", "inf", *facts)


def test_a_replay_shows_and_writes_the_offline_answers(
    cli, fitted, checkpoint, stranger, replaying, tmp_path
):
    command = ("stream", checkpoint, *replaying, "--out", tmp_path / "live.csv")
    shown = cli(*command).out
    offline = fitted.model.predict(stranger, sfreq=250, channel_names=EIGHT)
    assert_same_answers(pd.read_csv(tmp_path / "live.csv"), offline)
    assert [line.split()[2] for line in shown.splitlines()[:-1]] == offline["predicted"].tolist()
    assert "exists" in cli(*command, status=2).err


def test_recorded_trials_hold_the_samples_after_their_cues(cli, stranger, replaying, tmp_path):
    cueing = ("--record", "--classes", "calm", "alert", "--seconds", 5, "--pause", 1, "--seed", 0)
    command = ("stream", *cueing, *replaying, "--out", tmp_path / "me")
    np.save(tmp_path / "a.npy", np.where(np.arange(stranger.shape[1]) < 750, 0, stranger))
    shown = (outcome := cli(*command)).out
    assert "Recorded 6 of 8 trials" in shown
    assert "No channel moves" in outcome.err
    table = pd.read_csv(tmp_path / "me/manifest.csv")
    cued = [line.split()[1].strip(",") for line in shown.splitlines() if line.startswith("Now")]
    assert table["label"].tolist() == cued[:6]
    third = read_recording(tmp_path / "me" / table["file"][2], ReadOptions())
    assert_allclose(third.signal, stranger[:, 13 * 250 : 18 * 250], atol=1e-3)
    assert eegprism.inspect(tmp_path / "me")["classes"] == {"alert": 3, "calm": 3}
    assert "never replaced" in cli(*command, "--overwrite", status=2).err
