"""Features that are kept in memory as they are measured."""

from collections.abc import Callable

import numpy as np

MOST_BYTES = 2**30


class FeatureMemory:
    """For a data set of ``windows``. Once it is full, further windows are measured every time."""

    def __init__(self, windows: int) -> None:
        self._place_of_row, self._used = np.full(windows, -1), 0
        self._values: np.ndarray | None = None

    def get(
        self, rows: np.ndarray, measure: Callable[[np.ndarray], np.ndarray], columns: int | None
    ) -> np.ndarray:
        """The rows' features, as far as ``columns`` along their last axis."""
        places = self._place_of_row[rows]
        if self._values is not None and (places >= 0).all():
            return self._values[places, ..., :columns]
        new, which = np.unique(rows[places < 0], return_inverse=True)
        measured = measure(new)
        if self._values is None:
            room = min(len(self._place_of_row), max(1, MOST_BYTES // measured[0].nbytes))
            self._values = np.empty((room, *measured.shape[1:]), np.float32)
        features = self._values[places.clip(0), ..., :columns]
        features[places < 0] = measured[which, ..., :columns]
        free = np.arange(self._used, min(self._used + len(new), len(self._values)))
        self._values[free], self._place_of_row[new[: len(free)]] = measured[: len(free)], free
        self._used += len(free)
        return features
