"""Formats that MNE reads and nothing installed writes, in the layouts that MNE documents."""

import json
import struct
import sys
from datetime import UTC, datetime

import mffpy
import mne
import numpy as np
import pytest

from eegprism.core.errors import InputError
from tests.readers.planted import noise, onsets, pulses, read_one, write_cnt

COUNTS, NAMES = noise(4, 512).round(), ["FP1", "CZ", "O2", "VEO"]


@pytest.mark.parametrize("dtype", ["<i2", "<i4"])
@pytest.mark.parametrize("stated_samples", [None, 0, 77, 256, 1024])
def test_neuroscan_is_read_in_either_width_whatever_it_counts(tmp_path, dtype, stated_samples):
    path = write_cnt(tmp_path / "a.cnt", COUNTS, NAMES, 128, dtype, stated_samples, [(128, 7)])
    recording, _ = read_one(path)
    assert (recording.channels, onsets(recording)) == (("Fp1", "Cz", "O2"), [("7", 1)])
    np.testing.assert_allclose(recording.signal, COUNTS[:3], rtol=1e-6)


def write_egi(path):
    header = struct.pack(">i6hi5hih", 4, 2020, 1, 2, 10, 0, 0, 0, 128, 4, 1, 0, 0, 512, 1)
    frames = np.vstack([COUNTS, pulses(512, {128: 1}, width=1)]).T.astype(">f4")
    path.write_bytes(header + b"calm" + frames.tobytes())
    return ("E1", "E2", "E3", "E4"), "calm"


def write_gdf(path):
    fixed = b"GDF 1.25" + b"X X".ljust(80) + b" " * 80 + b"2020010210000000"
    fixed += struct.pack("<q44xqIII", 256 * 5, 4, 1, 1, 4)
    signals = b"".join(name.encode().ljust(16) for name in NAMES) + b" " * 320 + b"uV      " * 4
    for code, value in (("d", -1000), ("d", 1000), ("q", -1000), ("q", 1000)):
        signals += struct.pack(f"<4{code}", *[value] * 4)
    signals += b" " * 320 + struct.pack("<8i", *[128] * 4, *[3] * 4) + b"\0" * 128
    records = COUNTS.reshape(4, 4, 128).swapaxes(0, 1).astype("<i2").tobytes()
    path.write_bytes(fixed + signals + records + struct.pack("<BHxIIH", 1, 128, 1, 129, 769))
    return ("Fp1", "Cz", "O2"), "769"


def write_nihon_kohden(path):
    """One block of FP1, FP2, F3 and F4, in counts of 0.0977 microvolts, and a row of events."""
    header, control, block = bytearray(0x1800 + 0x27 + 40), 0x400, 0x1800
    header[:16] = header[0x81:0x91] = b"EEG-1100A V01.00"
    header[0x91] = header[control + 17] = header[0x17FE] = 1
    struct.pack_into("<I", header, 0x92, control)
    struct.pack_into("<I", header, control + 18, block)
    struct.pack_into("<HI", header, block + 0x1A, 128, 40)
    header[block + 0x26] = 4
    header[block + 0x27 :: 10] = range(4)
    counts = np.vstack([COUNTS * 65535 / 6400, np.zeros(512)]).round() + 0x8000
    path.write_bytes(header + counts.T.astype("<u2").tobytes())


def test_nihon_kohden_gives_microvolts(tmp_path):
    write_nihon_kohden(tmp_path / "a.EEG")
    recording, _ = read_one(tmp_path / "a.EEG")
    assert (recording.channels, recording.sfreq) == (("Fp1", "Fp2", "F3", "F4"), 128)
    np.testing.assert_allclose(recording.signal, COUNTS, atol=0.1)


@pytest.mark.parametrize(("name", "write"), [("a.raw", write_egi), ("a.gdf", write_gdf)])
def test_mne_s_other_formats_give_microvolts_and_markers(tmp_path, name, write):
    channels, marker = write(tmp_path / name)
    recording, _ = read_one(tmp_path / name)
    assert (recording.channels, recording.sfreq, onsets(recording)) == (
        channels,
        128,
        [(marker, 1)],
    )
    np.testing.assert_allclose(recording.signal, COUNTS[: len(channels)], atol=1e-4)


@pytest.mark.parametrize("name", ["a.raw", "a.gdf", "a.cnt"])
def test_they_are_refused_when_cut_short(tmp_path, name):
    path = tmp_path / name
    writers = {"a.raw": write_egi, "a.gdf": write_gdf}
    writers.get(name, lambda path: write_cnt(path, COUNTS, NAMES, 128))(path)
    path.write_bytes(path.read_bytes()[:-2000])
    with pytest.raises(InputError, match=name):
        read_one(path)


def test_a_format_that_needs_another_package_names_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "defusedxml", None)
    (tmp_path / "a.nedf").write_bytes(b"<nedf/>".ljust(20_000, b"\0"))
    with pytest.raises(InputError, match="pip install defusedxml"):
        read_one(tmp_path / "a.nedf")


@pytest.mark.parametrize("dtype", ["<i2", "<i4"])
@pytest.mark.parametrize("extra", [5, 2048, 4101])
def test_neuroscan_s_bytes_after_the_counted_samples_are_no_signal(tmp_path, dtype, extra):
    content = write_cnt(tmp_path / "a.cnt", COUNTS, NAMES, 128, dtype).read_bytes()
    (end,) = struct.unpack_from("<i", content, 886)
    padded = bytearray(content[:end] + np.random.default_rng(0).bytes(extra) + content[end:])
    struct.pack_into("<i", padded, 886, end + extra)
    (tmp_path / "a.cnt").write_bytes(padded)
    np.testing.assert_allclose(read_one(tmp_path / "a.cnt")[0].signal, COUNTS[:3], rtol=1e-6)


def write_nicolet(path):
    header = {
        "start_ts": "2020-01-02 10:00:00.000",
        "num_samples": 512,
        "sample_freq": 128,
        "conversion_factor": 0.5,
        "num_channels": 4,
        "elec_names": f"[{','.join(NAMES)}]",
    }
    path.with_suffix(".head").write_text("".join(f"{k}={v}\n" for k, v in header.items()))
    path.write_bytes((2 * COUNTS).T.astype("<i2").tobytes())


def write_bci2000(path):
    lines = [
        "[ State Vector Definition ]",
        "StimulusCode 8 0 0 0",
        "[ Parameter Definition ]",
        "Source float SamplingRate= 128Hz 256 1 %",
        "Source floatlist SourceChGain= 4 0.5 0.5muV 0.0005mV 0.5 % % % // per count",
        "Source floatlist SourceChOffset= 4 10 10 10 10 0 % %",
        f"Source list ChannelNames= 4 {' '.join(NAMES)} % % %",
    ]
    first = "BCI2000V= 1.1 HeaderLen= {:6} SourceCh= 4 StatevectorLen= 1 DataFormat= int16\r\n"
    rest = "".join(f"{line}\r\n" for line in lines) + "\r\n"
    frames = np.zeros(512, [("counts", "<i2", 4), ("state", "u1")])
    frames["counts"], frames["state"] = (2 * COUNTS + 10).T, pulses(512, {128: 7})
    path.write_bytes((first.format(len(first.format(0) + rest)) + rest).encode() + frames.tobytes())


def write_persyst(path):
    channels = "".join(f"{name}-Ref={number + 1}\n" for number, name in enumerate(NAMES))
    path.write_text(
        "[FileInfo]\nFile=a.dat\nSamplingRate=128\nCalibration=0.5\nWaveformCount=4\nDataType=0\n"
        f"[ChannelMap]\n{channels}[Patient]\nSex=f\nHand=r\nBirthDate=01/02/90\n"
        "TestDate=01/02/2020\nTestTime=10:00:00\n[Comments]\n1.0,0.0,0,0,7\n"
    )
    path.with_suffix(".dat").write_bytes((2 * COUNTS).T.astype("<i2").tobytes())


def write_nedf(path):
    montage = "".join(f"<Channel{n}>{name}</Channel{n}>" for n, name in enumerate(NAMES))
    header = (
        "<nedf><NEDFversion>1.4</NEDFversion><NumberOfChannelsOfAccelerometer>3"
        "</NumberOfChannelsOfAccelerometer><EEGSettings><TotalNumberOfChannels>4"
        "</TotalNumberOfChannels><EEGSamplingRate>128</EEGSamplingRate><NumberOfRecordsOfEEG>510"
        f"</NumberOfRecordsOfEEG><EEGMontage>{montage}</EEGMontage></EEGSettings></nedf>"
    )
    counts = (COUNTS[:, :510].T * 1e-6 * 6 * 8388607 / 2.4).round().astype(">i4", order="C")
    samples = np.zeros(510, [("eeg", "u1", (4, 3)), ("trigger", ">i4")])
    samples["eeg"] = counts.view("u1").reshape(510, 4, 4)[..., 1:]
    samples["trigger"] = pulses(510, {128: 7})
    records = (bytes(6) + five.tobytes() for five in samples.reshape(-1, 5))
    path.write_bytes(header.encode().ljust(10240, b"\0") + b"".join(records))


def write_curry(path):
    def listed(name, lines):
        return f"\n{name} START\n{name} END\n{name} START_LIST\n{lines}\n{name} END_LIST\n"

    start = zip(
        ["Year", "Month", "Day", "Hour", "Min", "Sec", "Millisec"], [2020, *[1] * 6], strict=True
    )
    values = {f"Start{unit}": value for unit, value in start} | {
        "FileVersion": 804,
        "NumSamples": 512,
        "NumChannels": 4,
        "NumTrials": 1,
        "SampleFreqHz": 128,
        "SampleTimeUsec": 7812.5,
        "DataByteOrder": "INTEL",
        "AmplifierInfo": "none",
    }
    header = "".join(f"{name} = {value}\n" for name, value in values.items())
    header += (
        "DEVICE_PARAMETERS START\nDataUnit = uV\nNumChanThisGroup = 4\nDEVICE_PARAMETERS END\n"
    )
    header += listed("LABELS", "\n".join(NAMES)) + listed("IMPEDANCE_VALUES", "1 1 1 1")
    header += listed("SENSORS", "30\t-80\t0\n0\t0\t90\n-30\t80\t0\n30\t-80\t-30")
    path.with_name(f"{path.name}.dpa").write_text(header)
    COUNTS.T.astype("<f4").tofile(path)


def write_v_amp(path):
    """BrainVision's header under another ending. The file has one more channel than it lists."""
    channels = "".join(f"Ch{number + 1}={name},,1,uV\n" for number, name in enumerate(NAMES))
    path.write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=a.eeg\n"
        "DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=4\n"
        f"SamplingInterval=7812.5\n[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]\n{channels}"
    )
    np.vstack([COUNTS, np.zeros(512)]).T.astype("<i2").tofile(path.with_suffix(".eeg"))


def write_compressed_fif(path):
    info = mne.create_info(NAMES, 128, "eeg")
    mne.io.RawArray(COUNTS * 1e-6, info, verbose="error").save(path, verbose="error")


def test_mff_gives_microvolts(tmp_path):
    counts, samples = noise(33, 512).astype(np.float32), mffpy.bin_writer.BinWriter(128)
    samples.add_block(counts)
    writer = mffpy.Writer(str(tmp_path / "a.mff"))
    writer.addxml("fileInfo", recordTime=datetime(2020, 1, 2, 3, 4, 5, 6000, UTC))
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    writer.addbin(samples)
    writer.write()
    recording, _ = read_one(tmp_path / "a.mff")
    assert (recording.channels[:2], recording.sfreq) == (("E1", "E2"), 128)
    np.testing.assert_allclose(recording.signal[:32], counts[:32], atol=1e-3)


@pytest.mark.parametrize(
    ("name", "write", "markers"),
    [
        ("a.cdt", write_curry, []),
        ("a.ahdr", write_v_amp, []),
        ("a_raw.fif.gz", write_compressed_fif, []),
        ("a.data", write_nicolet, []),
        ("a.dat", write_bci2000, [("7", 1)]),
        ("a.lay", write_persyst, [("7", 1)]),
        ("a.nedf", write_nedf, [("7", 1)]),
    ],
)
def test_the_other_listed_formats_give_microvolts(tmp_path, cli, name, write, markers):
    write(tmp_path / name)
    recording, _ = read_one(tmp_path / name)
    assert (recording.channels, recording.sfreq) == (("Fp1", "Cz", "O2"), 128)
    assert onsets(recording) == markers
    np.testing.assert_allclose(recording.signal[:, :510], COUNTS[:3, :510], atol=0.03)
    assert json.loads(cli("inspect", tmp_path / name, "--json").out)["sfreq"] == 128


def test_eximia_gives_microvolts(tmp_path):
    frames = np.zeros((512, 64), "<i2")
    frames[:, 4] = (COUNTS[0] * 65535 / 5000).round()
    (tmp_path / "a.nxe").write_bytes(frames.tobytes())
    recording, _ = read_one(tmp_path / "a.nxe")
    assert (recording.channels[0], len(recording.channels), recording.sfreq) == ("Fp1", 60, 1450)
    np.testing.assert_allclose(recording.signal[0], COUNTS[0], atol=0.04)
