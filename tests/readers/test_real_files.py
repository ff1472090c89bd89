import mne
import numpy as np
import pytest

from tests.readers.planted import read_one, read_source


@pytest.mark.parametrize(
    ("name", "count", "sfreq", "ends"),
    [
        ("eegmat/Subject00_1.edf", 19, 500, ("Fp1", "Pz")),
        ("formats/bci2000/S003R01.edf", 64, 160, ("FC5", "Iz")),
        ("formats/bci2000/S003R02.edf", 64, 160, ("FC5", "Iz")),
        ("formats/biosemi/test.bdf", 64, 2048, ("Fp1", "O2")),
        ("formats/brainvision/test.vhdr", 26, 1000, ("Fp1", "FC6")),
    ],
)
def test_real_recordings_hold_what_mne_reads_in_microvolts(real_data, name, count, sfreq, ends):
    recording, _ = read_one(real_data / name)
    expected = mne.io.read_raw(real_data / name, verbose="error").get_data()[:count] * 1e6
    assert (recording.sfreq, recording.channels[0], recording.channels[-1]) == (sfreq, *ends)
    np.testing.assert_allclose(recording.signal, expected, rtol=1e-6)


def test_three_generations_of_openbci_give_the_same_samples(real_data):
    paths = sorted((real_data / "formats/openbci").glob("*.txt"))
    expected = np.loadtxt(paths[0], delimiter=",", comments="%", usecols=range(1, 9)).T
    assert len(paths) == 3
    for path in paths:
        recording, notices = read_one(path)
        assert recording.sfreq == 250
        assert "gaps" not in notices
        np.testing.assert_allclose(recording.signal[:, :5000], expected, rtol=1e-6)


def test_gameemo_is_recognised_and_labelled_by_game(real_data):
    trials, _ = read_source(real_data / "gameemo")
    path = next(real_data.glob("gameemo/*/*/*/S05G2*.csv"))
    expected = np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(14)).T
    assert (len(trials), trials[0].subject, trials[0].label) == (12, "S05", "calm")
    np.testing.assert_allclose(trials[0].recording.signal, expected, rtol=1e-6)


def test_a_real_bids_folder_holds_what_mne_reads(real_data):
    trials, _ = read_source(real_data / "formats/bids")
    raw = mne.io.read_raw(next(real_data.glob("formats/bids/**/*.vhdr")), verbose="error")
    assert [trial.label for trial in trials] == ["start_experiment", "show_stimulus"]
    expected = raw.get_data()[:64, 1000:] * 1e6
    np.testing.assert_allclose(trials[1].recording.signal, expected, rtol=1e-6)
