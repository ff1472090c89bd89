import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.readers.planted import (
    inspected,
    missing,
    noise,
    onsets,
    pulses,
    quick,
    read_one,
    read_source,
    table_text,
    write_bdf,
    write_edf,
)

EEG = noise(2, 1280)


def with_channel(path, values, name, sfreq=128):
    signals = [edfio.EdfSignal(EEG[0], 128, label="Cz", physical_dimension="uV")]
    edfio.Edf([*signals, edfio.EdfSignal(values.astype(float), sfreq, label=name)]).write(path)
    return path


@quick
@given(
    codes=st.dictionaries(st.integers(1, 9), st.integers(1, 200), min_size=1, max_size=6),
    name=st.sampled_from(["Trigger", "TRG", "MARKER", "MarkerValueInt", "Event", "STI 014"]),
    sfreq=st.sampled_from([16, 128, 1024]),
    width=st.integers(1, 8),
    idle=st.sampled_from([0, -1, 255, 4096]),
)
def test_pulses_are_found_at_any_rate_and_idle_level(tmp_path, codes, name, sfreq, width, idle):
    stuck = idle if idle == 4096 else 0  # a line that is always high adds to every code
    at_samples = {second * sfreq: code + stuck for second, code in codes.items()}
    values = pulses(10 * sfreq, at_samples, width, idle)
    recording, _ = read_one(with_channel(tmp_path / "a.edf", values, name, sfreq))
    assert (recording.channels, recording.sfreq) == (("Cz",), 128)
    assert onsets(recording) == [(str(code), second) for second, code in sorted(codes.items())]


@pytest.mark.parametrize("width", [3, 300])
def test_biosemi_s_unconnected_lines_are_neither_a_class_nor_part_of_a_code(tmp_path, width):
    status = pulses(1280, {128: 1, 512: 2, 896: 1}, width) | 0xFF00
    write_bdf(tmp_path / "a.bdf", EEG, ["F3", "F4"], status)
    (tmp_path / "manifest.csv").write_text("file,subject,marker\na.bdf,1,*\n")
    trials, _ = read_source(tmp_path)
    found = [(trial.label, trial.start, trial.recording.seconds) for trial in trials]
    assert found == [("1", 1, 3), ("2", 4, 3), ("1", 7, 3)]


def test_a_biosemi_pause_is_a_seam(tmp_path):
    status = pulses(1280, {0: 1 << 16, 128: 5, 640: 1 << 16})
    recording, _ = read_one(write_bdf(tmp_path / "a.bdf", EEG, ["F3", "F4"], status))
    assert (missing(recording), onsets(recording)) == ([640], [("5", 1)])


@pytest.mark.parametrize(
    ("levels", "lengths", "expected"),
    [
        ([1, 3, 1], [640, 256, 384], [("1", 0), ("3", 5), ("1", 7)]),
        ([3, 0, 3], [630, 10, 640], [("3", 0), ("3", 5)]),
        ([255, 1, 255, 2], [128, 512, 128, 512], [("1", 1), ("2", 6)]),
        ([0, 128, 129, 128], [9, 631, 3, 637], [("1", 5)]),
    ],
)
def test_held_codes_are_told_from_an_idle_level(tmp_path, levels, lengths, expected):
    path = with_channel(tmp_path / "a.edf", np.repeat(levels, lengths), "Trigger")
    assert onsets(read_one(path)[0]) == expected


@pytest.mark.parametrize("values", [EEG[1], EEG[1].round(), pulses(1280, {128: 5}) + EEG[1] / 1e3])
def test_a_noisy_analog_channel_is_no_trigger(tmp_path, values):
    (tmp_path / "a.csv").write_text(table_text(["Cz", "Trigger"], [EEG[0], values]))
    for path in (tmp_path / "a.csv", with_channel(tmp_path / "a.edf", values, "Trigger")):
        recording, notices = read_one(path, sfreq=128)
        assert (recording.channels, recording.markers) == (("Cz",), ())
        assert "noise, not codes: Trigger" in notices


def test_a_trigger_channel_of_any_name_can_be_named(cli, tmp_path):
    path = with_channel(tmp_path / "a.edf", pulses(1280, {128: 7, 640: 7}), "DC 09")
    assert inspected(cli, path)["markers"] == {}
    assert inspected(cli, path, "--marker-channel", "dc 09")["markers"] == {"7": 2}


def test_a_blink_that_mind_monitor_notes_ends_no_trial(tmp_path):
    lines = [f"10:00:{n / 128:06.3f},{value}," for n, value in enumerate(EEG[0])]
    events = {6: "/Marker/2", 2: "/muse/elements/blink", 1: "/Marker/1"}
    for second, name in events.items():
        lines.insert(128 * second, f"10:00:{second:06.3f},,{name}")
    (tmp_path / "a.csv").write_text("\n".join(["TimeStamp,RAW_TP9,Elements", *lines]))
    (tmp_path / "manifest.csv").write_text("file,subject,marker\na.csv,1,*\n")
    found = [(t.label, t.start, t.recording.seconds) for t in read_source(tmp_path)[0]]
    assert found == [("/Marker/1", 1, 5), ("/Marker/2", 6, 4)]


def test_markers_in_another_case_or_unicode_form_are_one_class(cli, tmp_path):
    for name, text in (("a", "gêné"), ("b", "GÊNÉ"), ("c", "ge\u0302ne\u0301")):
        write_edf(tmp_path / f"{name}.edf", EEG, ["F3", "F4"], annotations=[(1, None, text)])
    (tmp_path / "manifest.csv").write_text("file,subject,marker\na.edf,1,*\nb.edf,2,*\nc.edf,3,*")
    found = inspected(cli, tmp_path)
    assert found["classes"] == {"gêné": 3}
    assert "'GÊNÉ' as 'gêné'" in found["warnings"]
