"""Samples that a stream lost, found by its timestamps."""

import numpy as np

LEAST_GAP_SECONDS = 0.2  # wireless headsets stamp their packets tens of milliseconds off
_LONGEST_FILL_SECONDS = 60  # a clock that is reset may jump by years


class GapFiller:
    """Puts NaN where samples are missing, so that no window joins what lies around a gap."""

    def __init__(self, sfreq: float) -> None:
        self.sfreq = sfreq
        self._last_stamp: float | None = None

    def __call__(self, chunk: np.ndarray, stamps: np.ndarray) -> np.ndarray:
        if not len(stamps):
            return chunk
        before = stamps[0] if self._last_stamp is None else self._last_stamp
        lost = np.abs(np.diff(stamps, prepend=before) - 1 / self.sfreq)
        self._last_stamp = float(stamps[-1])
        places = np.flatnonzero(lost > LEAST_GAP_SECONDS)
        counts = (np.minimum(lost[places], _LONGEST_FILL_SECONDS) * self.sfreq).round().astype(int)
        return np.insert(chunk, places.repeat(counts), np.nan, axis=1)
