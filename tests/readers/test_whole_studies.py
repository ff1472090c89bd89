"""One file that holds many trials, and perhaps many people."""

import mne
import numpy as np
import pandas as pd
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st

from eegprism.core.errors import InputError
from eegprism.readers import ReadOptions, read_recording
from tests.readers.planted import (
    cells,
    inspected,
    missing,
    noise,
    quick,
    read_source,
    stamped,
    table_text,
    value_at,
)

PLAN = [("01", "calm"), ("01", "fear"), ("02", "fear"), ("02", "calm"), ("03", "calm")]
PEOPLE, LABELS = map(list, zip(*PLAN, strict=True))
TRIALS = stamped(5, 2, 64)


def write_table(path, names=("subject", "label"), more=None):
    columns = [*np.concatenate(TRIALS, axis=1), np.repeat(PEOPLE, 64), np.repeat(LABELS, 64)]
    table = dict(zip(["F3", "F4", *names], columns, strict=True)) | (more or {})
    path.write_text(table_text(list(table), table.values()))
    return path


def described(trials):
    assert [np.ptp(trial.recording.signal[0]) for trial in trials] == [0] * len(trials)
    return [(t.subject, t.label, round(value_at(t, t.recording.channels[1]))) for t in trials]


EXPECTED = [(subject, label, 100 * index + 1) for index, (subject, label) in enumerate(PLAN)]


@pytest.mark.parametrize(
    ("names", "options"),
    [
        (("subject", "label"), {}),
        (("Participant ID", "Emotion"), {}),
        (("who", "eyeDetection"), {"subject_column": "Who", "label": "eyedetection"}),
    ],
)
@pytest.mark.parametrize(
    "manifest", ["", "file,subject,marker\nall.csv,all,*", "file,subject\nall.csv,1"]
)
def test_a_table_gives_its_own_people_and_trials(tmp_path, names, options, manifest):
    path = write_table(tmp_path / "all.csv", names)
    if manifest:
        (path := tmp_path / "manifest.csv").write_text(manifest)
    assert described(read_source(path, sfreq=64, **options)[0]) == EXPECTED


def test_a_column_that_may_name_people_must_be_settled(cli, tmp_path):
    path = write_table(tmp_path / "all.csv", ("who", "label"))
    assert "--subject-column" in cli("inspect", path, "--sfreq", 64, status=2).err
    assert inspected(cli, path, "--sfreq", 64, "--subject-column", "none")["subjects"] == 1


def test_a_clock_that_starts_again_with_each_trial_has_no_gaps(tmp_path):
    path = write_table(tmp_path / "all.csv", more={"time": np.tile(np.arange(64) / 64, 5)})
    trials, notices = read_source(path)
    assert (described(trials), "gaps" in notices) == (EXPECTED, False)


def test_ratings_in_a_table_are_cut_by_the_threshold(tmp_path):
    path = write_table(tmp_path / "all.csv", more={"valence": np.repeat([2.5, 5, 7.5, 1, 9], 64)})
    trials, _ = read_source(path, sfreq=64, label="valence", threshold=5)
    assert [trial.label for trial in trials] == ["low", "high", "high", "low", "high"]
    with pytest.raises(InputError, match="--threshold"):
        read_source(path, sfreq=64, label="valence")


def test_shuffled_rows_are_refused(tmp_path):
    path = write_table(tmp_path / "all.csv")
    pd.read_csv(path).sample(frac=1, random_state=0).to_csv(path, index=False)
    with pytest.raises(InputError, match="shuffled"):
        read_source(path, sfreq=64)


def test_read_as_one_recording_a_table_has_a_seam_between_people(tmp_path):
    recording = read_recording(write_table(tmp_path / "all.csv"), ReadOptions(sfreq=64))
    assert missing(recording) == [128, 256]


@quick
@given(
    plan=st.lists(
        st.tuples(st.sampled_from("ab"), st.sampled_from("xyz"), st.integers(16, 40)),
        min_size=1,
        max_size=6,
    ),
    order=st.permutations(["Cz", "subject", "trial", "label"]),
)
def test_any_runs_of_people_and_labels_are_read_back(tmp_path, plan, order):
    people, labels, lengths = zip(*plan, strict=True)
    numbers = range(len(plan))
    columns = {"Cz": numbers, "subject": people, "trial": numbers, "label": labels}
    text = table_text(order, [np.repeat(columns[name], lengths) for name in order])
    (tmp_path / "all.csv").write_text(text)
    trials, _ = read_source(tmp_path / "all.csv", sfreq=100)
    assert [(t.subject, t.label, t.recording.signal[0].tolist()) for t in trials] == [
        (subject, label, [number] * length) for number, (subject, label, length) in enumerate(plan)
    ]


@pytest.mark.parametrize("axes", [(0, 1, 2), (0, 2, 1), (1, 2, 0), (2, 1, 0)])
def test_an_array_of_trials_is_read_in_any_order_of_axes(tmp_path, axes):
    array = TRIALS.transpose(axes)
    np.savez(tmp_path / "a.npz", X=array, y=LABELS, subjects=PEOPLE, fs=64)
    variables = {"data": array, "labels": cells(LABELS), "subject": cells(PEOPLE), "fs": 64}
    scipy.io.savemat(tmp_path / "a.mat", variables | {"channels": cells(["F3", "F4"])})
    assert described(read_source(tmp_path / "a.npz")[0]) == EXPECTED
    trials, _ = read_source(tmp_path / "a.mat")
    assert (described(trials), trials[0].recording.channels) == (EXPECTED, ("F3", "F4"))


def test_one_hot_labels_and_ratings_of_any_name_label_an_array(tmp_path):
    np.savez(
        tmp_path / "a.npz", X=TRIALS, y=np.eye(3)[[0, 2, 1, 1, 0]], mood=[1, 9, 9, 1, 1], fs=64
    )
    assert [trial.label for trial in read_source(tmp_path / "a.npz")[0]] == list("02110")
    trials, _ = read_source(tmp_path / "a.npz", label="mood", threshold=5)
    assert [trial.label for trial in trials] == ["low", "high", "high", "low", "low"]


def test_a_manifest_labels_every_trial_of_an_array_whose_channels_it_names(tmp_path):
    np.save(tmp_path / "a.npy", TRIALS)
    (tmp_path / "manifest.csv").write_text("file,subject,label,sfreq,channels\na.npy,7,x,64,F3 F4")
    assert described(read_source(tmp_path)[0]) == [("7", "x", 100 * n + 1) for n in range(5)]


@pytest.fixture
def epochs():
    events = np.array([[100 * index, 0, 1 + (each == "fear")] for index, each in enumerate(LABELS)])
    info, names = mne.create_info(["F3", "F4"], 64, "eeg"), {"calm": 1, "fear": 2}
    return mne.EpochsArray(TRIALS * 1e-6, info, events, event_id=names, verbose="error")


@pytest.mark.parametrize("name", ["a-epo.fif", "a.set"])
def test_saved_epochs_are_trials(tmp_path, epochs, name):
    (epochs.export if name == "a.set" else epochs.save)(tmp_path / name, verbose="error")
    expected = [("1", label, value) for _, label, value in EXPECTED]
    assert described(read_source(tmp_path / name)[0]) == expected
    with pytest.raises(InputError, match="5 separate trials"):
        read_recording(tmp_path / name, ReadOptions())


def test_the_metadata_of_epochs_names_people_and_labels(tmp_path, epochs):
    epochs.metadata = pd.DataFrame({"subject": ["a", "a", "b", "b", "c"], "mood": list("xyxyx")})
    epochs.save(tmp_path / "a-epo.fif", verbose="error")
    trials, _ = read_source(tmp_path / "a-epo.fif", label="mood")
    assert [trial.subject + trial.label for trial in trials] == ["ax", "ay", "bx", "by", "cx"]


def test_overlapping_epochs_in_a_file_are_noticed(cli, tmp_path):
    raw = mne.io.RawArray(noise(1, 256) * 1e-6, mne.create_info(["Cz"], 64, "eeg"), verbose="error")
    cut = mne.make_fixed_length_epochs(raw, 1, overlap=0.25, verbose="error")
    cut.save(tmp_path / "a-epo.fif", verbose="error")
    assert "or overlap" in inspected(cli, tmp_path / "a-epo.fif")["warnings"]


def test_labels_in_a_code_page_get_a_notice_and_in_two_encodings_a_refusal(tmp_path):
    path = write_table(tmp_path / "all.csv")
    content = path.read_bytes()
    path.write_bytes(content.replace(b"fear", "gêné".encode("cp1252")))
    trials, notices = read_source(path, sfreq=64)
    assert (trials[1].label, "Windows-1252" in notices) == ("gêné", True)
    path.write_bytes(path.read_bytes().replace(b"calm", "détendu".encode()))
    with pytest.raises(InputError, match="line 66 is not UTF-8"):
        read_source(path, sfreq=64)


def test_a_variable_that_may_name_people_must_be_settled(tmp_path):
    np.savez(tmp_path / "a.npz", X=TRIALS, y=LABELS, groups=[7, 7, 8, 8, 8], fs=64)
    with pytest.raises(InputError, match="groups may tell people apart"):
        read_source(tmp_path / "a.npz")
    trials, _ = read_source(tmp_path / "a.npz", subject_column="groups")
    assert [trial.subject for trial in trials] == list("77888")
