"""Formats that MNE reads and nothing installed writes, in the layouts that MNE documents."""

import struct
import sys

import numpy as np
import pytest

from eegprism.core.errors import InputError
from tests.readers.planted import noise, onsets, pulses, read_one, write_cnt

COUNTS, NAMES = noise(4, 512).round(), ["FP1", "CZ", "O2", "VEO"]


@pytest.mark.parametrize("dtype", ["<i2", "<i4"])
@pytest.mark.parametrize("stated_samples", [None, 0, 77])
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
