import mne
import numpy as np
import pytest

from eegprism.core.errors import InputError
from eegprism.readers import ReadOptions, as_recording, from_arrays, from_mne, open_source
from tests.readers.planted import noise, pulses, stamped, value_at, write_edf

ARGUMENTS = {"sfreq": 128, "channels": ["FP1", "ECG"], "subjects": [1, 2, 1], "labels": "abc"}


@pytest.fixture
def raw():
    """Each sample holds its time in microvolts; the recording starts 1 s into its session."""
    info = mne.create_info(["Cz", "Pz"], 100, ["eeg", "eog"])
    raw = mne.io.RawArray([np.arange(1000) * 1e-8] * 2, info, first_samp=100, verbose="error")
    return raw.set_annotations(mne.Annotations([2, 6], [3, 2], ["sad", "happy"]))


def described(source):
    return [
        (t.subject, t.trial, t.label, round(float(t.recording.signal[0, 0]), 3))
        for t in source.trials()
    ]


def test_arrays_become_numbered_trials():
    source = from_arrays(stamped(3, 2, 8), **ARGUMENTS | {"labels": np.array([0, 1, 1])})
    assert described(source) == [("1", "1", "0", 0), ("2", "1", "1", 100), ("1", "2", "1", 200)]
    assert next(source.trials()).recording.channels == ("Fp1",)


@pytest.mark.parametrize(
    ("signals", "changes", "message"),
    [
        (stamped(3, 8, 2), {}, r"shape \(8, 2\)"),
        (stamped(3, 2, 8), {"labels": [0, 1]}, "labels has 2 values for 3 trials"),
        (stamped(3, 2, 8), {"labels": [0, np.nan, 1]}, r"labels\[1\] is nan"),
        ([], {}, "No trial"),
    ],
)
def test_arrays_that_do_not_fit_are_refused(signals, changes, message):
    with pytest.raises(InputError, match=message):
        from_arrays(signals, **ARGUMENTS | changes)


def test_a_raw_is_cut_and_labelled_by_its_annotations(raw):
    source = from_mne(raw, subjects="ann")
    assert described(source) == [("ann", "1", "sad", 2), ("ann", "2", "happy", 6)]
    assert [trial.recording.signal.shape for trial in source.trials()] == [(1, 300), (1, 200)]


def test_a_labelled_raw_is_one_trial(raw):
    source = from_mne([raw, raw], subjects=["a", "b"], labels=["x", "y"])
    assert described(source) == [("a", "1", "x", 0), ("b", "1", "y", 0)]


def test_epochs_are_labelled_by_event_name_and_remember_where_they_were_cut(raw):
    epochs = mne.Epochs(raw, tmin=0, tmax=1, baseline=None, verbose="error")
    source = from_mne(epochs, subjects=["a", "b"])
    assert described(source) == [("a", "1", "sad", 2), ("b", "1", "happy", 6)]
    first, second = source.trials()
    assert second.start - first.start == pytest.approx(4)


def test_epochs_made_from_an_array_do_not_seem_to_overlap():
    info = mne.create_info(["Cz"], 100, "eeg")
    epochs = mne.EpochsArray(stamped(2, 1, 50) * 1e-6, info, verbose="error")
    trials = list(from_mne(epochs, subjects=1, labels=["x", "y"]).trials())
    assert [trial.file for trial in trials] == ["", ""]
    assert value_at(trials[1], "Cz") == pytest.approx(100)


def test_a_stretch_marked_bad_becomes_a_gap_in_the_copy_only(raw):
    raw.set_annotations(mne.Annotations([3, 5], [1, 1], ["BAD_blink", "badminton"]))
    recording = as_recording(raw, ReadOptions())
    assert np.flatnonzero(np.isnan(recording.signal[0])).tolist() == list(range(300, 400))
    assert [marker.name for marker in recording.markers] == ["badminton"]
    assert np.isfinite(raw.get_data()).all()


@pytest.mark.parametrize("preload", [True, False])
def test_epochs_read_from_disk_are_one_person_however_they_are_given(raw, tmp_path, preload):
    mne.Epochs(raw, tmin=0, tmax=1, baseline=None, verbose="error").save(tmp_path / "a-epo.fif")
    epochs = mne.read_epochs(tmp_path / "a-epo.fif", preload=preload, verbose="error")
    expected = [("1", "1", "sad", 2), ("1", "2", "happy", 6)]
    assert described(from_mne(epochs, subjects="1")) == expected
    assert described(from_mne([epochs], subjects=["1"])) == expected


def test_a_raw_read_from_disk_is_cut_by_its_trigger_channel(tmp_path):
    signals = [*noise(2, 512), pulses(512, {128: 1, 256: 2})]
    raw = mne.io.read_raw(write_edf(tmp_path / "a.edf", signals, ["Cz", "ear", "MARKER"]))
    source = from_mne(raw, subjects=1)
    assert [(t.label, t.start, t.recording.channels) for t in source.trials()] == [
        ("1", 1, ("Cz",)),
        ("2", 2, ("Cz",)),
    ]
    with_ear = open_source(source, ReadOptions(channels=("Cz", "ear")))
    assert next(with_ear.trials()).recording.channels == ("Cz", "ear")


def test_arrays_keep_unknown_names_and_may_have_no_labels():
    changes = {"channels": ["Fp1", "ear"], "labels": None}
    trials = list(from_arrays(stamped(3, 2, 8), **ARGUMENTS | changes).trials())
    assert {(trial.label, trial.recording.channels) for trial in trials} == {("", ("Fp1", "ear"))}


def test_labels_in_another_case_or_unicode_form_are_one_class():
    labels = ["gêné", "Gêné", "ge\u0302ne\u0301"]
    source = from_arrays(stamped(3, 2, 8), **ARGUMENTS | {"labels": labels})
    assert {trial.label for trial in source.trials()} == {"gêné"}
    assert "'Gêné' as 'gêné'" in source.notices[-1]
