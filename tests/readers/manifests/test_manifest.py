import csv

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegprism.core.errors import InputError
from eegprism.readers import ReadOptions, open_source
from tests.readers.planted import quick, read_source, table_text, write_edf

pytestmark = pytest.mark.quick

CLEAN = "file,subject,label,start,stop\neeg/a.edf,01,détendu,0.5,2\neeg/b.edf,02,stressé,1,3.5\n"
RAMP = np.arange(8 * 128) / 128  # each sample holds its own time


@pytest.fixture
def folder(tmp_path):
    notes = [(1, 2, "sad"), (4, None, "happy"), (6, 1, "sad")]
    for name in ("a", "b"):
        signal = [RAMP, -RAMP, RAMP]
        names = ["EEG FP1-REF", "T3", "ECG"]
        write_edf(tmp_path / "eeg" / f"{name}.edf", signal, names, annotations=notes)
    return tmp_path


def read(folder, content, **options):
    content = content if isinstance(content, bytes) else content.encode()
    (folder / "manifest.csv").write_bytes(content)
    return read_source(folder, **options)


def summary(trials):
    return [
        (t.subject, t.label, round(float(t.recording.signal[0, 0]), 2), t.recording.seconds)
        for t in trials
    ]


EXPECTED = [("01", "détendu", 0.5, 1.5), ("02", "stressé", 1.0, 2.5)]
SAVED_AS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows code page": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".5", ",5"),
    "title rows": "sep=,\nPilot study, spring\n\n" + CLEAN,
    "trailing commas": CLEAN.replace("\n", ",,\n"),
    "blank rows": CLEAN.replace("\n", "\n\n,,,,\n"),
    "letter case": CLEAN.replace("file,subject", "File,SUBJECT").replace("eeg/a.edf", "EEG/A.EDF"),
    "stray spaces": CLEAN.replace(",", " ,\xa0"),
    "backslashes": CLEAN.replace("eeg/", ".\\eeg\\"),
    "decomposed accents": CLEAN.replace("é", "e\u0301"),
}


@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
def test_a_manifest_reads_the_same_however_it_was_saved(folder, content):
    assert summary(read(folder, content)[0]) == EXPECTED


def test_a_workbook_reads_like_the_csv_and_keeps_zeros_that_excel_shows(folder):
    workbook = openpyxl.Workbook()
    workbook.active.append(["Notes on the study"])
    sheet = workbook.create_sheet("Trials")
    sheet.append(["File", "Subject", "Label", "Start", "Stop"])
    sheet.append(["eeg/a.edf", 1, "détendu", 0.5, 2])
    sheet.append(["eeg/b.edf", "02", "stressé", 1, 3.5])
    sheet["B2"].number_format = "00"
    workbook.save(folder / "manifest.xlsx")
    assert summary(read_source(folder)[0]) == EXPECTED


def test_names_are_normalised_and_one_notice_covers_every_file_and_every_pass(folder):
    (folder / "manifest.csv").write_text(CLEAN, encoding="utf-8")
    source = open_source(folder, ReadOptions())
    for _ in range(2):
        assert {trial.recording.channels for trial in source.trials()} == {("Fp1", "T7")}
    assert source.notices == ["Left out as not scalp EEG: ECG (a.edf and 1 more)."]


def test_opening_lists_the_files_without_reading_signals(folder):
    (folder / "manifest.csv").write_text(CLEAN, encoding="utf-8")
    (folder / "eeg/b.edf").write_text("damaged")
    source = open_source(folder, ReadOptions())
    assert [path.name for path in source.files] == ["manifest.csv", "a.edf", "b.edf"]
    assert open_source(source, ReadOptions()) is source
    with pytest.raises(InputError, match=r"row 3.*b\.edf cannot be read as EDF"):
        list(source.trials())


def test_a_simulation_file_marks_the_source_as_simulated(folder):
    (folder / "manifest.csv").write_text(CLEAN, encoding="utf-8")
    assert open_source(folder, ReadOptions()).kind == "manifest"
    (folder / "simulation.json").write_text("{}")
    assert open_source(folder / "manifest.csv", ReadOptions()).kind == "simulated"


def test_trials_are_counted_within_subject_and_session_around_given_ids(folder):
    rows = ["1,,x,", "1,,x,1", "1,b,x,", "2,,x,"]
    text = "file,subject,session,label,trial\n" + "".join(f"eeg/a.edf,{row}\n" for row in rows)
    ids = [(t.subject, t.session, t.trial) for t in read(folder, text)[0]]
    assert ids == [("1", "1", "2"), ("1", "1", "1"), ("1", "b", "1"), ("2", "1", "1")]


RATED = "file,subject,Valence,arousal\neeg/a.edf,1,5,4.9\neeg/b.edf,2,4.5,9\neeg/b.edf,3,,1\n"


@pytest.mark.parametrize(
    ("label", "expected"), [("valence", ["high", "low"]), ("quadrant", ["HVLA", "LVHA"])]
)
def test_ratings_at_the_threshold_are_high_and_blank_ones_are_reported(folder, label, expected):
    trials, notices = read(folder, RATED, label=label, threshold=5)
    assert [trial.label for trial in trials] == expected
    assert "Left out rows without a label (manifest.csv, row 4)" in notices


def test_one_person_or_class_in_two_letter_cases_is_one(folder):
    trials, notices = read(folder, "file,subject,label\neeg/a.edf,S1,Sad\neeg/b.edf,s1,sad\n")
    assert {(trial.subject, trial.label) for trial in trials} == {("S1", "Sad")}
    assert "'s1' as 'S1'" in notices


def test_markers_cut_trials_by_duration_or_until_the_next(folder):
    trials, _ = read(folder, "file,subject,marker\neeg/a.edf,1,*\n")
    assert summary(trials) == [("1", "sad", 1, 2), ("1", "happy", 4, 2), ("1", "sad", 6, 1)]


def test_start_and_stop_count_from_each_marker(folder):
    trials, notices = read(folder, "file,subject,label,marker,start,stop\neeg/a.edf,1,x,SAD,-1,3\n")
    assert summary(trials) == [("1", "x", 0, 4), ("1", "x", 5, 3)]
    assert "Shortened trials" in notices


def test_rate_names_and_unit_come_from_the_row(folder):
    (folder / "a.csv").write_text(table_text([], [[0.001, 0.002], [0.003, 0.004]]))
    text = "file,subject,label,sfreq,channels,unit\na.csv,1,x,200,c3 C4,mV\n"
    recording = read(folder, text)[0][0].recording
    assert (recording.channels, recording.sfreq) == (("C3", "C4"), 200)
    np.testing.assert_allclose(recording.signal, [[1, 2], [3, 4]])


HEADER = "file,subject,label,start,stop,trial,unit,marker\n"


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (HEADER + "c.edf,1,x", {}, r"row 2: there is no file c\.edf"),
        (HEADER + "eeg/a.edf,,x", {}, "row 2 has no subject"),
        (HEADER + "eeg/a.edf,1,x,soon", {}, "start is 'soon'"),
        (HEADER + "eeg/a.edf,1,x,-1", {}, "start is -1"),
        (HEADER + "eeg/a.edf,1,x,3,2", {}, "not after start"),
        (HEADER + "eeg/a.edf,1,x,,,,furlong", {}, "unit is 'furlong'"),
        (HEADER + "eeg/a.edf,1,x,,,7\neeg/b.edf,1,y,,,7", {}, "row 3.*already has a trial 7"),
        (HEADER + "eeg/a.edf,01,x\neeg/b.edf,1,y", {}, "only in its zeros"),
        (HEADER + "eeg/a.edf,1,x", {"label": "mood"}, "no column mood .*it has file, subject"),
        (HEADER + "eeg/a.edf,1,x", {"threshold": 5}, "cuts only numbers"),
        (HEADER + "eeg/a.edf,1,x", {"subtract_baseline": True}, "no baseline"),
        (RATED, {"label": "valence"}, "looks like ratings.*--threshold"),
        (HEADER, {}, "no rows"),
        ("", {}, "is empty"),
        ("file,person,label\neeg/a.edf,1,x", {}, r"no column subject \(it has file, person"),
        ("file,subject,label\neeg/a.edf,1,very,sad", {}, "row 2 has more cells"),
        ("file,subject,label,Label\neeg/a.edf,1,x,y", {}, "more than one column named label"),
        ('file,subject,label\neeg/a.edf,1,"x\neeg/b.edf,2,y\n', {}, "Close its quotes"),
    ],
)
def test_mistakes_are_named_on_opening(folder, content, options, message):
    (folder / "manifest.csv").write_text(content)
    with pytest.raises(InputError, match=message):
        open_source(folder, ReadOptions(**options))


@pytest.mark.parametrize(
    ("row", "message"),
    [("x,0,8000", "lasts 8 s"), ("x,,,,,angry", r"no marker 'angry' \(it has sad, happy\)")],
)
def test_a_cut_that_the_file_lacks_is_refused(folder, row, message):
    with pytest.raises(InputError, match=message):
        read(folder, f"{HEADER}eeg/a.edf,1,{row}")


def test_two_encodings_in_one_file_do_not_split_a_class(folder):
    with pytest.raises(InputError, match="line 4 is not UTF-8"):
        read(folder, CLEAN.encode() + "eeg/a.edf,03,détendu".encode("cp1252"))


@quick
@given(
    label=st.text("abcé ,;'\"|\t", max_size=8).map(lambda text: f"x{text}y"),
    delimiter=st.sampled_from(",;\t"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"]),
)
def test_whatever_the_csv_module_writes_is_read_back(folder, label, delimiter, encoding):
    rows = [["label", "file", "subject"], [label, "eeg/a.edf", "007"]]
    with (folder / "manifest.csv").open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows(rows)
    (trial,), _ = read_source(folder)
    assert (trial.subject, trial.label) == ("007", " ".join(label.split()))


@quick
@given(at=st.integers(0, len(CLEAN)), junk=st.binary(min_size=1, max_size=4))
def test_a_damaged_manifest_opens_or_gives_a_message_that_names_it(folder, at, junk):
    content = CLEAN.encode()
    (folder / "manifest.csv").write_bytes(content[:at] + junk + content[at:])
    try:
        assert 1 <= open_source(folder, ReadOptions()).trial_count <= 3
    except InputError as error:
        assert "manifest.csv" in str(error)
