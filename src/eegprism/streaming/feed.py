"""A signal that arrives over time, and a recording played as one."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from eegprism.readers.trial import Recording

_CHUNK_SECONDS = 0.05


@dataclass(frozen=True)
class Feed:
    """``chunks`` are ``(channel, time)`` in microvolts. NaN stands for samples that were lost."""

    channels: tuple[str, ...]
    sfreq: float
    chunks: Iterator[np.ndarray]


def replay(recording: Recording, speed: float) -> Feed:
    def chunks() -> Iterator[np.ndarray]:
        size, began = max(1, round(_CHUNK_SECONDS * recording.sfreq)), time.monotonic()
        for first in range(0, recording.signal.shape[1], size):
            due = began + (first + size) / recording.sfreq / speed
            time.sleep(max(0, due - time.monotonic()))
            yield recording.signal[:, first : first + size]

    return Feed(recording.channels, recording.sfreq, chunks())
