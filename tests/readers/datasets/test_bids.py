from pathlib import Path

import numpy as np
import pytest

from eegprism.core.errors import InputError
from eegprism.readers import ReadOptions, open_source
from tests.readers.planted import missing, noise, read_source, write_edf

RAMP = np.arange(8 * 128) / 128
EVENTS = "onset\tduration\ttrial_type\trating\n1\t2\tsad\t2\n4\t0\thappy\t8\n5\t1\tn/a\tn/a\n"


@pytest.fixture
def bids(tmp_path):
    """The events are inherited from the root; Pz is EEG by name only."""
    root = tmp_path / "study"
    for base, subject in ((root, "01"), (root, "02"), (root / "derivatives/clean", "01")):
        stem = f"sub-{subject}/ses-b/eeg/sub-{subject}_ses-b_task-film"
        write_edf(base / f"{stem}_eeg.edf", [RAMP, RAMP], ["Cz", "Pz"])
        (base / f"{stem}_channels.tsv").write_text("name\ttype\nCz\tEEG\nPz\tEOG\n")
    (root / "task-film_events.tsv").write_text(EVENTS)
    (root / "participants.tsv").write_text("participant_id\tGroup\nsub-02\tMDD\nsub-01\tcontrol\n")
    return root


def described(trials):
    return [(t.subject, t.label, t.start, t.recording.seconds) for t in trials]


def test_events_cut_and_label_the_trials(bids):
    trials, notices = read_source(bids.parent)
    assert described(trials[2:]) == [("02", "sad", 1, 2), ("02", "happy", 4, 1)]
    assert {(t.session, t.recording.channels) for t in trials} == {("b", ("Cz",))}
    assert trials[1].recording.signal[0, 0] == pytest.approx(4, abs=0.01)
    assert "trial_type is n/a" in notices


def test_a_column_of_ratings_is_cut_by_the_threshold(bids):
    trials, _ = read_source(bids, label="rating", threshold=5)
    assert [trial.label for trial in trials] == ["low", "high"] * 2


def test_a_column_of_participants_labels_whole_recordings(bids):
    trials, _ = read_source(bids, label="group")
    assert described(trials) == [("01", "control", 0, 8), ("02", "MDD", 0, 8)]


def test_without_events_the_task_is_the_label(bids):
    (bids / "task-film_events.tsv").unlink()
    assert [trial.label for trial in read_source(bids)[0]] == ["film", "film"]


def test_an_event_after_the_end_is_left_out_and_counted(bids):
    (bids / "task-film_events.tsv").write_text(EVENTS + "9\t1\tsad\t1\n")
    trials, notices = read_source(bids)
    assert len(trials) == 4
    assert "holds no samples (sub-01_ses-b_task-film_eeg.edf at 9 s and 1 more)" in notices


def test_the_source_depends_on_its_tables(bids):
    endings = {path.name.split("_")[-1] for path in open_source(bids, ReadOptions()).files}
    assert endings == {"participants.tsv", "events.tsv", "channels.tsv", "eeg.edf"}


def test_an_unknown_label_lists_the_columns(bids):
    with pytest.raises(InputError, match=r"no column mood.*trial_type, rating.*group"):
        open_source(bids, ReadOptions(label="mood"))


def test_events_without_an_onset_are_dropped_and_bad_ones_are_gaps(bids):
    rows = ["n/a\t1\tsad", "1\t0.0078125\tsad", "2\t0.5\tBAD_blink", "5\t0.0078\thappy"]
    (bids / "task-film_events.tsv").write_text("\n".join(["onset\tduration\ttrial_type", *rows]))
    trials, notices = read_source(bids)
    assert described(trials[:2]) == [("01", "sad", 1, 4), ("01", "happy", 5, 3)]
    assert missing(trials[0].recording) == list(range(128, 192))
    assert "onset is n/a (task-film_events.tsv, row 2)" in notices
    assert missing(read_source(bids, label="group")[0][0].recording) == list(range(256, 320))


@pytest.mark.parametrize(
    ("header", "table", "stored"), [("", "mV", 1e-3), ("uV", "V", 1e-6), ("uV", "V", 1)]
)
def test_the_table_s_units_count_unless_only_the_header_s_give_eeg(tmp_path, header, table, stored):
    stem, signal = tmp_path / "sub-a+b/eeg/sub-a+b_task-eyes+ears", noise(2, 256)
    write_edf(Path(f"{stem}_eeg.edf"), signal, ["Cz", "ear"], unit=header)
    # edfio cannot write so small a range, so it is put in afterwards.
    content = bytearray(Path(f"{stem}_eeg.edf").read_bytes())
    for at, ends in ((464, signal.min(axis=1)), (480, signal.max(axis=1))):
        content[at : at + 16] = "".join(f"{end * stored:<8.1e}" for end in ends).encode()
    Path(f"{stem}_eeg.edf").write_bytes(content)
    rows = f"name\ttype\tunits\nCz\tEEG\t{table}\near\tEEG\t{table}\n"
    Path(f"{stem}_channels.tsv").write_text(rows)
    (trial,), _ = read_source(tmp_path)
    assert (trial.subject, trial.label, trial.recording.channels) == (
        "a+b",
        "eyes+ears",
        ("Cz", "ear"),
    )
    np.testing.assert_allclose(trial.recording.signal, signal, atol=1)


def test_tables_are_found_in_any_letter_case_and_strays_are_named(bids):
    (bids / "task-film_events.tsv").rename(bids / "task-FILM_events.tsv")
    assert len(read_source(bids)[0]) == 4
    (bids / "task-FILM_events.tsv").rename(bids / "sub-01/ses-b/eeg/sub-01_task-flim_events.tsv")
    assert "were not read: sub-01_task-flim_events.tsv" in read_source(bids)[1]


def test_participants_match_without_their_zeros_and_a_missing_one_is_named(bids):
    (bids / "participants.tsv").write_text("participant_id\tgroup\nsub-2\tMDD\n")
    trials, notices = read_source(bids, label="group")
    assert described(trials) == [("02", "MDD", 0, 8)]
    assert "no row for: sub-01" in notices


@pytest.mark.parametrize(("factor", "unit"), [(128, "samples at 128 Hz"), (1000, "milliseconds")])
@pytest.mark.parametrize("what", ["onsets", "durations"])
def test_times_in_another_unit_get_its_name(bids, factor, unit, what):
    scale = factor if what == "onsets" else 1
    rows = "".join(f"{onset * scale}\t{2 * factor}\t{onset}\n" for onset in (1, 3, 5))
    (bids / "task-film_events.tsv").write_text(f"onset\tduration\ttrial_type\n{rows}")
    with pytest.raises(InputError, match=f"The {what} .* look like {unit}"):
        read_source(bids)


def test_events_beyond_a_recording_that_broke_off_are_only_left_out(bids):
    rows = "".join(f"{onset}\t2\tsad\n" for onset in (1, 30, 60, 90))
    (bids / "task-film_events.tsv").write_text(f"onset\tduration\ttrial_type\n{rows}")
    assert described(read_source(bids)[0]) == [("01", "sad", 1, 2), ("02", "sad", 1, 2)]
