"""EmotivPRO exports: a line of ``key:value`` pairs, then columns such as ``EEG.AF3``."""

import re
from dataclasses import replace

from eegprism.readers.formats.tables.layout import Layout

_RATE = re.compile(r"sampling(?: rate)?\s*:\s*(?:[^,]*?eeg_)?(\d+)", re.IGNORECASE)


def adapt(layout: Layout) -> Layout | None:
    if "eeg.counter" not in map(str.lower, layout.names) and not _is_titled(layout):
        return None
    rate = _RATE.search(layout.preamble)
    prefixed = tuple(i for i, name in enumerate(layout.names) if name.upper().startswith("EEG."))
    return replace(layout, sfreq=float(rate[1]) if rate else None, electrodes=prefixed or None)


def _is_titled(layout: Layout) -> bool:
    return bool(re.search(r"(?im)^\W*title:", layout.preamble) and _RATE.search(layout.preamble))
