import numpy as np
import pandas as pd
import pytest
from scipy.signal import butter, sosfiltfilt

import eegprism
from eegprism.data.signal_summary import SignalSummary
from tests.studies import EIGHT


@pytest.fixture
def apply(cli, checkpoint, tmp_path):
    def run(signal):
        np.save(tmp_path / "a.npy", signal)
        facts = ("--sfreq", 250, "--channel-names", *EIGHT, "--out", tmp_path / "p.csv")
        said = cli("apply", checkpoint, tmp_path / "a.npy", *facts).err
        return said, pd.read_csv(tmp_path / "p.csv").set_index("start")["quality"]

    return run


def test_an_ordinary_new_person_gets_no_warning(apply, stranger):
    said, quality = apply(stranger)
    assert said == "Device: cpu\n"
    assert set(quality) == {"ok"}


@pytest.mark.parametrize(
    ("change", "finding"),
    [
        (lambda x: x * 10, "The amplitude is unlike"),
        (lambda x: x / 10, "The amplitude is unlike"),
        (lambda x: sosfiltfilt(butter(4, 20, fs=250, output="sos"), x), "bands, gamma is 0.0"),
        (lambda x: x * np.array([1, 0.1, 1, 1, 1, 1, 1, 1])[:, None], "channels, F3 is 0."),
    ],
)
def test_what_is_unlike_the_training_data_is_named(apply, stranger, change, finding):
    assert finding in apply(change(stranger))[0]


def test_bad_windows_are_marked_and_their_neighbours_are_not(apply, stranger):
    signal = stranger.copy()
    signal[2, 4 * 250 : 8 * 250] = 3
    signal[3, 16 * 250 : 18 * 250] = np.clip(signal[3, 16 * 250 : 18 * 250] * 100, -150, 150)
    signal[4, 29 * 250 : 30 * 250 - 50] += np.random.default_rng(0).normal(0, 1500, 200)
    said, quality = apply(signal)
    assert quality[quality != "ok"].to_dict() == {
        4: "flat",
        14: "clipped",
        16: "clipped",
        26: "artefacts",
        28: "artefacts",
    }
    assert "Of 19 windows" in said


def test_the_summary_is_of_the_training_rows_alone(fitted):
    windows, split = fitted.data.windows, fitted.data.split
    stored = fitted.model.network.provenance.signals
    assert stored == SignalSummary.of(windows, split.train)
    assert stored != SignalSummary.of(windows, np.union1d(split.train, split.test))


def test_the_amplitude_is_that_of_the_bands():
    """A sine of height 10 in each band has the RMS 10 / √2 there."""
    seconds = np.arange(8 * 128) / 128
    signal = sum(10 * np.sin(2 * np.pi * hertz * seconds) for hertz in (2.5, 6, 10, 20, 35))
    trials = np.tile(signal, (2, 2, 1)) * [[[1]], [[1.001]]]
    source = eegprism.from_arrays(
        trials, sfreq=128, channels=["F3", "F4"], subjects=[1, 2], labels=[0, 1]
    )
    windows = eegprism.EEGDataModule(eegprism.render.Raw(), source).windows
    summary = SignalSummary.of(windows, np.arange(len(windows)))
    assert summary.amplitude == pytest.approx([10 / np.sqrt(2)] * 3, rel=0.02)
