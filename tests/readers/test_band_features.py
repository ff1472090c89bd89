"""Files of band features. Each value is 10,000 * trial + 100 * electrode + 10 * band + window."""

import os
import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.io

import eegprism
from eegprism.core.errors import InputError
from eegprism.readers.datasets.seed_files import CHANNELS
from tests.readers.planted import inspected, noise, read_one, read_source, stamped

FOUR, BANDS = ["F3", "F4", "O1", "O2"], ["delta", "theta", "alpha", "beta", "gamma"]


def features(trials, electrodes, windows=3):
    """``(trial, window, electrode, band)``."""
    trial, window, electrode, band = np.indices((trials, windows, electrodes, 5))
    return 10_000.0 * trial + 100 * electrode + 10 * band + window


def windows_of(trial):
    recording = trial.recording
    return recording.signal.reshape(len(recording.channels), -1, len(recording.bands)).swapaxes(
        0, 1
    )


def write_seed(path, trials):
    path.parent.mkdir(parents=True, exist_ok=True)
    kinds = {"de_LDS": 0, "de_movingAve": 0.5, "psd_LDS": 1}
    by_trial = enumerate(features(trials, 62).swapaxes(1, 2), start=1)
    scipy.io.savemat(path, {f"{k}{n}": v + add for n, v in by_trial for k, add in kinds.items()})


@pytest.mark.parametrize(
    ("path", "trials", "kind", "seconds"),
    [
        ("ExtractedFeatures/1_20131027.mat", 15, "SEED", 1),
        ("ExtractedFeatures_4s/1_20131027.mat", 15, "SEED", 4),
        ("eeg_feature_smooth/2/1_20160518.mat", 24, "SEED-IV", 4),
    ],
)
def test_seed_s_features_keep_their_trials_and_their_time(
    tmp_path, cli, path, trials, kind, seconds
):
    write_seed(tmp_path / path, trials)
    read, expected = read_source(tmp_path)[0], features(trials, 62)
    np.testing.assert_array_equal([windows_of(each) for each in read], expected)
    assert {each.recording.seconds for each in read} == {3 * seconds}
    moving, power = (read_source(tmp_path, features=k)[0][1] for k in ("de_movingAve", "psd"))
    np.testing.assert_array_equal(windows_of(moving), expected[1] + 0.5)
    np.testing.assert_allclose(windows_of(power), np.log(expected[1] + 1), rtol=1e-6)
    found = inspected(cli, tmp_path)
    assert (found["kind"], found["bands"]) == (kind, BANDS)
    assert "smoothed over each trial" in found["warnings"]


def test_a_download_with_both_gives_signals_unless_features_are_asked_for(tmp_path):
    write_seed(tmp_path / "ExtractedFeatures/1_20131027.mat", 15)
    (folder := tmp_path / "Preprocessed_EEG").mkdir()
    signals = {f"ab_eeg{n + 1}": each for n, each in enumerate(stamped(15, 62, 4))}
    scipy.io.savemat(folder / "1_20131027.mat", signals)
    assert not read_source(tmp_path)[0][0].recording.bands
    assert read_source(tmp_path, features="de")[0][0].recording.bands
    with pytest.raises(InputError, match="holds signals"):
        read_source(folder, features="de")


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("pack", [pickle.dumps, lambda held: held])
def test_seed_v_s_order_is_found_from_the_means_of_its_bands(tmp_path, order, pack):
    values = noise(45 * 3, 310).reshape(45, 3, 62, 5) / 20 + [24, 20, 19, 17, 16]
    data = {n: each.reshape(3, 310, order=order) for n, each in enumerate(values)}
    labels = {n: np.full(3, n % 5, float) for n in range(45)}
    np.savez(tmp_path / "7_123.npz", data=pack(data), label=pack(labels))
    trials, _ = read_source(tmp_path)
    np.testing.assert_allclose([windows_of(each) for each in trials], values, rtol=1e-6)
    last = trials[-1]
    assert (last.subject, last.session, last.trial, last.label) == ("7", "3", "15", "happy")


@pytest.mark.parametrize("pack", [pickle.dumps, lambda held: held])
def test_seed_v_s_pickles_run_no_code(tmp_path, pack):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "sprung"),)

    np.savez(tmp_path / "1_123.npz", data=pack({0: Trap()}), label=pack({}))
    with pytest.raises(InputError, match="was not loaded"):
        read_source(tmp_path)
    assert not (tmp_path / "sprung").exists()


def test_faced_s_features_lose_their_two_ears(tmp_path):
    values = features(28, 32)
    for kind in ("DE", "PSD"):
        (folder := tmp_path / "EEG_Features" / kind).mkdir(parents=True)
        (folder / "sub000.pkl.pkl").write_bytes(pickle.dumps(values.swapaxes(1, 2)))
    trials, _ = read_source(tmp_path)
    np.testing.assert_array_equal([windows_of(each) for each in trials], values[:, :, :30])
    assert (trials[0].subject, trials[0].label, trials[0].recording.seconds) == (
        "sub000",
        "anger",
        3,
    )


VALUES = features(6, 4)
ROWS = VALUES.reshape(18, 4, 5)
IDS = {"trial": np.arange(18) // 3, "y": np.arange(18) // 3 % 2}


@pytest.mark.parametrize(
    ("variables", "options"),
    [
        ({"X": ROWS, **IDS}, {}),
        ({"X": ROWS.swapaxes(1, 2), "channels": FOUR, **IDS}, {}),
        ({"de": ROWS.swapaxes(0, 1), "channels": FOUR, "bands": BANDS, **IDS}, {}),
        ({"X": ROWS.reshape(18, 20), **IDS}, {"bands": BANDS}),
        ({"X": VALUES, "channels": FOUR, "y": np.arange(6) % 2}, {}),
    ],
)
def test_a_user_s_array_is_read_in_its_usual_shapes(tmp_path, variables, options):
    np.savez(tmp_path / "a.npz", **variables)
    trials, _ = read_source(tmp_path / "a.npz", **options)
    np.testing.assert_array_equal([windows_of(each) for each in trials], VALUES)
    assert [each.label for each in trials] == ["0", "1"] * 3


@pytest.mark.parametrize("shape", [(90, 62, 5), (90, 5, 62), (90, 128, 4)])
def test_entropies_without_any_names_are_never_read_as_signals(tmp_path, shape):
    np.savez(
        tmp_path / "a.npz", X=20 + noise(90, shape[1] * shape[2]).reshape(shape) / 20, y=[0, 1] * 45
    )
    recording, _ = read_one(tmp_path / "a.npz", sfreq=200)
    assert (len(recording.channels), len(recording.bands)) == (max(shape[1:]), min(shape[1:]))


@pytest.mark.parametrize(("samples", "offset"), [(128, 0), (128, 4000), (50, 0)])
def test_short_epochs_of_a_headset_stay_signals(tmp_path, samples, offset):
    signals = offset + noise(90, 4 * samples).reshape(90, 4, samples)
    np.savez(tmp_path / "a.npz", X=signals, y=[0, 1] * 45, fs=128)
    recording, _ = read_one(tmp_path / "a.npz")
    assert (len(recording.channels), recording.bands) == (4, ())


@pytest.mark.parametrize("name", ["{e}_{b}", "{e}{B}", "{B}_{e}", "POW.{e}.{B}"])
def test_a_shuffled_table_has_its_trials_put_together_again(tmp_path, name):
    columns = [name.format(e=e, b=b, B=b.title()) for e in FOUR for b in BANDS]
    table = pd.DataFrame(ROWS.reshape(18, 20), columns=columns).assign(**IDS)
    table.iloc[np.argsort(np.arange(18) % 3, kind="stable")].to_csv(tmp_path / "a.csv", index=False)
    trials, _ = read_source(tmp_path / "a.csv")
    np.testing.assert_array_equal([windows_of(each) for each in trials], VALUES)
    assert trials[0].recording.channels == tuple(FOUR)


def test_a_wide_table_of_few_rows_is_not_turned_round(tmp_path):
    columns = [f"{electrode}_{band}" for electrode in CHANNELS.split() for band in BANDS]
    table = pd.DataFrame(features(1, 62).reshape(3, 310), columns=columns)
    table.assign(label="calm").to_csv(tmp_path / "a.csv", index=False)
    np.testing.assert_array_equal(
        windows_of(read_source(tmp_path / "a.csv")[0][0]), features(1, 62)[0]
    )


def test_seconds_cut_features_between_windows():
    source = eegprism.from_arrays(VALUES, channels=FOUR, bands=BANDS, subjects=1, labels=[0, 1] * 3)
    trials, _ = read_source(source, tmin=0.8)
    np.testing.assert_array_equal([windows_of(each) for each in trials], VALUES[:, 1:])


@pytest.mark.parametrize(("span", "is_smoothed"), [(1, False), (2, False), (8, True)])
def test_smoothing_is_seen_in_a_user_s_features(span, is_smoothed):
    values = np.random.default_rng(0).normal(size=(4, 60 + span, 4, 5))
    averaged = np.mean([values[:, n : n + 60] for n in range(span)], axis=0)
    source = eegprism.from_arrays(
        averaged, channels=FOUR, bands=BANDS, subjects=1, labels=[0, 1] * 2
    )
    assert ("Smoothed" in " ".join(eegprism.inspect(source)["warnings"])) == is_smoothed


def test_bands_chooses_among_those_that_an_array_names(tmp_path):
    np.savez(tmp_path / "a.npz", X=ROWS, bands=BANDS, **IDS)
    trials, _ = read_source(tmp_path / "a.npz", bands=["beta", "alpha"])
    np.testing.assert_array_equal([windows_of(each) for each in trials], VALUES[..., [3, 2]])


@pytest.mark.parametrize(("shape", "more"), [((40, 64, 5), {}), ((40, 62, 5), {"fs": 200})])
def test_standardised_features_are_no_signals_whatever_the_rate(tmp_path, shape, more):
    np.savez(tmp_path / "a.npz", X=noise(40, shape[1] * 5).reshape(shape), y=[0, 1] * 20, **more)
    assert len(read_one(tmp_path / "a.npz", sfreq=200)[0].bands) == 5
