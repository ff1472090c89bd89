from pathlib import Path

import numpy as np
import pytest

from eegprism.core.errors import InputError
from eegprism.readers import ReadOptions
from eegprism.readers.notices import Notices
from eegprism.readers.signals.channel_names import Kind, classify
from eegprism.readers.signals.eeg_channels import make_recording
from eegprism.readers.trial import Reading

ELECTRODES = "Fp1|EEG T3-LE|Fc5.|EEG.AF3|TP9|CB1|Fpz-Cz|F7-T7|C3:M2|T8-P8-1"
UNKNOWN = "E1-M2|Ch 33|left forehead|VNS|Light"
OTHER = (
    "ECG ECG|EKG1|EEG A2-A1|A1|M2|hEOG|VEO|EXG3|GSR1|Resp|Status|STI 014|EEG.Counter|EEG.RawCq|"
    "CQ.AF3|POW.AF3.Theta|Alpha_TP9|HSI_TP9|Right AUX|Accelerometer_X|Gyro_Y|timestamps|Time (s)|"
    "Sample Index|Unnamed: 0|label|Marker0|-|.|AIRFLOW|L Leg"
)


def eeg_among(text):
    names = text.split("|")
    kinds = zip(names, classify(names), strict=True)
    return "|".join(name for name, kind in kinds if kind is Kind.EEG)


def test_unknown_names_are_eeg_only_where_no_electrode_is_named():
    assert eeg_among(f"{ELECTRODES}|{UNKNOWN}|{OTHER}") == ELECTRODES
    assert eeg_among(f"{UNKNOWN}|{OTHER}") == UNKNOWN


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("A1|A2|A3|B1|C3|D32|M1", "A1|A2|A3|B1|C3|D32"),
        ("E1|E2|E3|E4|Cz|ECG", "E1|E2|E3|E4|Cz"),
        ("E1|E2|C3", "C3"),
    ],
)
def test_lettered_and_numbered_caps_are_eeg_and_a_sleep_study_s_eyes_are_not(names, expected):
    assert eeg_among(names) == expected


def make(names, given=None, sfreq=128, **options):
    signal, notices = np.arange(len(names))[:, None] * np.ones(4), Notices()
    options = ReadOptions(channel_names=given, **options)
    reading = Reading(Path("a.edf"), options, notices)
    return make_recording(signal, names, sfreq, reading), notices.lines


@pytest.mark.parametrize(
    ("names", "given", "expected"),
    [
        ("Ch1 ECG Ch2 Ch3", "o1 - O2", {"O1": 0, "O2": 3}),
        ("C3 ear ECG", "C3 ear", {"C3": 0, "ear": 1}),
        ("T3 T7 Cz", "T7 - Cz", {"T7": 0, "Cz": 2}),
        ("EXG1 EXG2 Status", "F3 F4 -", {"F3": 0, "F4": 1}),
    ],
)
def test_given_names_settle_what_the_file_s_own_do_not(names, given, expected):
    recording, _ = make(names.split(), given.split())
    assert dict(zip(recording.channels, recording.signal[:, 0], strict=True)) == expected


def test_a_channel_that_will_be_used_is_read_whatever_its_name():
    recording, notices = make(["C3", "left ear", "VNS", "ECG"], channels=["C3", "LEFT_ear"])
    assert (recording.channels, notices) == (("C3", "left ear"), [])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((["T3", "T7"],), "more than one channel named T7"),
        ((["O1", "O2"], ["O2", "O1"]), "its O1 would become O2"),
        ((["ECG"],), "no EEG channel"),
        ((["Ch1", "Ch2"], ["O1"]), "2 EEG channels, and 1 names"),
        (([f"E{number}" for number in range(1025)],), "limit is 1024"),
        ((["O1"], None, 1e6), "sampling rate is 1e"),
    ],
)
def test_unusable_channels_and_rates_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        make(*arguments)
