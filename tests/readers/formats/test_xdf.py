import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegprism.core.errors import InputError
from tests.readers.planted import missing, noise, onsets, quick, read_one

SIGNAL = noise(3, 1000)
TIMES = 5000 + np.arange(1000) / 250


def chunk(tag, content):
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def stream(
    number, name, kind, times, values, labels=(), unit="microvolts", clock_offset=0.0, rate=None
):
    """The chunks of one stream, by the XDF 1.0 specification. Text makes an irregular one."""
    values = [[value] if isinstance(value, str) else value for value in values]
    is_text, key = isinstance(values[0][0], str), struct.pack("<I", number)
    rate = (0 if is_text else 250) if rate is None else rate
    channels = "".join(
        f"<channel><label>{label}</label><unit>{unit}</unit></channel>" for label in labels
    )
    header = (
        f"<info><name>{name}</name><type>{kind}</type>"
        f"<channel_count>{len(values[0])}</channel_count>"
        f"<nominal_srate>{rate}</nominal_srate>"
        f"<channel_format>{'string' if is_text else 'float32'}</channel_format>"
        f"<desc><channels>{channels}</channels></desc></info>"
    )
    samples = b"".join(
        struct.pack("<Bd", 8, time - clock_offset)
        + (
            b"".join(bytes([1, len(v)]) + v.encode() for v in value)
            if is_text
            else np.asarray(value, "<f4").tobytes()
        )
        for time, value in zip(times, values, strict=True)
    )
    offsets = (struct.pack("<dd", time - clock_offset, clock_offset) for time in (5000, 5005))
    return (
        chunk(2, key + header.encode())
        + chunk(3, key + struct.pack("<BI", 4, len(times)) + samples)
        + b"".join(chunk(4, key + offset) for offset in offsets)
    )


def write(path, *streams):
    path.write_bytes(b"XDF:" + chunk(1, b"<info><version>1.0</version></info>") + b"".join(streams))
    return path


EEG = stream(1, "amp", "EEG", TIMES, SIGNAL.T, ["C3", "C4", "ECG"])
MARKERS = stream(2, "task", "Markers", [5001, 5003], ["calm", "fear"], clock_offset=-77)


def test_markers_from_another_computer_keep_their_time_across_a_gap(tmp_path):
    kept = np.r_[0:500, 525:1000]
    eeg = stream(1, "amp", "EEG", TIMES[kept], SIGNAL.T[kept] / 1e3, ["C3", "C4", "ECG"], "mV")
    motion = stream(3, "imu", "Accelerometer", TIMES, SIGNAL.T)
    recording, _ = read_one(write(tmp_path / "a.xdf", MARKERS, motion, eeg))
    assert (recording.channels, recording.sfreq) == (("C3", "C4"), 250)
    assert missing(recording) == list(range(500, 525))
    assert onsets(recording) == [("calm", 1), ("fear", 3)]
    np.testing.assert_allclose(recording.signal[:, kept], SIGNAL[:2, kept], rtol=1e-6)


def test_markers_follow_an_amplifier_whose_clock_runs_slow(tmp_path):
    times = 5000 + np.arange(1000) / 249
    eeg = stream(1, "amp", "EEG", times, SIGNAL.T)
    markers = stream(2, "task", "Markers", [times[950]], ["go"])
    (marker,) = read_one(write(tmp_path / "a.xdf", eeg, markers))[0].markers
    assert marker.onset * 250 == pytest.approx(950, abs=0.5)


def test_of_two_streams_of_eeg_one_must_be_named(tmp_path):
    path = write(tmp_path / "a.xdf", EEG, stream(2, "other amp", "EEG", TIMES, SIGNAL.T))
    with pytest.raises(InputError, match=r"1: amp \(EEG\), 2: other amp \(EEG\).*--stream"):
        read_one(path)
    assert read_one(path, stream="other amp")[0].channels == ("Ch1", "Ch2", "Ch3")


def test_a_file_that_is_cut_short_is_refused(tmp_path):
    with pytest.raises(InputError, match="cut short"):
        read_one(write(tmp_path / "a.xdf", EEG[:5000]))


@quick
@given(at=st.integers(0, 1200), junk=st.binary(min_size=1, max_size=8))
def test_a_damaged_file_is_read_or_refused_by_name(tmp_path, at, junk):
    content = MARKERS + stream(1, "amp", "EEG", TIMES[:40], SIGNAL.T[:40], ["C3", "C4", "O1"])
    try:
        path = write(tmp_path / "a.xdf", content[:at], junk, content[at + len(junk) :])
        assert read_one(path)[0].signal.size
    except InputError as error:
        assert "a.xdf" in str(error)


def test_streams_of_one_name_are_chosen_by_their_number_in_the_message(tmp_path):
    second = stream(3, "amp", "EEG", TIMES, 2 * SIGNAL.T, ["C3", "C4", "ECG"])
    path = write(tmp_path / "a.xdf", MARKERS, EEG, second)
    for number in (1, 2):
        recording, _ = read_one(path, stream=number)
        np.testing.assert_allclose(recording.signal, number * SIGNAL[:2], rtol=1e-6)


@pytest.mark.parametrize(("stated", "given"), [(0, None), (0, 250), (500, 250)])
def test_the_timestamps_settle_a_rate_that_is_missing_or_wrong(tmp_path, stated, given):
    eeg = stream(1, "amp", "EEG", TIMES, SIGNAL.T, rate=stated)
    recording, _ = read_one(write(tmp_path / "a.xdf", eeg, MARKERS), sfreq=given)
    assert (recording.sfreq, onsets(recording)) == (250, [("calm", 1), ("fear", 3)])


def test_a_rate_that_neither_the_header_nor_the_timestamps_show_is_refused(tmp_path):
    with pytest.raises(InputError, match="250 Hz, and 128 Hz was given"):
        read_one(write(tmp_path / "a.xdf", EEG), sfreq=128)


@pytest.mark.parametrize("lacking", [1, 10, 28])
def test_an_unfinished_last_chunk_costs_no_sample(tmp_path, lacking):
    footer = chunk(6, struct.pack("<I", 1) + b"<info></info>".ljust(20))
    recording, notices = read_one(write(tmp_path / "a.xdf", EEG, MARKERS, footer[:-lacking]))
    assert (recording.seconds, onsets(recording)) == (4, [("calm", 1), ("fear", 3)])
    assert "recorder stopped" in notices


HELD = np.zeros((1000, 2))
HELD[250:260, 0], HELD[750:760, 1] = 7, 9


@pytest.mark.parametrize(
    ("times", "values", "rate", "names"),
    [
        ([5001, 5003], [["calm", ""], ["", "fear"]], 0, ["calm", "fear"]),
        ([5001, 5003], ["calm", "fear"], 100, ["calm", "fear"]),
        ([5001, 5003], [[7], [7]], 100, ["7", "7"]),
        ([5001, 5003], [[7, 0.31], [9, 0.52]], 0, ["7", "9"]),
        (TIMES, HELD, 250, ["7", "9"]),
        (
            TIMES,
            ["calm" if 250 <= n < 300 else "fear" * (n >= 750) for n in range(1000)],
            250,
            ["calm", "fear"],
        ),
    ],
)
def test_markers_are_read_from_any_channel_and_at_any_stated_rate(
    tmp_path, times, values, rate, names
):
    markers = stream(2, "task", "Markers", times, values, rate=rate)
    recording, _ = read_one(write(tmp_path / "a.xdf", EEG, markers))
    assert onsets(recording) == list(zip(names, [1, 3], strict=True))


def test_samples_that_were_stamped_in_packets_have_no_gaps(tmp_path):
    times = TIMES[np.arange(1000) // 10 * 10] + np.arange(1000) % 10 / 1e4
    recording, _ = read_one(
        write(tmp_path / "a.xdf", stream(1, "amp", "EEG", times, SIGNAL.T), bytes(99))
    )
    assert (recording.sfreq, recording.seconds) == (250, 4)
