"""Samples that a stream lost, found by its timestamps."""

import numpy as np

from eegprism.core.errors import InputError
from eegprism.core.progress import log

LEAST_GAP_SECONDS = 0.2  # wireless headsets stamp their packets tens of milliseconds off
_LONGEST_FILL_SECONDS = 60  # a clock that is reset may jump by years
_CHECKED_SECONDS, _RATE_TOLERANCE = 10, 0.05
_MOST_GAPS_IN_A_ROW = 8


class GapFiller:
    """Puts NaN where samples are missing, so that no window joins what lies around a gap."""

    def __init__(self, sfreq: float) -> None:
        self.sfreq = sfreq
        self._last_stamp: float | None = None
        self._gaps_in_a_row = 0
        self._first_steps: list[float] = []

    def __call__(self, chunk: np.ndarray, stamps: np.ndarray) -> np.ndarray:
        if not len(stamps):
            return chunk
        before = stamps[0] - 1 / self.sfreq if self._last_stamp is None else self._last_stamp
        steps, self._last_stamp = np.diff(stamps, prepend=before), float(stamps[-1])
        lost = np.abs(steps - 1 / self.sfreq)
        is_gap = lost > LEAST_GAP_SECONDS
        self._check_seconds(is_gap)
        self._check_rate(steps[~is_gap])
        counts = (np.minimum(lost[is_gap], _LONGEST_FILL_SECONDS) * self.sfreq).round().astype(int)
        return np.insert(chunk, np.flatnonzero(is_gap).repeat(counts), np.nan, axis=1)

    def _check_seconds(self, is_gap: np.ndarray) -> None:
        self._gaps_in_a_row = (
            self._gaps_in_a_row + len(is_gap) if is_gap[1:].all() and is_gap[-1] else 0
        )
        if self._gaps_in_a_row > _MOST_GAPS_IN_A_ROW:
            raise InputError(
                f"Every timestamp is over {LEAST_GAP_SECONDS} s from the one before. Give them in "
                "seconds, and not in milliseconds or samples."
            )

    def _check_rate(self, steps: np.ndarray) -> None:
        if len(self._first_steps) >= (wanted := _CHECKED_SECONDS * self.sfreq):
            return
        self._first_steps += steps.tolist()
        step = float(np.mean(self._first_steps)) if len(self._first_steps) >= wanted else None
        if step is not None and abs(step * self.sfreq - 1) > _RATE_TOLERANCE:
            log.warning(
                "The timestamps are %.3g ms apart, and samples at %g Hz are %.3g ms apart. Check "
                "the sampling rate, and that each sample has a timestamp of its own.",
                1000 * step,
                self.sfreq,
                1000 / self.sfreq,
            )
