"""Tables as devices write them, in the layouts that their makers document."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegprism.core.errors import InputError
from tests.readers.planted import missing, noise, onsets, pulses, quick, read_one, table_text

ROWS = 400
COUNT = np.arange(ROWS)
MOTION = noise(3, ROWS, seed=1) / 1000
MARKS = pulses(ROWS, {100: 1, 300: 2}, width=1)


def electrodes(count):
    """The first input and the last two are railed."""
    signal = noise(count, ROWS)
    signal[[0, -2, -1]] = -187500.02
    return signal


def read(path, text, **options):
    path.write_text(text)
    return read_one(path, **options)[0]


def assert_holds(recording, signal, sfreq):
    assert recording.sfreq == sfreq
    np.testing.assert_allclose(recording.signal, signal, rtol=1e-6)


@pytest.mark.parametrize(("count", "sfreq"), [(4, 200), (8, 250), (16, 125)])
@pytest.mark.parametrize("others", [0, 3, 4, 5])
def test_openbci_without_a_channel_count_keeps_railed_inputs_in_place(
    tmp_path, count, sfreq, others
):
    clock = [f"10:00:{n / sfreq:06.3f}" for n in COUNT]
    rest = [*MOTION, clock, 1557936053329 + COUNT * 1000 // sfreq][:others]
    title = f"%OpenBCI Raw EEG Data\n%\n%Sample Rate = {sfreq}.0 Hz\n%First Column = SampleIndex\n"
    text = title + table_text([], [COUNT % 256, *electrodes(count), *rest], ", ")
    recording = read(tmp_path / "a.txt", text)
    assert recording.channels == tuple(f"Ch{n + 1}" for n in range(count))
    assert_holds(recording, electrodes(count), sfreq)


def test_a_cyton_s_counter_shows_lost_samples_that_its_bursts_of_timestamps_hide(tmp_path):
    kept = np.r_[0:130, 133:300, 304:ROWS]
    columns = [COUNT % 256, *electrodes(8), *MOTION, 1557936053329 + COUNT // 40 * 160]
    title = "%OpenBCI Raw EEG Data\n%Number of channels = 8\n%Sample Rate = 250 Hz\n"
    recording = read(tmp_path / "a.txt", title + table_text([], [each[kept] for each in columns]))
    assert missing(recording) == [130, 131, 132, 300, 301, 302, 303]


@pytest.mark.parametrize("count", [8, 16])
def test_openbci_s_sd_card_gives_microvolts_and_its_pause(tmp_path, count):
    counts = (noise(count, 100) * 1000).astype(int)
    lines = [
        ",".join([f"{n % 50:02X}", *(f"{value & 0xFFFFFF:06X}" for value in row)])
        + (",02A0,FF80,21A0" if n % 10 == 3 else "")
        for n, row in enumerate(counts.T)
    ]
    lines[50:50] = ["%STOP AT", "00001000", "%START AT", f"{0x1000 + 200:08X}"]
    text = "\n".join(
        ["%START AT", "00000C70", *lines, "", "%Total time mS:", "00005F53", "\0" * 99]
    )
    recording = read(tmp_path / "OBCI_01.TXT", text)
    microvolts = np.insert(counts * 0.02235174, [50] * 50, np.nan, axis=1)
    assert_holds(recording, microvolts, 250)


@pytest.mark.parametrize(
    ("first", "count", "width", "sfreq"),
    [(1, 8, 24, 250), (1, 16, 32, 125), (1, 4, 15, 200), (0, 8, 19, 250), (1, 4, 8, 256)],
    ids=["Cyton", "Daisy", "Ganglion", "Unicorn", "Muse"],
)
def test_brainflow_gives_each_board_s_channels_rate_and_markers(
    tmp_path, first, count, width, sfreq
):
    table = noise(width, ROWS, seed=2)
    table[15 if first == 0 else 0] = COUNT % 256
    table[first : first + count] = electrodes(count)
    table[-2:] = 1.7e9 + COUNT / sfreq, MARKS
    np.savetxt(tmp_path / "a.csv", table.T, fmt="%.6f", delimiter="\t")
    recording, _ = read_one(tmp_path / "a.csv")
    assert_holds(recording, electrodes(count), sfreq)
    assert onsets(recording) == [("1", round(100 / sfreq, 6)), ("2", round(300 / sfreq, 6))]


def test_older_emotiv_files_name_their_columns_in_the_title(tmp_path):
    title = (
        "title:rec, recorded:01.01.18 10.00.00, sampling:128, subject:p, labels:COUNTER AF3 T7 "
        "RAW_CQ GYROX MARKER TIME_STAMP_s TIME_STAMP_ms CQ_AF3, chan:9, units:emotiv\n"
    )
    times = (58 + COUNT / 128) % 60
    columns = [
        COUNT % 129,
        *noise(4, ROWS),
        MARKS,
        times // 1,
        (times % 1 * 1000).round(),
        COUNT * 0,
    ]
    recording = read(tmp_path / "a.csv", title + table_text([], columns, ", "))
    assert (recording.channels, len(recording.markers)) == (("AF3", "T7"), 2)
    assert_holds(recording, noise(2, ROWS), 128)


@pytest.mark.parametrize(
    "others",
    [
        "",
        "Accelerometer X,Accelerometer Y,Accelerometer Z,Gyroscope X,Gyroscope Y,Gyroscope Z,"
        "Battery Level,Counter,Validation Indicator",
        "ACC X,ACC Y,ACC Z,GYR X,GYR Y,GYR Z,BAT,CNT,VALID",
    ],
)
def test_a_unicorn_gives_eight_channels_without_its_lost_and_invalid_samples(tmp_path, others):
    names = others and [*(f"EEG {n}" for n in range(1, 9)), *others.split(",")]
    columns = [
        *electrodes(8),
        *MOTION,
        *noise(3, ROWS),
        COUNT * 0 + 93,
        COUNT + 1,
        1 * (COUNT != 7),
    ]
    text = table_text(names, [np.delete(column, [200, 201]) for column in columns])
    expected = np.where(np.isin(COUNT, [7, 200, 201]), np.nan, electrodes(8))
    assert_holds(read(tmp_path / "a.csv", text), expected, 250)


@pytest.mark.parametrize("has_info", [True, False])
@pytest.mark.parametrize("motion", [0, 3])
def test_enobio_s_nanovolts_become_microvolts(tmp_path, has_info, motion):
    names = ["P7", "P4", "Cz", "Pz", "P3", "P8", "O1", "O2"]
    if has_info:
        montage = "".join(f"\tChannel {n}: {name}\n" for n, name in enumerate(names, start=1))
        info = "Number of EEG channels: 8\nEEG sampling rate: 500 Samples/second\nEEG montage:\n"
        (tmp_path / "a.info").write_text(info + montage)
    numbers = np.rint([*electrodes(8) * 1000, *noise(3, ROWS)[:motion], MARKS]).astype(int)
    recording = read(tmp_path / "a.easy", table_text([], [*numbers, 17 * 10**11 + 2 * COUNT], "\t"))
    assert_holds(recording, electrodes(8), 500)
    assert recording.channels[-1] == ("O2" if has_info else "Ch8")
    assert onsets(recording) == [("1", 0.2), ("2", 0.6)]


@pytest.mark.parametrize("since", [12, 250])
def test_muselsl_s_unnamed_last_column_holds_markers(tmp_path, since):
    lines = table_text([], [(1.7e9 + COUNT / 256).round(3), *noise(5, ROWS)]).splitlines()
    lines[since:] = [f"{line},{3 if n == 256 else 0}" for n, line in enumerate(lines)][since:]
    text = "\n".join(["timestamps,TP9,AF7,AF8,TP10,Right AUX", *lines])
    recording = read(tmp_path / "a.csv", text)
    assert_holds(recording, noise(4, ROWS), 256)
    assert onsets(recording) == [("3", 1)]


@pytest.mark.parametrize(
    ("line", "sfreq"),
    [
        ("Sampling Rate (Hz): 256", 256),
        ("# sample_rate=250.0", 250),
        ("SampleRate,512", 512),
        ('{"sampling-rate": "128"}', 128),
        ("Sampling frequency [Hz] - 200", 200),
        ("%Fs = 1,000 Hz", 1000),
        ("Sampling rate; 127,5 Hz", 127.5),
        ("The sampling rate is 1.024 kHz", 1024),
        ("Notch frequency: 50 Hz, Rate: 300Hz", 300),
        ("Accelerometer sampling rate: 52\nEEG sampling rate: 220", 220),
        ("Sampling interval: 4 ms", 250),
        ("Samples per second: 160", 160),
    ],
)
def test_a_stated_rate_is_found_however_it_is_punctuated(tmp_path, line, sfreq):
    for names in (["C3", "C4"], []):
        text = f"{line}\n{table_text(names, noise(2, 20))}"
        assert_holds(read(tmp_path / "a.csv", text), noise(2, 20), sfreq)


@pytest.mark.parametrize("names", [[], ["C3", "C4", "O1"]])
def test_a_table_with_a_row_per_channel_is_turned_round(tmp_path, names):
    text = table_text([], [*([names] if names else []), *noise(3, 5000).T])
    recording = read(tmp_path / "a.csv", text, sfreq=128)
    assert recording.channels == (tuple(names) or ("Ch1", "Ch2", "Ch3"))
    assert_holds(recording, noise(3, 5000), 128)


def test_without_a_header_or_a_layout_doubt_is_refused_and_names_settle_it(tmp_path):
    text = table_text([], [COUNT, *electrodes(4), *MOTION])
    with pytest.raises(InputError, match=r"columns 2, .*--channel-names"):
        read(tmp_path / "a.csv", text, sfreq=250)
    names = ["-", "F3", "F4", "O1", "O2", "-", "-", "-"]
    recording = read(tmp_path / "a.csv", text, sfreq=250, channel_names=names)
    assert_holds(recording, electrodes(4), 250)


def test_without_a_header_a_dead_input_between_live_ones_keeps_its_place(tmp_path):
    signal = noise(3, ROWS) * [[1], [0], [1]]
    assert_holds(read(tmp_path / "a.csv", table_text([], [COUNT, *signal]), sfreq=250), signal, 250)


@quick
@given(
    names=st.permutations(["Fp1", "Cz", "O2", "time", "Marker", "GyroX", "flow rate", "knob"]),
    count=st.integers(4, 8),
    delimiter=st.sampled_from(",;\t"),
    damage=st.tuples(st.floats(0, 1), st.binary(max_size=3), st.booleans()),
)
def test_any_table_is_read_back_and_once_damaged_is_read_or_refused(
    tmp_path, names, count, delimiter, damage
):
    names = list(dict.fromkeys([*names[:count], "Cz", "time"]))
    columns = dict(zip(names, noise(len(names), 80), strict=True))
    columns["time"] = COUNT[:80] / 128
    text = table_text(names, columns.values(), delimiter)
    recording = read(tmp_path / "a.csv", text)
    assert recording.channels == tuple(name for name in names if name in ("Fp1", "Cz", "O2"))
    assert_holds(recording, [columns[name] for name in recording.channels], 128)
    share, junk, is_cut = damage
    at = int(share * len(text))
    (tmp_path / "a.csv").write_bytes(
        text.encode()[:at] + junk + (b"" if is_cut else text.encode()[at:])
    )
    try:
        assert read_one(tmp_path / "a.csv")[0].signal.size
    except InputError as error:
        assert "a.csv" in str(error)


@pytest.mark.parametrize("lost", [9, 30])
def test_a_last_line_that_is_cut_short_is_left_out(tmp_path, lost):
    clock = [f"10:00:{n / 250:06.3f}" for n in COUNT]
    text = "%OpenBCI Raw EEG Data\n" + table_text([], [COUNT % 256, *electrodes(8), clock], ", ")
    assert_holds(read(tmp_path / "a.txt", text[:-lost]), electrodes(8)[:, :-1], 250)


@pytest.mark.parametrize("columns", [None, [f"t{n}" for n in COUNT]])
def test_the_header_and_index_of_a_row_per_channel_are_no_samples(tmp_path, columns):
    text = pd.DataFrame(noise(3, ROWS), columns=columns).to_csv()
    assert_holds(read(tmp_path / "a.csv", text, sfreq=128), noise(3, ROWS), 128)


@pytest.mark.parametrize("title", ["", "%OBCI SD Convert - 2019\n%\n%Sample Rate = 250.0 Hz\n"])
@pytest.mark.parametrize("count", [8, 16])
@pytest.mark.parametrize("first_motion", [0, 3])
def test_a_converted_sd_card_has_motion_on_only_some_rows(tmp_path, title, count, first_motion):
    signal = electrodes(count)
    rows = [
        [n % 256, *signal[:, n], *(MOTION[:, n] if n % 10 == first_motion else ())] for n in COUNT
    ]
    text = title + "".join(",".join(map(str, row)) + "\n" for row in [*rows, [22345.0], [7, 4100]])
    assert_holds(read(tmp_path / "SDconverted.csv", text), signal, 250)


@pytest.mark.parametrize(
    ("board", "count", "sfreq"), [("Ganglion with WiFi", 4, 1600), ("NtlWifi", 8, 250)]
)
def test_brainflow_boards_of_one_width_are_told_apart_aloud(tmp_path, board, count, sfreq):
    table = np.zeros((25, ROWS))
    table[0], table[23] = COUNT % 256, 1.7e9 + COUNT / sfreq
    table[1 : count + 1], table[count + 1 : count + 4] = noise(count, ROWS), MOTION
    np.savetxt(tmp_path / "a.csv", table.T, "%.6f", "\t")
    recording, notices = read_one(tmp_path / "a.csv")
    assert_holds(recording, table[1 : count + 1], sfreq)
    assert f"read as {board}, with {count} channels" in notices
