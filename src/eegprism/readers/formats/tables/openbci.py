"""OpenBCI GUI recordings: ``%`` lines, then a sample index, the channels and other columns."""

import re
from dataclasses import replace

from eegprism.readers.eeg_channels import is_numbered, numbered_names
from eegprism.readers.formats.tables.layout import Layout
from eegprism.readers.text import parse_number

_EARLIEST_UNIX_TIME = 1e9


def adapt(layout: Layout) -> Layout | None:
    if not re.search(r"%\s*OpenBCI", layout.preamble, re.IGNORECASE):
        return None
    names = [_counted_from_one(name) for name in layout.names] or _unstated_names(layout)
    if not names:
        return None
    electrodes = tuple(index for index, name in enumerate(names) if is_numbered(name))
    # Version 5 can leave a row of zeros where the header belongs.
    is_filler = all(parse_number(cell) == 0 for cell in layout.first_rows[0])
    return replace(
        layout,
        names=tuple(names),
        electrodes=electrodes or None,
        first_line=layout.first_line + is_filler,
    )


def _counted_from_one(name: str) -> str:
    """The GUI and the board count channels from 1, and the header from 0."""
    match = re.fullmatch(r"EXG[ _]?Channel[ _]?(\d+)", name, re.IGNORECASE)
    return f"Ch{int(match[1]) + 1}" if match else name


def _unstated_names(layout: Layout) -> list[str]:
    """Older files name no columns. The timestamp is the one that holds Unix time."""
    count = re.search(r"Number of channels\s*=\s*(\d{1,3})\b", layout.preamble, re.IGNORECASE)
    if count is None or int(count[1]) >= layout.width:
        return []
    names = ["Sample Index", *numbered_names(int(count[1]))]
    rest = max(reversed(layout.first_rows), key=len)[len(names) :]
    is_time = [(parse_number(cell) or 0) > _EARLIEST_UNIX_TIME for cell in rest]
    return names + ["Timestamp" if time else "Other" for time in is_time]
