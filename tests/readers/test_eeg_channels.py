import numpy as np
import pytest

from eegprism.errors import InputError
from eegprism.readers.eeg_channels import eeg_mask, make_recording
from eegprism.readers.notices import Notices

EEG = "Fp1|EEG T3-LE|Fc5.|EEG.AF3|TP9|CB1|Fpz-Cz|F7-T7|E129|Ch 3|EXG Channel 0|left forehead"
OTHER = (
    "ECG ECG|EKG1|EEG A2-A1|A1|M2|hEOG|VEO|EXG3|GSR1|Resp|Status|STI 014|EEG.Counter|EEG.RawCq|"
    "CQ.AF3|POW.AF3.Theta|Alpha_TP9|HSI_TP9|Right AUX|Accelerometer_X|Gyro_Y|timestamps|Time (s)|"
    "Sample Index|Unnamed: 0|label|Marker0|-"
)


def test_electrodes_and_unknown_names_are_eeg_and_nothing_else_is():
    names = np.array(f"{EEG}|{OTHER}".split("|"))
    assert "|".join(names[eeg_mask(list(names))]) == EEG


def test_a1_is_an_electrode_on_a_lettered_cap():
    assert eeg_mask(["A1", "A2", "A3", "M1"]).tolist() == [True, True, True, False]


def make(names, given=None, sfreq=128):
    signal, notices = np.arange(len(names))[:, None] * np.ones(4), Notices()
    return make_recording(signal, names, sfreq, "a.edf", notices, given_names=given), notices.lines


def test_given_names_replace_numbered_ones_and_a_dash_drops_a_channel():
    recording, _ = make(["Ch1", "ECG", "Ch2", "Ch3"], ["o1", "-", "O2"])
    assert recording.channels == ("O1", "O2")
    assert recording.signal[:, 0].tolist() == [0, 3]


def test_given_names_never_relabel_real_electrodes():
    recording, notices = make(["O1", "O2"], ["O2", "O1"])
    assert recording.channels == ("O1", "O2")
    assert "own channel names" in notices[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((["T3", "T7"],), "more than one channel named T7"),
        ((["ECG"],), "no EEG channel"),
        ((["Ch1", "Ch2"], ["O1"]), "2 EEG channels, and 1 names"),
        (([f"E{number}" for number in range(1025)],), "limit is 1024"),
        ((["O1"], None, 1e6), "sampling rate is 1e"),
    ],
)
def test_unusable_channels_and_rates_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        make(*arguments)
