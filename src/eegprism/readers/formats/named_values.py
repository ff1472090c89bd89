"""The variables of a NumPy or MATLAB file, as lists of names and as columns."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from eegprism.readers.segments import cell_text
from eegprism.readers.signals.channel_names import is_electrode

SIGNAL_NAMES = ("data", "eeg", "signal", "signals", "x")
_CHANNEL_NAMES = ("channels", "ch_names", "channel_names", "electrodes", "labels", "label")

Named = list[tuple[str, Any]]


def is_numeric(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "fiu"


def leaves(variables: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Every variable, and every field of a struct, under its own name."""
    for name, value in variables.items():
        if isinstance(value, Mapping):
            yield from leaves(value)
        else:
            yield name, value


def texts_of(value: Any) -> list[str]:
    """The entries of a list or array of text; none for anything else."""
    if not isinstance(value, list | np.ndarray) or is_numeric(value):
        return []
    cells = value if isinstance(value, list) else list(np.ravel(value))
    return list(map(cell_text, cells)) if all(isinstance(c, str | bytes) for c in cells) else []


def stated_names(named: Named, sizes: list[int], beside_trials: bool = False) -> list[str]:
    for wanted in _CHANNEL_NAMES:
        for name, value in named:
            texts = texts_of(value) if name.lower() == wanted else []
            # Beside trials, "labels" are more often their classes.
            are_classes = beside_trials and "label" in wanted and not any(map(is_electrode, texts))
            if len(texts) in sizes and not are_classes:
                return texts
    return []


def vectors(named: Named, size: int) -> pd.DataFrame:
    """The variables with ``size`` entries, as columns. A one-hot matrix becomes its classes."""
    columns: dict[str, Any] = {}
    for name, value in named:
        if isinstance(value, list) and all(map(np.isscalar, value)):
            value = np.array(value)
        if not isinstance(value, np.ndarray) or size not in value.shape:
            continue
        value = value.squeeze()
        if value.ndim == 1 and name.lower() not in SIGNAL_NAMES:
            columns[name] = texts_of(value) or value
        elif value.ndim == 2 and value.dtype.kind in "fiub":
            rows = value if len(value) == size else value.T
            if (rows.sum(axis=1) == 1).all() and np.isin(rows, (0, 1)).all():
                columns[name] = rows.argmax(axis=1)
    return pd.DataFrame(columns, index=range(size))
