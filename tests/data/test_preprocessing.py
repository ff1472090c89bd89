import numpy as np
import pytest
from numpy.testing import assert_allclose

from eegprism import Preprocessing, Simulation
from eegprism.data.cleaning import remove_artefacts
from eegprism.data.preprocessing import filter_and_resample, rereference
from tests.studies import noise


def wave(hertz, sfreq, seconds=20):
    return np.sin(2 * np.pi * hertz * np.arange(seconds * sfreq) / sfreq)[None]


@pytest.mark.parametrize("sfreq", [128, 250, 500, 1000])
def test_a_rhythm_passes_in_phase_while_drift_and_mains_go(sfreq):
    mixed = wave(10, sfreq) + 5 * wave(50, sfreq) + 20 * wave(0.1, sfreq) + 4000
    result = filter_and_resample(mixed, sfreq, Preprocessing(fmax=60, notch=50))
    assert_allclose(result[:, 384:-384], wave(10, 128)[:, 384:-384], atol=0.01)


def test_resampling_does_not_fold_high_frequencies_down():
    result = filter_and_resample(wave(118, 500), 500, Preprocessing(fmin=None, fmax=None))
    assert np.abs(result[:, 128:-128]).max() < 0.01


def test_even_one_missing_sample_stays_a_gap_in_its_own_channel():
    signal = noise(2, 10_000)
    signal[0, 5001] = np.nan
    missing = np.isnan(filter_and_resample(signal, 1000, Preprocessing()))
    assert not missing[1].any()
    assert missing[0].any()
    assert np.abs(np.flatnonzero(missing[0]) - 640).max() <= 2


def test_there_is_no_average_reference_below_three_channels():
    average = Preprocessing(reference="average")
    assert_allclose(rereference(noise(1, 3, 50), average).sum(axis=1), 0, atol=1e-4)
    assert_allclose(rereference(noise(1, 2, 50), average), noise(1, 2, 50))


def test_ica_removes_blinks_and_keeps_the_back_of_the_head():
    recording = next(
        Simulation(subjects=1, trials=1, seconds=60, seed=3).source().trials()
    ).recording
    signal = filter_and_resample(recording.signal, 128, Preprocessing())
    cleaned = remove_artefacts(signal, recording.channels, 128)
    front, back = recording.channels.index("Fp1"), recording.channels.index("O1")
    assert np.abs(cleaned[front]).max() < 0.6 * np.abs(signal[front]).max()
    assert np.corrcoef(cleaned[back], signal[back])[0, 1] > 0.9
