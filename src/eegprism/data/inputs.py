"""The settings that lead from a raw recording to a renderer's windows."""

from dataclasses import dataclass
from typing import NotRequired, TypedDict

import numpy as np

from eegprism.core.errors import InputError
from eegprism.core.progress import log
from eegprism.data.preprocessing import (
    Preprocessing,
    filter_and_resample,
    rate_warnings,
    remove_artefacts,
    rereference,
    runs,
)
from eegprism.data.windows import window_starts
from eegprism.electrodes.scalp import find_channels
from eegprism.readers.signals.quality import SignalCheck
from eegprism.readers.trial import Recording


class Labelling(TypedDict):
    """The read options that decide a trial's label and signal, by which its role is found again."""

    label: str | None
    threshold: float | None
    subtract_baseline: bool
    need_labels: NotRequired[bool]
    channels: NotRequired[tuple[str, ...]]
    keep_unknown: NotRequired[bool]


@dataclass(frozen=True)
class InputSettings:
    """What a trained network takes in. ``samples`` is the length of a window."""

    channels: list[str]
    classes: list[str]
    preprocessing: Preprocessing
    labelling: Labelling
    window: float | None
    hop: float
    samples: int
    calibrate: bool

    def cut(self, recording: Recording, name: str) -> tuple[np.ndarray, np.ndarray, int]:
        """Preprocess as in training: the signal, its windows' first samples, and their length."""
        settings = self.preprocessing
        signal = recording.signal[find_channels(self.channels, recording.channels, name)]
        check = SignalCheck()
        check.add(Recording(signal, tuple(self.channels), recording.sfreq), name)
        for warning in (*check.warnings(), *rate_warnings(recording.sfreq, settings)):
            log.warning(warning)
        signal = filter_and_resample(signal, recording.sfreq, settings)
        if settings.ica:
            signal = remove_artefacts(signal, self.channels, settings.sfreq)
        signal = rereference(signal[None], settings)[0]
        length = signal.shape[1] if self.window is None else self.samples
        gaps = runs(np.isnan(signal).any(axis=0)).tolist()
        starts = window_starts(signal.shape[1], length, round(self.hop * settings.sfreq), gaps)
        if not len(starts):
            raise InputError(
                f"{name} has no unbroken {length / settings.sfreq:g} s, the model's window "
                f"(it lasts {signal.shape[1] / settings.sfreq:g} s). Give a longer recording."
            )
        return signal, starts, length
