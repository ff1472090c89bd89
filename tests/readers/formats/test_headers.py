import edfio
import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegprism.core.errors import InputError
from tests.readers.planted import inspected, noise, onsets, quick, read_one, write_edf

SIGNAL, NAMES = noise(3, 512), ["Fp1", "Cz", "O2"]
HEADER_BYTES = 256 * 5


def put(content, at, text):
    return content[:at] + text + content[at + len(text) :]


ODDITIES = {
    "a date for a version": lambda content: put(content, 0, b"20160817"),
    "no version": lambda content: put(content, 0, b" " * 8),
    "NUL for padding": lambda content: (
        content[:HEADER_BYTES].replace(b"  ", b"\0\0").replace(b"\0 ", b"\0\0")
        + content[HEADER_BYTES:]
    ),
    "a longer header": lambda content: (
        put(content, 184, b"1536    ")[:HEADER_BYTES] + b" " * 256 + content[HEADER_BYTES:]
    ),
    "a wrong header length": lambda content: put(content, 184, b"256     "),
    "zeros after the records": lambda content: content + b"\0" * 4096,
    "uncounted records": lambda content: put(content, 236, b"-1      "),
    "too few records counted": lambda content: put(content, 236, b"1       "),
    "a decimal comma": lambda content: put(content, 244, b"1,000   "),
    "an odd patient": lambda content: put(content, 8, b"X X X X a=b=c"),
    "a micro sign in UTF-8": lambda content: content.replace(b"uV ", "µV".encode()),
}


@pytest.mark.parametrize("spoil", ODDITIES.values(), ids=ODDITIES)
def test_an_edf_reads_the_same_with_an_odd_header(tmp_path, spoil):
    path = write_edf(tmp_path / "a.edf", SIGNAL, NAMES, annotations=[(1, None, "go")])
    path.write_bytes(spoil(path.read_bytes()))
    recording, _ = read_one(path)
    assert (recording.channels, recording.sfreq) == (tuple(NAMES), 128)
    assert onsets(recording) == [("go", 1)]
    np.testing.assert_allclose(recording.signal, SIGNAL, atol=0.01)


def test_a_bdf_under_the_ending_edf_is_still_a_bdf(tmp_path):
    signal = edfio.BdfSignal(SIGNAL[0], 128, label="Cz", physical_dimension="uV")
    edfio.Bdf([signal]).write(tmp_path / "a.edf")
    np.testing.assert_allclose(read_one(tmp_path / "a.edf")[0].signal, SIGNAL[:1], atol=0.01)


@quick
@given(at=st.integers(0, HEADER_BYTES + 900), junk=st.binary(min_size=1, max_size=4))
def test_a_damaged_edf_is_read_or_refused_by_name(tmp_path, at, junk):
    path = write_edf(tmp_path / "a.edf", SIGNAL, ["Cz", "Pz", "Trigger"], annotations=[(1, 0, "a")])
    path.write_bytes(put(path.read_bytes(), at, junk))
    try:
        assert read_one(path)[0].signal.size
    except InputError as error:
        assert "a.edf" in str(error)


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("C3-A2 C3-A1 C4-A1", {"C3-A2": 0, "C3-A1": 1, "C4": 2}),
        ("T8-P8 - VNS FZ-CZ - T8-P8 .", {"T8-P8-0": 0, "FZ-CZ": 3, "T8-P8-1": 5}),
        ("E1-M2 C3-M2 AIRFLOW Light O1-M2", {"C3": 1, "O1": 4}),
    ],
)
def test_derivations_stay_apart_and_other_sensors_stay_out(tmp_path, names, expected):
    signal = noise(len(names.split()), 128)
    recording, _ = read_one(write_edf(tmp_path / "a.edf", signal, names.split()))
    assert recording.channels == tuple(expected)
    np.testing.assert_allclose(recording.signal, signal[list(expected.values())], atol=0.01)


def test_channels_names_one_of_two_references_and_a_sensor_with_a_space(cli, tmp_path):
    path = write_edf(tmp_path / "a.edf", SIGNAL, ["C3-A2", "C3-A1", "left ear"])
    found = inspected(cli, path, "--channels", "C3-A1", "left ear")
    assert found["rms_uv"] == pytest.approx(
        {"C3-A1": SIGNAL[1].std(), "left ear": SIGNAL[2].std()}, rel=1e-3
    )


def as_raw(microvolts):
    return mne.io.RawArray(microvolts * 1e-6, mne.create_info(NAMES, 128, "eeg"), verbose="error")


@pytest.mark.parametrize(
    ("name", "unit"), [("a.edf", "uV"), ("a.fif", "uV"), ("a.vhdr", "mV"), ("a.set", "V")]
)
def test_a_unit_that_is_given_overrules_the_header(tmp_path, name, unit):
    path = tmp_path / name
    if name == "a.edf":
        write_edf(path, SIGNAL, NAMES, unit="mV")
    elif name == "a.fif":
        as_raw(SIGNAL * 1e6).save(path, verbose="error")
    else:
        as_raw(SIGNAL * {"mV": 1e-3, "V": 1e-6}[unit]).export(path, verbose="error")
    recording, notices = read_one(path, unit=unit)
    np.testing.assert_allclose(recording.signal, SIGNAL, atol=0.01)
    assert f"Used the unit given, {unit}" in notices


def test_renamed_brainvision_files_are_found_by_their_stem(tmp_path):
    raw = as_raw(SIGNAL).set_annotations(mne.Annotations([1], [0], ["Stimulus/S  1"]))
    raw.export(tmp_path / "old.vhdr", verbose="error")
    for path in list(tmp_path.iterdir()):
        path.rename(path.with_stem("new"))
    recording, notices = read_one(tmp_path / "new.vhdr")
    np.testing.assert_allclose(recording.signal, SIGNAL, atol=0.01)
    assert onsets(recording) == [("Stimulus/S  1", 1)]
    assert "header's own stem" in notices
