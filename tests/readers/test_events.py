"""Choosing classes, events and seconds, and joining ratings. A sample's value is its time."""

import mne
import numpy as np
import pytest

import eegprism
from eegprism.core.errors import InputError
from tests.readers.planted import inspected, read_source, table_text, write_edf

CLOCK = np.arange(60 * 128) / 128
EVENTS = [
    (1, "welcome", "n/a"),
    (6, "joy", "clips/a.mp4"),
    (11, "button", "n/a"),
    (20, "rest", "n/a"),
    (25, "fear", "clips/b.mp4"),
    (28, "button", "n/a"),
    (35, "rest", "n/a"),
    (40, "awe", "clips/c.mp4"),
    (50, "rest", "n/a"),
]


def write_bids(root):
    for subject, ratings in (("01", (8, 2, 7)), ("02", (3, 9, "n/a"))):
        stem = root / f"sub-{subject}/eeg/sub-{subject}_task-film"
        write_edf(stem.with_name(f"{stem.name}_eeg.edf"), [CLOCK], ["Cz"])
        rows = "".join(f"{onset}\t0\t{name}\t{clip}\n" for onset, name, clip in EVENTS)
        table = f"onset\tduration\ttrial_type\tstim_file\n{rows}"
        stem.with_name(f"{stem.name}_events.tsv").write_text(table)
        (beh := root / f"sub-{subject}/beh").mkdir()
        columns = [["c", "B.mp4", "a"], ratings[::-1]]
        text = table_text(["stimuliName", "valence"], columns, "\t")
        (beh / f"sub-{subject}_task-rating_beh.tsv").write_text(text)
    return root


def write_manifest(root):
    write_edf(root / "a.edf", [CLOCK], ["Cz"], annotations=[(t, None, n) for t, n, _ in EVENTS])
    (root / "manifest.csv").write_text("file,subject\na.edf,01\n")
    return root


def as_raw(_):
    raw = mne.io.RawArray([CLOCK * 1e-6], mne.create_info(["Cz"], 128, "eeg"), verbose="error")
    onsets, names, _ = zip(*EVENTS, strict=True)
    return eegprism.from_mne(raw.set_annotations(mne.Annotations(onsets, 0, names)), subjects="01")


def spans(source, subject="01", **options):
    """Each trial's label, and the first and last second that its samples show."""
    trials = [each for each in read_source(source, **options)[0] if each.subject == subject]
    starts = [round(float(each.recording.signal[0, 0]), 1) for each in trials]
    return [(t.label, s, s + t.recording.seconds) for t, s in zip(trials, starts, strict=True)]


@pytest.mark.parametrize("make", [write_bids, write_manifest, as_raw])
@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"classes": ["joy", "fear"]}, [("joy", 6, 25), ("fear", 25, 60)]),
        ({"classes": ["joy", "FEAR"], "end_events": "rest"}, [("joy", 6, 20), ("FEAR", 25, 35)]),
        ({"classes": ["joy", "f*"], "tmin": -1, "tmax": 8}, [("joy", 5, 14), ("fear", 24, 33)]),
        (
            {"classes": {"good": ["joy", "awe"], "bad": "fear"}, "end_events": "rest", "tmax": 12},
            [("good", 6, 18), ("bad", 25, 35), ("good", 40, 50)],
        ),
    ],
)
def test_other_events_neither_become_classes_nor_end_a_trial(tmp_path, make, options, expected):
    assert spans(make(tmp_path), **options) == expected


@pytest.mark.parametrize("make", [write_bids, write_manifest, as_raw])
@pytest.mark.parametrize("options", [{"classes": ["joy", "faer"]}, {"end_events": ["faer"]}])
def test_a_name_that_matches_nothing_is_refused_with_the_nearest(tmp_path, make, options):
    with pytest.raises(InputError, match=r"'faer'.*Did you mean 'fear'"):
        spans(make(tmp_path), **options)


def test_trials_that_are_already_cut_are_merged_and_shortened():
    signals, ids = [CLOCK[None]] * 3, {"subjects": "01", "labels": ["joy", "fear", "awe"]}
    source = eegprism.from_arrays(signals, sfreq=128, channels=["Cz"], **ids)
    assert spans(source, classes=["good=joy,awe"], tmin=2, tmax=5) == [("good", 2, 5)] * 2
    with pytest.raises(InputError, match="both a and b"):
        spans(source, classes=["a=joy", "b=joy,fear"])


def test_seconds_in_epochs_count_from_their_event_as_in_mne(tmp_path):
    info = mne.create_info(["Cz"], 128, "eeg")
    raw = mne.io.RawArray([CLOCK * 1e-6], info, verbose="error")
    events = np.array([[1280, 0, 1], [2560, 0, 2]])
    epochs = mne.Epochs(raw, events, {"joy": 1, "fear": 2}, -2, 6, None, verbose="error")
    epochs.save(tmp_path / "a-epo.fif", verbose="error")
    expected = [("joy", 9, 14), ("fear", 19, 24)]
    assert spans(eegprism.from_mne(epochs, subjects="01"), tmin=-1, tmax=4) == expected
    assert spans(tmp_path / "a-epo.fif", "1", tmin=-1, tmax=4) == expected


def test_labels_on_single_rows_of_a_table_are_events_too(tmp_path):
    labels = np.full(len(CLOCK), "", dtype=object)
    for onset, name, _ in EVENTS:
        labels[128 * onset] = name
    (tmp_path / "a.csv").write_text(table_text(["Cz", "label"], [CLOCK, labels]))
    options = {"sfreq": 128, "classes": ["joy", "fear"], "end_events": ["rest"]}
    assert spans(tmp_path / "a.csv", "1", **options) == [("joy", 6, 20), ("fear", 25, 35)]


def test_ratings_in_beh_are_joined_by_the_clip_and_the_person(tmp_path):
    root, options = write_bids(tmp_path), {"label": "valence", "threshold": 5, "end_events": "rest"}
    assert spans(root, **options) == [("high", 6, 20), ("low", 25, 35), ("high", 40, 50)]
    assert spans(root, "02", **options) == [("low", 6, 20), ("high", 25, 35)]
    assert "without a rating" in read_source(root, **options)[1]


@pytest.mark.parametrize("make", [write_bids, write_manifest, as_raw])
@pytest.mark.parametrize(
    ("table", "join_on"),
    [
        ("Participant,film,valence\n1,fear,2\n1,joy,8\n2,joy,1\n2,fear,1\n", "event=film"),
        ("trial;valence\n1;8\n2;2\n", "trial"),
    ],
)
def test_a_user_s_table_rates_the_events_that_begin_trials(tmp_path, make, table, join_on):
    (tmp_path / "ratings.csv").write_text(table)
    options = {"label": "valence", "threshold": 5, "events": ["joy", "fear"], "tmax": 4}
    found = spans(make(tmp_path), ratings=tmp_path / "ratings.csv", join_on=join_on, **options)
    assert found == [("high", 6, 10), ("low", 25, 29)]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("clip,valence\na,8\na,2\n", r"row 2 and .*row 3 both rate"),
        ("subject,clip,valence\nann,a,8\n", r"No trial .* has a rating"),
        ("clip,liking\na,8\n", "no column valence"),
        ("first,second,valence\na,a,8\n", "--join-on"),
    ],
)
def test_ratings_that_cannot_be_joined_are_refused(tmp_path, table, message):
    (tmp_path / "r.csv").write_text(table)
    with pytest.raises(InputError, match=message):
        spans(write_bids(tmp_path), ratings=tmp_path / "r.csv", label="valence", threshold=5)


def test_the_flags_that_inspect_suggests_read_the_emotions_and_the_ratings(tmp_path, cli):
    found = inspected(cli, write_bids(tmp_path))
    assert found["events"]["trial_type"]["button"] == 4
    assert found["columns"]["beh"] == ["stimuliname", "valence"]
    by_event, by_rating = (inspected(cli, tmp_path, *f.split()) for f in found["suggestions"])
    assert (by_event["classes"], by_event["seconds"]) == ({"awe": 2, "fear": 2, "joy": 2}, 68)
    assert by_rating["classes"] == {"high": 3, "low": 2}


def test_clips_on_one_side_of_the_threshold_stay_apart(tmp_path):
    ratings = np.repeat([7, 8, 2, 3], len(CLOCK) // 4)
    (tmp_path / "a.csv").write_text(table_text(["Cz", "valence"], [CLOCK, ratings]))
    found = spans(tmp_path / "a.csv", "1", sfreq=128, label="valence", threshold=5)
    assert found == [("high", 0, 15), ("high", 15, 30), ("low", 30, 45), ("low", 45, 60)]
    (tmp_path / "a.csv").write_text(table_text(["Cz", "valence"], [CLOCK, CLOCK / 6]))
    found = spans(tmp_path / "a.csv", "1", sfreq=128, label="valence", threshold=5)
    assert found == [("low", 0, 30), ("high", 30, 60)]


def test_ratings_beside_an_array_are_never_taken_for_classes(tmp_path):
    np.savez(tmp_path / "a.npz", X=np.zeros((3, 2, 640)), y=[0.1, 0.5, 0.9], fs=128)
    with pytest.raises(InputError, match="--threshold"):
        read_source(tmp_path / "a.npz")


def test_a_manifest_s_end_is_its_stop(tmp_path):
    (write_manifest(tmp_path) / "manifest.csv").write_text(
        "file,subject,label,start,End\na.edf,01,joy,2,9\n"
    )
    assert spans(tmp_path) == [("joy", 2, 9)]


def rewrite(root, name, text):
    for path in root.rglob(f"*_{name}.tsv"):
        path.write_text(text.replace(",", "\t"))
    return root


RATED = {"label": "valence", "threshold": 5, "events": "video"}


@pytest.mark.parametrize("table", ["trial,valence\n1,2\n0,8\n2,9", "clip,valence\n2,8\n7,2\n1,9"])
def test_a_join_by_order_takes_rows_from_0_or_without_numbers(tmp_path, table):
    root = rewrite(write_bids(tmp_path), "beh", table)
    rewrite(root, "events", "onset,duration,trial_type\n0,5,video\n9,5,video\n20,5,video")
    expected = [("high", 0, 5), ("low", 9, 14), ("high", 20, 25)]
    assert spans(root, join_on="trial", **RATED) == expected
    rewrite(root, "events", "onset,duration,trial_type\n0,5,video\nn/a,5,video\n20,5,video")
    with pytest.raises(InputError, match=r"2 trials.*3 rows"):
        spans(root, join_on="trial", **RATED)


def test_a_file_s_own_trial_numbers_join_its_ratings(tmp_path):
    numbers = np.repeat([2, 1, 3], len(CLOCK) // 3)
    (tmp_path / "a.csv").write_text(
        table_text(["Cz", "block", "trial"], [CLOCK, numbers * 0, numbers])
    )
    (tmp_path / "r.csv").write_text("trial,valence\n1,8\n2,2\n3,9\n")
    options = {"sfreq": 128, "label": "valence", "threshold": 5, "ratings": tmp_path / "r.csv"}
    assert spans(tmp_path / "a.csv", "1", **options) == [
        ("low", 0, 20),
        ("high", 20, 40),
        ("high", 40, 60),
    ]


def test_an_unrated_clip_still_ends_the_one_before_and_a_response_rates_its_clip(tmp_path):
    rows = "0,0,video,n/a\n15,0,answer,8\n20,0,video,n/a\n40,0,video,2"
    root = rewrite(write_bids(tmp_path), "events", f"onset,duration,trial_type,valence\n{rows}")
    assert spans(root, **RATED) == [("high", 0, 20), ("low", 40, 60)]


def test_ratings_of_one_task_do_not_label_another(tmp_path):
    root = write_bids(tmp_path)
    for path in list(root.rglob("*task-*")):
        if "film" in path.name:
            path.with_name(path.name.replace("film", "rating")).write_bytes(path.read_bytes())
    trials, _ = read_source(root, label="valence", threshold=5)
    assert {"task-rating" in trial.file for trial in trials} == {True}


def test_end_events_are_refused_where_no_trial_begins_at_an_event(tmp_path):
    (write_manifest(tmp_path) / "manifest.csv").write_text("file,subject,label\na.edf,01,joy\n")
    with pytest.raises(InputError, match="none can end one"):
        spans(tmp_path, end_events="rest")
