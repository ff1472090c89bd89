"""Each reader on a recording of a usual size, where a limit or a 32-bit count could bite."""

import mne
import numpy as np
import pandas as pd
import pytest
import scipy.io

from eegprism.readers.datasets.seed_files import CHANNELS
from tests.readers.formats import test_xdf as xdf
from tests.readers.planted import read_one, write_bdf, write_cnt, write_edf

NAMES = [*CHANNELS.split(), "M1", "M2", "VEO", "HEO"]  # SEED-V's
SFREQ, SECONDS = 1000, 150


@pytest.fixture(scope="module")
def counts():
    return np.random.default_rng(0).integers(-100, 100, (66, SFREQ * SECONDS), dtype=np.int16)


def as_raw(counts):
    return mne.io.RawArray(counts * 1e-6, mne.create_info(NAMES, SFREQ, "eeg"), verbose="error")


def write_brainvision(path, counts):
    channels = "".join(f"Ch{number + 1}={name},,1,uV\n" for number, name in enumerate(NAMES))
    path.write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=a.eeg\n"
        "DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=66\n"
        f"SamplingInterval=1000\n[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]\n{channels}"
    )
    counts.T.tofile(path.with_suffix(".eeg"))


def write_xdf(path, counts):
    """With a chunk for each second, as a recorder writes them."""
    first = xdf.stream(1, "amp", "EEG", [5000], counts.T[:1], NAMES, rate=SFREQ)
    samples = np.zeros(counts.shape[1], [("size", "u1"), ("time", "<f8"), ("values", "<f4", 66)])
    samples["size"], samples["values"] = 8, counts.T
    samples["time"] = 5000 + np.arange(len(samples)) / SFREQ
    parts = np.split(samples[1:], range(SFREQ, len(samples) - 1, SFREQ))
    heads = (b"\1\0\0\0\4" + len(part).to_bytes(4, "little") for part in parts)
    xdf.write(
        path, first, *(xdf.chunk(3, h + p.tobytes()) for h, p in zip(heads, parts, strict=True))
    )


def variables(counts):
    return {"data": counts, "fs": SFREQ, "channels": NAMES}


WRITERS = {
    "a.cnt": lambda path, counts: write_cnt(path, counts, NAMES, SFREQ),
    "a.edf": lambda path, counts: write_edf(path, counts, NAMES, SFREQ),
    "a.bdf": lambda path, counts: write_bdf(
        path, counts, NAMES, np.zeros(counts.shape[1], int), SFREQ
    ),
    "a.vhdr": write_brainvision,
    "a_raw.fif": lambda path, counts: as_raw(counts).save(path, verbose="error"),
    "a.set": lambda path, counts: as_raw(counts).export(path, verbose="error"),
    "a.xdf": write_xdf,
    "a.npz": lambda path, counts: np.savez(path, **variables(counts)),
    "a.mat": lambda path, counts: scipy.io.savemat(path, variables(counts)),
}


@pytest.mark.parametrize("name", WRITERS)
def test_minutes_of_66_channels_at_1000_hz_are_read_to_the_end(tmp_path, counts, name):
    WRITERS[name](tmp_path / name, counts)
    recording, _ = read_one(tmp_path / name)
    assert (len(recording.channels), recording.seconds) == (62, SECONDS)
    np.testing.assert_allclose(recording.signal[:, -500:], counts[:62, -500:], atol=0.01)
    (tmp_path / name).unlink()


def test_ten_minutes_of_a_headset_s_table_are_read_to_the_end(tmp_path, counts):
    table = pd.DataFrame(counts[:8].T, columns=NAMES[:8])
    table.assign(time=np.arange(len(table)) / 250).to_csv(tmp_path / "a.csv", index=False)
    recording, _ = read_one(tmp_path / "a.csv")
    assert (recording.sfreq, recording.seconds) == (250, 600)
    np.testing.assert_array_equal(recording.signal, counts[:8])
