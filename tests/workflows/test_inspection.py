import json

import numpy as np
import pytest

from eegprism.errors import InputError
from eegprism.readers import from_arrays
from eegprism.workflows.inspection import inspect
from tests.readers.planted import noise, write_edf

NAMES = ["Fp1", "Fp2", "C3", "C4", "O1"]


def inspect_arrays(signals, labels=("a", "b"), **options):
    subjects = range(len(signals))
    source = from_arrays(signals, sfreq=128, channels=NAMES, subjects=subjects, labels=labels)
    return inspect(source, **options)


@pytest.fixture
def signals():
    return np.array([noise(5, 640, seed) for seed in range(2)])


def test_sound_data_is_described_without_warnings():
    wave = np.sin(2 * np.pi * 10 * np.arange(640) / 128) * np.arange(10, 15)[:, None]
    report = inspect_arrays([wave + 4000, wave - 50])
    assert report["rms_uv"] == pytest.approx(
        {name: (10 + index) / np.sqrt(2) for index, name in enumerate(NAMES)}, rel=1e-4
    )
    expected = {"subjects": 2, "trials": 2, "channels": NAMES, "sfreq": 128, "seconds": 10}
    assert report.items() >= (expected | {"classes": {"a": 1, "b": 1}, "warnings": []}).items()


def test_each_planted_fault_is_pinned_on_its_channel(signals):
    signals[:, 0] = 3
    signals[0, 1] = signals[0, 1].clip(-15, 15)
    signals[1, 2] *= 20
    signals[1, 3, :64] = np.nan
    flat, clipped, noisy, missing = inspect_arrays(signals)["warnings"]
    assert flat.startswith("Flat channels, of 2 trials: Fp1 in 2 (")
    assert clipped.startswith("Clipped channels, of 2 trials: Fp2 in 1 (")
    assert noisy == "Very noisy channels, of 2 trials: C3 in 1 (see signals[1])."
    assert "1 of 2 trials, 0.5 s in all" in missing


@pytest.mark.parametrize(("scale", "size"), [(1e-6, "small"), (1e-3, "small"), (1e3, "large")])
def test_another_unit_is_noticed(signals, scale, size):
    (warning,) = inspect_arrays(signals * scale)["warnings"]
    assert f"too {size} for EEG" in warning


def test_a_trial_without_a_whole_window_is_counted(signals):
    signals[1, :, 320] = np.nan
    assert "1 of 2 trials are shorter" in inspect_arrays(signals)["warnings"][0]
    assert "2 of 2 trials are shorter" in inspect_arrays(signals, window=6)["warnings"][0]


@pytest.mark.parametrize(("labels", "warning"), [("aaab", "lopsided"), ("aaaa", "only one class")])
def test_odd_classes_are_described_not_refused(signals, labels, warning):
    assert warning in inspect_arrays([*signals, *signals], list(labels))["warnings"][-1]


def test_a_channel_of_nan_still_gives_strict_json(signals):
    signals[:, 4] = np.nan
    assert "no values, of 2 trials: O1" in json.dumps(inspect_arrays(signals), allow_nan=False)


def test_channels_are_picked_in_the_order_given(signals):
    assert inspect_arrays(signals, channels=["o1", "FP1"])["channels"] == ["O1", "Fp1"]
    with pytest.raises(InputError, match="no channel F8"):
        inspect_arrays(signals, channels=["F8"])


def test_differing_recordings_without_labels_are_described(tmp_path):
    write_edf(tmp_path / "a.edf", noise(3, 640), ["Cz", "O1", "Pz"])
    write_edf(tmp_path / "b.edf", noise(2, 1280), ["O1", "Cz"], sfreq=256)
    (tmp_path / "manifest.csv").write_text("file,subject\na.edf,1\nb.edf,2\n")
    report = inspect(tmp_path)
    assert (report["channels"], report["classes"]) == (["Cz", "O1"], {})
    for words in ("Pz in 1", "1 at 128 Hz, 1 at 256 Hz", "2 of 2 trials have no label"):
        assert words in " ".join(report["warnings"])


def test_one_recording_is_described_with_its_markers(tmp_path):
    notes = [(1, None, "go"), (3, None, "go")]
    report = inspect(write_edf(tmp_path / "a.edf", noise(5, 640), NAMES, annotations=notes))
    assert (report["trials"], report["markers"], report["warnings"]) == (1, {"go": 2}, [])


def test_real_eeg_has_the_documented_shape(real_data):
    report = inspect(real_data / "eegmat")
    assert (report["subjects"], len(report["channels"]), report["sfreq"]) == (36, 19, 500)
    assert (report["classes"], report["seconds"]) == ({"arithmetic": 36, "rest": 36}, 72 * 60)
    assert all(5 < rms < 30 for rms in report["rms_uv"].values())
