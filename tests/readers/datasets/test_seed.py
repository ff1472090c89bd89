import numpy as np
import openpyxl
import pytest
import scipy.io

from eegprism.core.errors import InputError
from tests.readers.planted import read_source, stamped, value_at, write_cnt


def write_session(path, trials, offset=0):
    """The variables are stored in text order, with _eeg10 before _eeg2."""
    path.parent.mkdir(parents=True, exist_ok=True)
    signals = stamped(trials, 62, 4) + offset
    variables = {f"djc_eeg{number + 1}": signal for number, signal in enumerate(signals)}
    scipy.io.savemat(path, dict(sorted(variables.items())))


def test_seed_orders_people_by_number_sessions_by_date_and_trials_by_suffix(tmp_path):
    folder = tmp_path / "Preprocessed_EEG"
    for name, offset in (("10_20131130", 0), ("2_20140413", 0.5), ("2_20140404", 0)):
        write_session(folder / f"{name}.mat", 15, offset)
    write_session(tmp_path / "ExtractedFeatures/2_20140404.mat", 1)
    scipy.io.savemat(folder / "label.mat", {"label": [[-1, 0, 1] * 5]})
    trials, notices = read_source(tmp_path)
    assert [(t.subject, t.session) for t in trials[::15]] == [("2", "1"), ("2", "2"), ("10", "1")]
    assert [value_at(t, "Fp1") for t in trials[15:30]] == [100 * n + 0.5 for n in range(15)]
    assert [value_at(trials[0], name) for name in ("Cz", "CB1", "CB2")] == [27, 57, 61]
    assert [t.label for t in trials[:3]] == ["negative", "neutral", "positive"]
    assert trials[0].recording.sfreq == 200
    assert "lacks 13 of its 15 people" in notices
    assert "three sessions a person" in notices


def test_seed_without_its_label_file_uses_the_published_order(tmp_path):
    write_session(tmp_path / "1_20131027.mat", 15)
    trials, notices = read_source(tmp_path)
    assert [t.label for t in trials[:4]] == ["positive", "neutral", "negative", "negative"]
    assert "no label.mat" in notices


def test_seed_iv_takes_session_and_labels_from_the_folder(tmp_path):
    write_session(tmp_path / "eeg_raw_data/3/1_20150101.mat", 24)
    write_session(tmp_path / "eeg_raw_data/2/1_20160101.mat", 24)
    write_session(tmp_path / "eeg_feature_smooth/2/1_20160101.mat", 1)
    trials, notices = read_source(tmp_path)
    assert [t.session for t in trials] == ["2"] * 24 + ["3"] * 24
    assert [t.label for t in trials[:4]] == ["fear", "sad", "happy", "neutral"]
    assert [t.label for t in trials[24:28]] == ["sad", "fear", "fear", "sad"]
    assert value_at(trials[23], "Oz") == 2359
    assert "lacks 43 of its 45 files" in notices


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "24 trials of SEED-IV.*folder 1, 2 or 3"),
        ({"subtract_baseline": True}, "no baseline"),
        ({"threshold": 5}, "classes, not ratings"),
    ],
)
def test_seed_refuses_other_layouts_and_options_that_do_not_apply(tmp_path, options, message):
    write_session(tmp_path / "1_20131027.mat", 24)
    with pytest.raises(InputError, match=message):
        read_source(tmp_path, **options)


def test_a_folder_of_two_data_sets_asks_for_one(tmp_path):
    write_session(tmp_path / "a/1_20131027.mat", 1)
    write_session(tmp_path / "b/1/1_20131027.mat", 1)
    with pytest.raises(InputError, match=r"several data sets: SEED in .*SEED-IV in"):
        read_source(tmp_path)


def test_seed_v_is_cut_at_its_published_seconds(tmp_path):
    seconds = np.arange(2820 * 16) // 16
    for name in ("7_2_20180411.cnt", "7_2_20180411_repaired.cnt"):
        write_cnt(
            tmp_path / "EEG_raw" / name, np.array([seconds] * 4), ["FP1", "M1", "CB1", "HEO"], 16
        )
    trials, notices = read_source(tmp_path)
    found = [(t.label, round(value_at(t, "CB1")), t.recording.seconds) for t in trials]
    assert (len(found), found[0], found[-1]) == (15, ("sad", 30, 237), ("disgust", 2741, 76))
    assert {(t.subject, t.session, t.recording.channels) for t in trials} == {
        ("7", "2", ("Fp1", "CB1"))
    }
    assert "Read the original" in notices


def test_seed_vii_takes_its_labels_from_the_spreadsheet_or_else_the_published_order(tmp_path):
    clips = {str(number): clip for number, clip in enumerate(stamped(80, 62, 4), start=1)}
    for folder in ("EEG_preprocessed", "EEG_features"):
        (tmp_path / folder).mkdir()
        scipy.io.savemat(tmp_path / folder / "3.mat", clips)
    trials, _ = read_source(tmp_path)
    found = [(t.session, t.label, value_at(t, "Fpz")) for t in (trials[6], trials[20], trials[79])]
    assert found == [("1", "sad", 601), ("2", "anger", 2001), ("4", "disgust", 7901)]
    workbook = openpyxl.Workbook()
    for session, emotion in enumerate(("Fear", "Sad", "Happy", "Neutral")):
        workbook.active.append(["Video index", *range(20 * session + 1, 20 * session + 21)])
        workbook.active.append(["Emotion", *[emotion] * 20])
    workbook.save(tmp_path / "emotion_label_and_stimuli_order.xlsx")
    labels = [trial.label for trial in read_source(tmp_path)[0]]
    assert labels[::20] == ["fear", "sad", "happy", "neutral"]
