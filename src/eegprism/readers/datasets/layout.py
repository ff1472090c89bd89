"""What the data set readers share: finding files, checking shapes, and making trials."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from eegprism.core.errors import InputError
from eegprism.readers.excerpts import refuse_baseline
from eegprism.readers.labels import CUT_NOTICE, QUADRANT, choose_label, rated, rating_class
from eegprism.readers.notices import Notices, some_of
from eegprism.readers.signals.eeg_channels import choose_sfreq, make_recording
from eegprism.readers.signals.units import microvolts_per
from eegprism.readers.trial import ReadOptions, Recording

EMOTIV_CHANNELS = "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4"


def matching(files: Iterable[Path], pattern: str) -> dict[Path, re.Match[str]]:
    """The files whose whole name fits ``pattern``, in any letter case."""
    matches = {path: re.fullmatch(pattern, path.name, re.IGNORECASE) for path in files}
    return {path: match for path, match in matches.items() if match}


def one_each(kind: str, keyed: Iterable[tuple[Any, Path]]) -> dict[Any, Path]:
    """Files by their key, in its order. Two copies of one recording would leak across folds."""
    found: dict[Any, Path] = {}
    for key, path in keyed:
        if found.setdefault(key, path) != path:
            raise InputError(
                f"{found[key]} and {path} are the same part of {kind}. "
                "Give the path of the folder that holds just one copy."
            )
    return dict(sorted(found.items()))


def note_missing(
    kind: str, what: str, expected: Iterable[object], found: Iterable[object], notices: Notices
) -> None:
    present, wanted = set(found), list(expected)
    missing = [item for item in wanted if item not in present]
    if missing:
        notices.add(
            f"This copy of {kind} lacks {len(missing)} of its {len(wanted)} {what}: "
            + some_of(missing)
        )


def unexpected(place: object, kind: str, expected: str, found: object) -> InputError:
    return InputError(
        f"{place} differs from {kind}'s layout: expected {expected}, found {found}. "
        "Download it again; or, if it is not that data set, list the files in a manifest."
    )


def variable(variables: Any, name: str, place: object, kind: str) -> Any:
    if not isinstance(variables, Mapping) or name not in variables:
        found = some_of(variables) if isinstance(variables, Mapping) else type(variables).__name__
        raise unexpected(place, kind, f"the variable {name}", found)
    return variables[name]


def shaped(value: Any, axes: Mapping[str, int | None], place: object, kind: str) -> np.ndarray:
    """``value`` as an array of numbers whose axes have the given sizes; None is any size."""
    is_array = isinstance(value, np.ndarray) and value.dtype.kind in "fiub"
    sizes = zip(axes.values(), value.shape if is_array else (), strict=False)
    fits = all(found and size in (None, found) for size, found in sizes)
    if is_array and value.ndim == len(axes) and fits:
        return value
    expected = " x ".join(f"{size or 'any number of'} {name}" for name, size in axes.items())
    found = f"the shape {value.shape}" if is_array else f"a {type(value).__name__}"
    raise unexpected(place, kind, f"an array of {expected}", found)


def without_baseline(recording: Recording, baseline: Recording, place: object) -> Recording:
    """Subtract the baseline's mean one-second stretch from every second (Yang et al., 2018)."""
    second = round(recording.sfreq)
    count = baseline.signal.shape[1] // second
    if count == 0:
        raise InputError(f"{place} has under a second of baseline. Drop --subtract-baseline.")
    stretches = baseline.signal[:, : count * second].reshape(-1, count, second)
    phase = np.arange(recording.signal.shape[1]) % second
    return replace(recording, signal=recording.signal - stretches.mean(axis=1)[:, phase])


def refuse_file_flags(path: Path, options: ReadOptions) -> None:
    """A data set's own layout settles its people, its trials and which signals are its EEG."""
    for name in ("subject_column", "marker_channel", "stream"):
        if getattr(options, name) is not None:
            flag = f"--{name.replace('_', '-')}"
            raise InputError(f"{path} is part of a data set, whose layout is known. Drop {flag}.")


@dataclass(frozen=True)
class Headset:
    """The channels and rate of a data set whose files state neither."""

    names: str
    sfreq: float

    def recording(
        self, signal: np.ndarray, path: Path, options: ReadOptions, notices: Notices
    ) -> Recording:
        scale = microvolts_per(options.unit, path)
        signal = signal if scale == 1 else signal * scale
        sfreq = choose_sfreq(self.sfreq, options, path.name)
        refuse_file_flags(path, options)
        return make_recording(signal, self.names.split(), sfreq, path.name, notices, options)


@dataclass(frozen=True)
class RatingScale:
    """A data set's ratings, in their stored order, and how the user chose to cut them."""

    names: Sequence[str]
    label: str
    threshold: float

    @classmethod
    def chosen(
        cls, kind: str, names: Sequence[str], top: int, options: ReadOptions
    ) -> "RatingScale":
        """Ratings run from 1 to ``top``, and are cut at their middle by default."""
        label = choose_label(kind, options, list(dict.fromkeys(["valence", *names, QUADRANT])))
        threshold = (1 + top) / 2 if options.threshold is None else options.threshold
        if not 1 < threshold <= top:
            raise InputError(
                f"--threshold is {threshold:g}, and {kind}'s ratings run from 1 to {top}. "
                "Choose a threshold inside that range."
            )
        return cls(names, label, threshold)

    def describe(self) -> str:
        return f"Labelled by {self.label}: ratings of {self.threshold:g} {CUT_NOTICE}"

    def classify(self, row: Sequence[float] | np.ndarray) -> str | None:
        """None if a rating that the label needs is missing."""
        ratings = dict(zip(self.names, row, strict=False))
        if any(np.isnan(ratings[name]) for name in rated(self.label)):
            return None
        return rating_class(ratings, self.label, self.threshold)


def choose_category(kind: str, options: ReadOptions, choices: Sequence[str]) -> str:
    """The label for a data set that has classes, and neither ratings nor baselines."""
    refuse_baseline(kind, options)
    if options.threshold is not None:
        raise InputError(f"{kind} has classes, not ratings. Drop --threshold.")
    return choose_label(kind, options, choices)
