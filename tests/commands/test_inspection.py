import base64
import json
import re

import mne
import numpy as np
import pytest

from eegprism.commands.inspect import inspect
from eegprism.core.errors import InputError
from eegprism.readers import Recording, Trial, from_arrays
from eegprism.readers.preview import Preview
from eegprism.readers.trial import Marker
from tests.readers.planted import inspected, noise, write_edf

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
    assert noisy == "Very noisy channels, of 2 trials: C3 in 1 (people: 1; see signals[1])."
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


def test_warnings_concern_only_the_channels_in_use_and_are_said_once(cli, tmp_path):
    for name, others in (("a", ["ECG", "VNS"]), ("b", ["EOG", "VNS"])):
        signal = noise(5, 768, seed=ord(name)) * 1e-6
        signal[2] = 0
        info = mne.create_info(["C3", "C4", "O1", *others], 128, "eeg")
        info["bads"] = ["O1", others[0]]
        raw = mne.io.RawArray(signal, info, verbose="error")
        raw.set_annotations(mne.Annotations([5], [0.5], ["BAD_move"]))
        raw.save(tmp_path / f"{name}_raw.fif", verbose="error")
    (tmp_path / "manifest.csv").write_text("file,subject,label\na_raw.fif,1,x\nb_raw.fif,2,y\n")
    warnings = inspected(cli, tmp_path)["warnings"]
    counts = {word: warnings.count(word) for word in ("ECG", "EOG", "VNS", "gaps", "NaN", "O1")}
    assert counts == {"ECG": 1, "EOG": 1, "VNS": 1, "gaps": 1, "NaN": 0, "O1": 2}  # bad, and flat
    (only,) = inspected(cli, tmp_path, "--channels", "C3", "C4")["warnings"].splitlines()
    assert "gaps" in only


def test_the_page_holds_four_pictures_and_the_user_s_text_as_text(cli, tmp_path):
    notes = [(1, None, "<b>$go"), (3, 0.5, "BAD_blink")]
    path = write_edf(tmp_path / "a.edf", noise(5, 640), NAMES, annotations=notes)
    assert "Markers: <b>$go (1)" in cli("inspect", path, "--out", tmp_path / "a.html").out
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    images = [base64.b64decode(each) for each in re.findall(r'base64,([^"]+)', page)]
    assert [image[1:4] for image in images] == [b"PNG"] * 4
    assert "&lt;b&gt;$go (1)" in page
    assert "--overwrite" in cli("inspect", path, "--out", tmp_path / "a.html", status=2).err


def test_the_page_is_drawn_from_the_planted_rhythm_markers_and_gap():
    signal = 10 * np.sin(2 * np.pi * 17 * np.arange(20 * 128) / 128)[None]
    signal[:, 1920:2048] = np.nan
    preview = Preview()
    recording = Recording(signal, ("Cz",), 128, (Marker("go", 6.5),))
    preview.add(Trial(recording, "1", "1", "1", "calm", "a.edf", "a.edf", start=100))
    frequencies, decibels = preview.mean_spectra()["Cz"]
    # A sine's power is half its squared amplitude, and a Hann window spreads it over 1.5 Hz.
    assert frequencies[decibels.argmax()] == 17
    assert decibels.max() == pytest.approx(10 * np.log10(50 / 1.5))
    (example,), row = preview.examples, preview.timelines["a.edf"]
    assert (example.start, example.recording.markers) == (5, (Marker("go", 1.5),))
    assert (row.markers, row.gaps) == ([Marker("go", 106.5)], [(115, 1)])


@pytest.mark.parametrize(
    "flags",
    [
        "--sfreq 64",
        "--label mood",
        "--threshold 5",
        "--channel-names O1 Fp2 C3 C4 Fp1",
        "--marker-channel DC1",
        "--subject-column who",
        "--stream EEG",
        "--sessions 2",
        "--subtract-baseline",
    ],
)
def test_a_flag_that_cannot_be_obeyed_is_refused_by_name(cli, tmp_path, flags):
    path = write_edf(tmp_path / "a.edf", noise(5, 128), NAMES)
    assert flags.split()[0] in cli("inspect", path, *flags.split(), status=2).err


def test_flags_for_tables_leave_a_manifest_s_other_files_alone(cli, tmp_path):
    write_edf(tmp_path / "a.edf", noise(1, 1280), ["Cz"], sfreq=256)
    np.save(tmp_path / "b.npy", noise(1, 640, seed=1) / 1000)
    (tmp_path / "manifest.csv").write_text("file,subject,label\na.edf,1,x\nb.npy,2,y\n")
    found = inspected(cli, tmp_path, "--sfreq", 128, "--unit", "mV", "--channel-names", "Cz")
    assert (found["seconds"], found["rms_uv"]) == (10, {"Cz": pytest.approx(20, abs=1)})


def test_real_eeg_has_the_documented_shape(real_data):
    report = inspect(real_data / "eegmat")
    assert (report["subjects"], len(report["channels"]), report["sfreq"]) == (36, 19, 500)
    assert (report["classes"], report["seconds"]) == ({"arithmetic": 36, "rest": 36}, 72 * 60)
    assert all(5 < rms < 30 for rms in report["rms_uv"].values())
