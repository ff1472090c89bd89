import mne
import numpy as np
import pytest

from eegprism.errors import InputError
from eegprism.readers import ReadOptions, as_recording, from_arrays, from_mne
from tests.readers.planted import stamped, value_at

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
