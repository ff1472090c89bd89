"""What an OpenBCI Cyton writes to its SD card: lines of hexadecimal counts, and ``%`` stamps."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from eegprism.core.errors import InputError
from eegprism.readers.limits import check_shape
from eegprism.readers.signals.channel_names import numbered_names
from eegprism.readers.signals.eeg_channels import choose_channels, choose_sfreq
from eegprism.readers.signals.gaps import counter_gaps, place_rows
from eegprism.readers.trial import Reading, Recording

MICROVOLTS_PER_COUNT = 4.5e6 / 24 / (2**23 - 1)  # at the default gain of 24

_SAMPLE = re.compile(rb"([0-9A-F]{2})((?:,[0-9A-F]{6}){8}|(?:,[0-9A-F]{6}){16})(?:,[0-9A-F]{4})*,?")
_RATES = (250, 500, 1000, 2000, 4000, 8000, 16000)
_STATED_RATE = re.compile(rb"%SamplingFreq:\s+([0-9A-F]+)")
_STAMP = re.compile(rb"[0-9A-F]{8}")


def is_card_file(path: Path) -> bool:
    with path.open("rb") as file:
        lines = [line for line in file.read(2048).split() if b"," in line][:-1]
    samples = [line for line in lines if _SAMPLE.fullmatch(line)]
    return 2 * len(samples) > len(lines) and any(re.search(rb"[A-F]", line) for line in samples)


def read(reading: Reading) -> Recording:
    if reading.options.unit is not None or reading.options.marker_channel is not None:
        raise InputError(
            f"{reading.path} holds a Cyton's raw counts, which have a fixed scale and no markers. "
            "Drop --unit and --marker-channel."
        )
    # The file is made at its full size, and what recording did not reach stays erased.
    content = re.split(rb"[\x00\xff]", reading.path.read_bytes(), maxsplit=1)[0]
    counter, counts, pauses = _samples(content, reading)
    stated = _STATED_RATE.search(content)
    if stated and int(stated[1], 16) in _RATES:
        sfreq = choose_sfreq(int(stated[1], 16), reading)
    else:
        sfreq = reading.options.sfreq or _RATES[0]
    reading.note(f"Read a Cyton's SD card at {sfreq:g} Hz and the default gain of 24")
    lost = counter_gaps(counter, sfreq) | pauses
    timing = place_rows(len(counter), lost, sfreq, len(counts), reading)
    kept = choose_channels(numbered_names(len(counts)), reading)
    signal = counts[list(kept)] * MICROVOLTS_PER_COUNT
    recording = timing.recording(signal, list(kept.values()), reading.name)
    return replace(recording, units=("uV",) * len(kept))


def _samples(content: bytes, reading: Reading) -> tuple[np.ndarray, np.ndarray, dict[int, float]]:
    """The sample counter, ``(channel, row)`` counts, and the seconds of each pause by its row."""
    counter, pauses = [], {}
    rows: list[bytes] = []
    heading, stopped_at = b"", 0
    for number, line in enumerate(content.splitlines(), start=1):
        sample = _SAMPLE.fullmatch(line := line.strip())
        if sample and (not rows or len(sample[2]) == len(rows[0])):
            counter.append(int(sample[1], 16))
            rows.append(sample[2])
        elif line.startswith((b"%Total time", b"%SamplingFreq")) and rows:
            break
        elif line.startswith(b"%"):
            heading = line
        elif _STAMP.fullmatch(line) and heading.startswith(b"%STOP"):
            stopped_at = int(line, 16)
        elif _STAMP.fullmatch(line) and heading.startswith(b"%START"):
            pauses[len(rows)] = (int(line, 16) - stopped_at) / 1000
        elif line:
            reading.notices.add("Left out damaged lines", f"{reading.name}, line {number}")
    check_shape(reading.path, 1, len(rows))
    digits = b"".join(rows).replace(b",", b"").decode()
    triples = np.frombuffer(bytes.fromhex(digits), np.uint8).reshape(len(rows), -1, 3)
    unsigned = triples.astype(np.int32) @ np.array([2**16, 2**8, 1], dtype=np.int32)
    counts = np.where(unsigned < 2**23, unsigned, unsigned - 2**24).T
    inner = {row: seconds for row, seconds in pauses.items() if 0 < row < len(rows)}
    return np.array(counter), counts, inner
