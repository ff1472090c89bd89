"""What every reader returns, and the options that steer them."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np


@dataclass(frozen=True)
class ReadOptions:
    """How to read a source. Part of the store's key, so every field is a plain value."""

    label: str | None = None
    threshold: float | None = None
    subtract_baseline: bool = False
    sfreq: float | None = None
    channel_names: tuple[str, ...] | None = None
    unit: str | None = None  # for files that state none; microvolts by default
    need_labels: bool = True  # False keeps trials without a label, under the label ""

    def __post_init__(self) -> None:
        if self.channel_names is not None:  # JSON and YAML give a list, and options are hashed
            object.__setattr__(self, "channel_names", tuple(self.channel_names))


@dataclass(frozen=True)
class Marker:
    """An event noted in a recording, in seconds from its first sample."""

    name: str
    onset: float
    duration: float = 0.0


@dataclass(frozen=True)
class Recording:
    """EEG as float32 ``(channel, time)`` in microvolts, under normalised names. NaN marks a gap."""

    signal: np.ndarray
    channels: tuple[str, ...]
    sfreq: float
    markers: tuple[Marker, ...] = ()  # in order of onset
    timed_until: float = math.inf  # later seconds are off the file's clock: a gap was shortened

    @property
    def seconds(self) -> float:
        return self.signal.shape[1] / self.sfreq


@dataclass(frozen=True)
class Trial:
    """One labelled stretch of EEG. ``(subject, session, trial)`` is unique within a source."""

    recording: Recording
    subject: str
    session: str
    trial: str
    label: str
    place: str  # for messages: "manifest.csv, row 14"
    file: str = ""  # with ``start``, shows which trials overlap; empty if none can
    start: float = 0.0  # seconds into ``file``


@dataclass(frozen=True)
class Source:
    """Labelled EEG, read one file at a time as ``trials()`` is consumed.

    Opening a source is cheap. ``files`` holds every file that reading depends on, and is empty for
    data in memory. ``notices`` says what was left out or looks wrong; reading adds to it.
    """

    kind: str  # "manifest", "DEAP", "simulated", ...
    name: str  # for messages: the path as the user gave it
    files: tuple[Path, ...]
    trials: Callable[[], Iterator[Trial]]
    notices: list[str] = field(default_factory=list)
    trial_count: int | None = None  # where it is known before reading
