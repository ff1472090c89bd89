import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegprism.core.errors import InputError
from eegprism.readers.trial import Marker
from tests.readers.planted import noise, quick, read_one, read_source, table_text

SIGNAL = noise(2, 300)
COUNT = np.arange(300)
CLEAN = table_text(["time", "Fp1", "O2"], [COUNT / 128, *SIGNAL])


def read(folder, content, **options):
    (folder / "a.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_one(folder / "a.csv", **options)


def time_of_day(seconds):
    return f"{int(seconds // 3600 % 24):02}:{int(seconds // 60 % 60):02}:{seconds % 60:06.3f}"


SAVED_AS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "Windows code page": CLEAN.replace("Fp1", "Fp1 (µV)").replace("\n", "\r\n").encode("cp1252"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": "\n".join(
        ",".join(f'"{cell.replace(".", ",")}"' for cell in line.split(","))
        for line in CLEAN.splitlines()
    ),
    "spaces between columns": CLEAN.replace(",", "   "),
    "title rows": "Pilot, day 2, room 4, left seat\n2024\n\n" + CLEAN,
    "header as a comment": "# " + CLEAN,
    "a row of units": CLEAN.replace("O2\n", "O2\ns,uV,uV\n"),
    "a row of dashes": CLEAN.replace("O2\n", "O2\n-,-,-\n"),
    "trailing commas": CLEAN.replace("\n", ",,,\n"),
    "blank rows": CLEAN.replace("\n", "\n\n,,\n"),
    "case and spaces": CLEAN.upper().replace(",", " , "),
    "typeset minus": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "milliseconds": table_text(["Time (ms)", "Fp1", "O2"], [COUNT * 1000 / 128, *SIGNAL]),
    "Unix nanoseconds": table_text(
        ["ts_time", "Fp1", "O2"], [17 * 10**17 + COUNT * 7812500, *SIGNAL]
    ),
    "over midnight": table_text(
        ["Time", "Fp1", "O2"], [[time_of_day(86399 + n / 128) for n in COUNT], *SIGNAL]
    ),
    "rate in the title": "Sampling rate: 128 Hz\n" + table_text(["Fp1", "O2"], SIGNAL),
}


@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, content):
    recording, _ = read(tmp_path, content)
    assert (recording.channels, recording.sfreq) == (("Fp1", "O2"), 128)
    np.testing.assert_allclose(recording.signal, SIGNAL, rtol=1e-6)


def test_counters_labels_and_text_are_not_eeg_whatever_they_are_called(tmp_path):
    names = ["", "tick", "eyeDetection", "who", "right ear", "left ear"]
    columns = [COUNT, COUNT % 128, COUNT // 100 % 2, ["ann"] * 300, *SIGNAL]
    recording, notices = read(tmp_path, table_text(names, columns), sfreq=128)
    assert recording.channels == ("right ear", "left ear")
    assert "tick, eyeDetection, who" in notices


@pytest.mark.parametrize("names", [("time", "Fp1", "O2"), ("Fp1", "O2")])
def test_a_table_without_a_header_keeps_its_first_row(tmp_path, names):
    recording, _ = read(tmp_path, CLEAN.split("\n", 1)[1], sfreq=128, channel_names=names)
    assert recording.channels == ("Fp1", "O2")
    np.testing.assert_allclose(recording.signal, SIGNAL, rtol=1e-6)


def test_units_in_the_header_are_converted_and_missing_values_are_nan(tmp_path):
    recording, _ = read(tmp_path, "Fp1 [mV],O2\n1,2\nNaN,NaN\n,inf\n", sfreq=128)
    np.testing.assert_array_equal(recording.signal, [[1000, np.nan, np.nan], [2, np.nan, np.nan]])


def test_thousands_separators_are_read_where_the_decimal_mark_shows_them(tmp_path):
    recording, _ = read(tmp_path, "Fp1;O2\n4.275,5;4\xa0275,5\n2,5;1\n", sfreq=128)
    assert recording.signal.tolist() == [[4275.5, 2.5], [4275.5, 1]]


def test_a_label_column_marks_its_runs(tmp_path):
    text = table_text(["Fp1", "O2", "label"], [*SIGNAL, COUNT // 200])
    assert read(tmp_path, text, sfreq=100)[0].markers == (Marker("0", 0, 2), Marker("1", 2, 1))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Fp1,O2\n1,2\n3,oops\n", "line 3: O2 is 'oops'"),
        ("Fp1,O2\n1,5,2,5\n3,5,4,5\n", "line 2 has more cells"),
        (CLEAN + "1,2,3,4,5,6\n", "line 302 has more cells"),
        ("Fp1;O2\n1,5;2\n2,5;2\n1.234;3\n", "line 4.*other decimal mark"),
        (SAVED_AS["over midnight"] + "Total,1,2\n", "line 302: Time is 'Total'"),
        ("Fp1,O2\n", "no rows of numbers"),
        ("Fp1,O2\n1,2\n", "does not state its sampling rate"),
        (table_text(["time", "Fp1", "O2"], [COUNT, *SIGNAL]), "does not state its sampling rate"),
        (CLEAN.replace("O2", "FP1"), "more than one channel named Fp1"),
        (table_text([], SIGNAL.T.tolist())[:-100], "rows differ in length"),
    ],
    ids=lambda value: value[:30],
)
def test_what_is_wrong_or_ambiguous_is_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_a_gap_becomes_nan_so_that_later_samples_keep_their_time(tmp_path):
    kept = np.r_[0:100, 150:300]
    text = table_text(["time", "Fp1", "O2"], [kept / 128, *SIGNAL[:, kept]])
    recording, notices = read(tmp_path, text)
    expected = np.where(np.isin(COUNT, kept), SIGNAL, np.nan)
    np.testing.assert_allclose(recording.signal, expected, rtol=1e-6)
    assert "gaps" in notices


@pytest.mark.parametrize("jump", [3e7, -1000])
def test_a_jump_of_a_year_or_backwards_takes_no_memory_and_forbids_later_cuts(tmp_path, jump):
    times = 1.7e9 + COUNT / 128 + jump * (COUNT >= 150)
    recording, _ = read(tmp_path, table_text(["time", "Fp1", "O2"], [times, *SIGNAL]))
    assert np.flatnonzero(np.isnan(recording.signal[0])).tolist() == [150]
    (tmp_path / "manifest.csv").write_text("file,subject,label,start\na.csv,1,x,2")
    with pytest.raises(InputError, match="later times are uncertain"):
        read_source(tmp_path)


def test_emotivpro_gives_its_electrodes_rate_and_markers(tmp_path):
    title = "title:a, start timestamp:1.7, sampling rate:eeg_256;mot_64;pm_0.1, samples:300\n"
    names = "Timestamp,EEG.Counter,EEG.AF3,EEG.T7,EEG.RawCq,MarkerValueInt,CQ.AF3,MC.Power,FE.Wink"
    marks = [7 if n == 128 else "" for n in COUNT]
    columns = [1.7e9 + COUNT / 256, COUNT, *SIGNAL, SIGNAL[0], marks, *noise(3, 300)]
    recording, _ = read(tmp_path, title + table_text(names.split(","), columns))
    assert (recording.channels, recording.sfreq) == (("AF3", "T7"), 256)
    assert recording.markers == (Marker("7", 0.5),)
    np.testing.assert_allclose(recording.signal, SIGNAL, rtol=1e-6)


def test_muselsl_gets_its_rate_from_rounded_timestamps(tmp_path):
    names = ["timestamps", "TP9", "AF7", "Right AUX", "Marker0"]
    columns = [(1.7e9 + COUNT / 256).round(3), *SIGNAL, SIGNAL[0], COUNT * 0]
    recording, _ = read(tmp_path, table_text(names, columns))
    assert (recording.channels, recording.sfreq, recording.markers) == (("TP9", "AF7"), 256, ())
    np.testing.assert_allclose(recording.signal, SIGNAL, rtol=1e-6)


def mind_monitor(seconds, signal):
    stamps = [f"2024-01-02 {time_of_day(36000 + second)}" for second in seconds]
    names = ["TimeStamp", "Delta_TP9", "RAW_TP9", "RAW_AF7", "AUX_RIGHT", "HSI_TP9", "Elements"]
    lines = table_text(names, [stamps, signal[0], *signal, *signal]).splitlines()
    lines.insert(257, f"{stamps[256]},,,,,,/Marker/1")
    return "\n".join(lines)


def test_mind_monitor_bursts_and_event_rows_are_not_gaps(tmp_path):
    signal = noise(2, 1200)
    recording, _ = read(tmp_path, mind_monitor(np.arange(1200) // 12 * 12 / 256, signal))
    assert (recording.channels, recording.sfreq) == (("TP9", "AF7"), 256)
    assert recording.markers == (Marker("/Marker/1", 1.0),)
    np.testing.assert_allclose(recording.signal, signal, rtol=1e-6)


def test_mind_monitor_at_one_row_a_second_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"1 rows a second.*Constant"):
        read(tmp_path, mind_monitor(COUNT, SIGNAL), sfreq=256)


@pytest.mark.parametrize(
    "header",
    [
        "",
        "0.0,0.0,0.0,0.0,0.0,0.0\n",
        "Sample Index, EXG Channel 0, EXG Channel 1, Other, Other, Timestamp\n",
    ],
)
def test_openbci_gives_its_channels_with_or_without_column_names(tmp_path, header):
    title = "%OpenBCI Raw EEG Data\n%Number of channels = 2\n%Sample Rate = 250.0 Hz\n"
    columns = [COUNT % 256, *SIGNAL, SIGNAL[0], ["12:00:53.329"] * 300, 1557936053329 + COUNT * 4]
    text = title + header + table_text([], columns, ", ")
    recording, _ = read(tmp_path, text, channel_names=("C3", "C4"))
    assert (recording.channels, recording.sfreq) == (("C3", "C4"), 250)
    np.testing.assert_allclose(recording.signal, SIGNAL, rtol=1e-6)


@quick
@given(
    rows=st.lists(st.tuples(*[st.floats(-1e6, 1e6, width=32)] * 2), min_size=1, max_size=6),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le"]),
)
def test_any_numbers_survive_any_dialect(tmp_path, rows, marks, encoding):
    columns = list(zip(*rows, strict=True))
    text = table_text(["C3", "C4"], columns, marks[0]).replace(".", marks[1])
    recording, _ = read(tmp_path, text.encode(encoding), sfreq=128)
    np.testing.assert_allclose(recording.signal, columns, rtol=1e-6, atol=1e-30)


@quick
@given(st.lists(st.sampled_from([*'\n\n,,;"12-.e %', "Cz", "time", "nan", "1:02:03"]), max_size=30))
def test_any_text_is_read_or_refused_by_name(tmp_path, pieces):
    try:
        assert read(tmp_path, "".join(pieces), sfreq=128)[0].signal.size
    except InputError as error:
        assert "a.csv" in str(error)
