"""Continuous ``.cnt`` files: Neuroscan's, and ANT Neuro's of the same ending."""

import struct
from pathlib import Path
from typing import Literal

import mne
import numpy as np

from eegprism.readers.formats.mne_objects import recording_from_raw
from eegprism.readers.formats.other_formats import open_raw
from eegprism.readers.limits import check_shape, parsing, truncated
from eegprism.readers.trial import Reading, Recording

_SETUP_BYTES, _CHANNEL_BYTES = 900, 75
_CHANNELS_AT, _SAMPLES_AT, _EVENTS_AT = 370, 864, 886
_FRAMES_TO_JUDGE = 1024


def read(reading: Reading) -> Recording:
    path = reading.path
    with parsing(path, "a CNT recording"):
        with path.open("rb") as file:
            setup = file.read(_SETUP_BYTES)
        is_ant = setup.startswith((b"RIFF", b"RF64"))
        raw = open_raw(path) if is_ant else _open_neuroscan(reading, setup)
        return recording_from_raw(raw, reading, unit="uV")


def _open_neuroscan(reading: Reading, setup: bytes) -> mne.io.BaseRaw:
    """The header does not say whether samples have 16 or 32 bits, and often miscounts them."""
    (channels,) = struct.unpack_from("<H", setup, _CHANNELS_AT)
    (samples,) = struct.unpack_from("<i", setup, _SAMPLES_AT)
    (end,) = struct.unpack_from("<I", setup, _EVENTS_AT)
    start, size = _SETUP_BYTES + _CHANNEL_BYTES * channels, reading.path.stat().st_size
    if not setup.startswith(b"Version") and not (channels and start < end <= size):
        raise ValueError("it does not begin with Neuroscan's header")
    check_shape(reading.path, channels, (end - start) // (4 * max(channels, 1)))
    if end > size:
        raise truncated(reading.path, end, size)
    # What follows the counted samples may be something else, so those alone show the width.
    judged = min(end, start + 2 * channels * samples) if samples > 0 else end
    lower, upper = _sizes_of_halves(reading.path, start, judged)
    is_wide = lower > 8 * upper or (end - start == 4 * channels * samples and lower >= 2 * upper)
    width = 4 if is_wide else 2
    fitting = end - start == width * channels * samples
    is_counted = fitting or _ends_early(reading.path, start, end, channels, samples, width)
    if not is_counted:
        reading.note(f"The header miscounts the samples, which were read as {8 * width}-bit")
    elif not fitting:
        reading.note(
            f"Read the {8 * width}-bit samples that the header counts, and not what follows"
        )
    data_format: Literal["int16", "int32"] = "int32" if width == 4 else "int16"
    return mne.io.read_raw_cnt(
        reading.path, data_format=data_format, recompute_n_samples=not is_counted, verbose="error"
    )


def _sizes_of_halves(path: Path, start: int, end: int) -> tuple[float, float]:
    """The upper half of a 32-bit sample is tiny beside its lower half."""
    count = min((end - start) // 4, 2**18) * 2
    halves = np.fromfile(path, "<i2", count, offset=start).astype(float)
    return float(np.abs(halves[::2]).mean()), float(np.abs(halves[1::2]).mean())


def _ends_early(path: Path, start: int, end: int, channels: int, samples: int, width: int) -> bool:
    """Whether the header counts rightly, and the bytes after its samples are no more of them."""
    frame = channels * width
    boundary = start + samples * frame
    if not start < boundary < end:
        return False
    if (count := min(samples, (end - boundary) // frame, _FRAMES_TO_JUDGE)) < 2:
        return True
    both = np.fromfile(path, f"<i{width}", 2 * count * channels, offset=boundary - count * frame)
    steps = np.abs(np.diff(both.reshape(2, count, channels).astype(float), axis=1))
    before, after = steps.mean(axis=(1, 2))
    return not before / 8 < after < 8 * before
