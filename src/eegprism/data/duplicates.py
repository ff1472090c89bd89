"""Finding trials that hold the same signal, which would defeat any grouping."""

import hashlib
from collections import defaultdict
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d

from eegprism.readers.trial import Recording, Trial

_RUN = 5  # intervals between landmarks that make one key
_FEWEST_KEYS = 6
_SAME_HEIGHTS = 0.995


def digest(recording: Recording) -> str:
    """Names a signal by its content, whatever its file is called and its channels' order."""
    ordered = recording.signal[np.argsort(recording.channels)]
    return hashlib.sha256(np.ascontiguousarray(ordered).data).hexdigest()[:20]


class DuplicateFinder:
    """Collects trials, then lists the pairs that share signal.

    Beside exact copies and overlapping stretches of one file, it finds copies that were cut,
    rescaled or saved in another format: they keep the spacing and the proportions of their
    steepest rises. A copy at another rate or through another filter is not found.
    """

    def __init__(self) -> None:
        self._digests: dict[str, list[int]] = defaultdict(list)
        self._spans: dict[str, list[tuple[float, float, int]]] = defaultdict(list)
        self._landmarks: list[tuple[np.ndarray, np.ndarray]] = []

    def add(self, trial: Trial, signal_digest: str) -> None:
        index, recording = len(self._landmarks), trial.recording
        if (np.abs(np.diff(recording.signal)) > 0).any():  # two dead recordings are not copies
            self._digests[signal_digest].append(index)
        if trial.file:
            # Less a sample, because rounding can make rows that only touch seem to overlap.
            seconds = (recording.signal.shape[1] - 1.5) / recording.sfreq
            self._spans[trial.file].append((trial.start, trial.start + seconds, index))
        self._landmarks.append(_landmarks(recording))

    def pairs(self) -> list[tuple[int, int]]:
        found = {pair for same in self._digests.values() for pair in pairwise(same)}
        for spans in self._spans.values():
            reach, reaching = -np.inf, -1
            for start, stop, index in sorted(spans):
                if start < reach:
                    found.add((min(reaching, index), max(reaching, index)))
                if stop > reach:
                    reach, reaching = stop, index
        return sorted(found | self._matching_landmarks())

    def _matching_landmarks(self) -> set[tuple[int, int]]:
        last_seen: dict[bytes, tuple[int, int]] = {}
        matches: dict[tuple[int, int, int], list[tuple[int, int]]] = defaultdict(list)
        for index, (times, _) in enumerate(self._landmarks):
            if len(times) > _RUN:
                for place, run in enumerate(sliding_window_view(np.diff(times), _RUN)):
                    other, there = last_seen.get(run.tobytes(), (index, 0))
                    if other != index:
                        lag = times[place] - self._landmarks[other][0][there]
                        matches[other, index, lag].append((there, place))
                    last_seen[run.tobytes()] = (index, place)
        return {
            (first, second)
            for (first, second, _), places in matches.items()
            if len(places) >= _FEWEST_KEYS and self._same_heights(first, second, np.array(places))
        }

    def _same_heights(self, first: int, second: int, places: np.ndarray) -> bool:
        """A steady rhythm repeats its spacing by chance, but not the noise on its peaks."""
        covered = (places[:, None] + np.arange(_RUN + 1)[:, None]).reshape(-1, 2)
        a, b = self._landmarks[first][1][covered[:, 0]], self._landmarks[second][1][covered[:, 1]]
        varied = min(a.std() / a.mean(), b.std() / b.mean()) > 1e-2
        return bool(varied and np.corrcoef(a, b)[0, 1] > _SAME_HEIGHTS)


def _landmarks(recording: Recording) -> tuple[np.ndarray, np.ndarray]:
    """Samples and heights of the steepest rise in each half second of one channel."""
    lag = max(1, round(recording.sfreq / 32))
    # Band features repeat their spacing in every window, so they have no landmarks.
    for channel in () if recording.bands else np.argsort(recording.channels):
        rise = np.nan_to_num(recording.signal[channel, lag:] - recording.signal[channel, :-lag])
        if rise.any():
            steepest = maximum_filter1d(rise, 16 * lag + 1)
            times = np.flatnonzero((rise == steepest) & (rise > 0))
            times = times[np.diff(times, prepend=-8 * lag - 1) > 8 * lag]
            return times.astype(np.int32), rise[times]
    return np.empty(0, np.int32), np.empty(0)
