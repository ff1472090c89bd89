"""Emotiv's exports: a line of ``key:value`` pairs above the samples.

EmotivPRO names its columns on the next line, as ``EEG.AF3``. TestBench and the other older
programs list them in the first line, after ``labels:``.
"""

import re
from dataclasses import replace
from pathlib import Path

from eegprism.core.errors import InputError
from eegprism.readers.formats.tables.layout import Layout

_RATE = re.compile(r"sampling(?:[ _]rate)?\s*:\s*(?:[^,]*?eeg_)?(\d+)", re.IGNORECASE)
_LABELS = re.compile(r'labels\s*:\s*([^,;"\t\n]+)', re.IGNORECASE)


def adapt(layout: Layout, path: Path) -> Layout | None:
    rate, labels = _RATE.search(layout.preamble), _LABELS.search(layout.preamble)
    is_titled = rate and (labels or re.search(r"(?im)^\W*title\s*:", layout.preamble))
    if "eeg.counter" not in map(str.lower, layout.names) and not is_titled:
        return None
    names = layout.names or (tuple(labels[1].split()) if labels else ())
    if names and not layout.names and not layout.width <= len(names) <= layout.widest_line:
        raise InputError(
            f"{path} lists {len(names)} labels in its first line, and its rows have "
            f"{layout.width} cells. Correct the labels, or export it again."
        )
    prefixed = tuple(index for index, name in enumerate(names) if name.upper().startswith("EEG."))
    return replace(
        layout,
        names=names,
        sfreq=float(rate[1]) if rate else None,
        electrodes=prefixed or None,
    )
