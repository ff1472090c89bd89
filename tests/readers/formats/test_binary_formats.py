import edfio
import hdf5storage
import mne
import numpy as np
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st

from eegprism.core.errors import InputError
from eegprism.readers import ReadOptions, read_recording
from eegprism.readers.formats import READERS, companions
from tests.readers.planted import cells, noise, quick, read_one, write_edf

pytestmark = pytest.mark.quick

SIGNAL, NAMES = noise(3, 512), ["Fp1", "Cz", "O2"]
VARIABLES = {"data": SIGNAL.T, "fs": 128.0}


def exported(path):
    raw = mne.io.RawArray(SIGNAL * 1e-6, mne.create_info(NAMES, 128, "eeg"), verbose="error")
    if ".fif" in path.name:
        raw.save(path, verbose="error")
    else:
        raw.export(path, verbose="error")


WRITERS = {
    **dict.fromkeys(["a.edf", "a.bdf", "a.vhdr", "a.set", "a.fif", "a.fif.gz"], exported),
    "a.npz": lambda path: np.savez(path, **VARIABLES, channels=NAMES),
    "a.mat": lambda path: scipy.io.savemat(path, {"rec": VARIABLES | {"labels": cells(NAMES)}}),
    "v73.mat": lambda path: hdf5storage.savemat(str(path), VARIABLES | {"labels": cells(NAMES)}),
    "by_channel.mat": lambda path: scipy.io.savemat(
        path, dict(zip(NAMES, SIGNAL, strict=True), srate=128)
    ),
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_reads_back_in_microvolts_and_is_refused_when_cut_short(tmp_path, name):
    WRITERS[name](tmp_path / name)
    recording, _ = read_one(tmp_path / name)
    assert (recording.channels, recording.sfreq) == (tuple(NAMES), 128)
    np.testing.assert_allclose(recording.signal, SIGNAL, atol=0.01)
    samples = tmp_path / name.replace(".vhdr", ".eeg")
    samples.write_bytes(samples.read_bytes()[: samples.stat().st_size * 2 // 3 + 1])
    with pytest.raises(InputError, match=samples.name):
        read_one(tmp_path / name)


@pytest.mark.parametrize("suffix", [*READERS, ".docx"])
@pytest.mark.parametrize("content", [b"", b"<html>Sign in to download</html>\n" * 20, b"\0\1" * 9])
def test_empty_and_wrong_files_are_refused_by_name(tmp_path, suffix, content):
    (tmp_path / f"a{suffix}").write_bytes(content)
    with pytest.raises(InputError, match=f"a{suffix}"):
        read_one(tmp_path / f"a{suffix}", sfreq=128)


def test_eeglab_samples_can_sit_in_an_fdt_file(tmp_path):
    exported(tmp_path / "a.set")
    fields = {k: v for k, v in scipy.io.loadmat(tmp_path / "a.set").items() if k[0] != "_"}
    scipy.io.savemat(tmp_path / "a.set", fields | {"data": "a.fdt"})
    SIGNAL.T.astype("<f4").tofile(tmp_path / "a.fdt")
    np.testing.assert_allclose(read_one(tmp_path / "a.set")[0].signal, SIGNAL, atol=0.01)
    assert companions(tmp_path / "a.set") == [tmp_path / "a.fdt"]


def test_brainvision_depends_on_its_samples_and_markers(tmp_path):
    exported(tmp_path / "a.vhdr")
    assert [path.name for path in companions(tmp_path / "a.vhdr")] == ["a.eeg", "a.vmrk"]


@pytest.mark.parametrize(
    ("unit", "given", "scale"),
    [("mV", None, 1e3), ("uv", None, 1), ("nV", None, 1e-3), ("", None, 1), ("", "mV", 1e3)],
)
def test_edf_units_are_converted_however_they_are_spelled(tmp_path, unit, given, scale):
    recording, _ = read_one(write_edf(tmp_path / "a.edf", SIGNAL, NAMES, unit=unit), unit=given)
    np.testing.assert_allclose(recording.signal / scale, SIGNAL, atol=0.01)


def test_a_faster_ecg_and_a_pressure_sensor_leave_the_eeg_as_it_is(tmp_path):
    signals = [
        edfio.EdfSignal(noise(1, 2048)[0], 512, label="ECG", physical_dimension="mV"),
        edfio.EdfSignal(SIGNAL[1], 128, label="Nasal", physical_dimension="mbar"),
        edfio.EdfSignal(SIGNAL[0], 128, label="Cz", physical_dimension="uV"),
    ]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    recording, _ = read_one(tmp_path / "a.edf")
    np.testing.assert_allclose(recording.signal, SIGNAL[:1], atol=0.01)


def test_an_edf_with_pauses_is_not_read_as_continuous(tmp_path):
    path = write_edf(tmp_path / "a.edf", SIGNAL, NAMES, annotations=[(0, None, "go")])
    path.write_bytes(path.read_bytes().replace(b"EDF+C", b"EDF+D"))
    assert read_one(path)[0].seconds == 4
    path.write_bytes(path.read_bytes().replace(b"+3\x14\x14", b"+9\x14\x14"))
    with pytest.raises(InputError, match="discontinuous"):
        read_one(path)


@quick
@given(records=st.integers(5, 99_999_999))
def test_an_edf_header_that_claims_more_than_the_file_holds_is_refused(tmp_path, records):
    path = write_edf(tmp_path / "a.edf", SIGNAL, NAMES)
    content = path.read_bytes()
    path.write_bytes(content[:236] + f"{records:<8}".encode() + content[244:])
    with pytest.raises(InputError, match=f"claims {1024 + records * 3 * 128 * 2:,} bytes"):
        read_one(path)


def test_a_numpy_header_that_claims_terabytes_is_refused(tmp_path):
    with (tmp_path / "a.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (32, 10**11)}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(InputError, match="cut short"):
        read_one(tmp_path / "a.npy")


@pytest.mark.parametrize("array", [SIGNAL, SIGNAL.T])
def test_a_bare_array_is_read_either_way_round(tmp_path, array):
    np.save(tmp_path / "a.npy", array / 1e6)
    recording, _ = read_one(tmp_path / "a.npy", sfreq=250, channel_names=tuple(NAMES), unit="V")
    assert (recording.channels, recording.sfreq) == (tuple(NAMES), 250)
    np.testing.assert_allclose(recording.signal, SIGNAL, rtol=1e-6)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (SIGNAL, "does not state its sampling rate"),
        (np.zeros((2, 30, 400)), r"one matrix.*\(2, 30, 400\)"),
        (np.array([{}]), "pickled"),
    ],
)
def test_arrays_that_are_no_recording_are_refused(tmp_path, array, message):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(InputError, match=message):
        read_one(tmp_path / "a.npy")


def test_read_recording_logs_its_notices(tmp_path, monkeypatch):
    logged = []
    monkeypatch.setattr("eegprism.core.progress.log.warning", lambda _, line: logged.append(line))
    path = write_edf(tmp_path / "a.edf", SIGNAL, ["Fp1", "Cz", "ECG"])
    assert read_recording(path, ReadOptions()).channels == ("Fp1", "Cz")
    assert logged == ["Left out as not scalp EEG: ECG (a.edf)."]
