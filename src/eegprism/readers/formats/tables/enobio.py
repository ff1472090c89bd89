"""Neuroelectrics' ``.easy``: nanovolts, perhaps an accelerometer, a trigger and a timestamp.

The ``.info`` file beside it names the electrodes and the rate.
"""

import re
from dataclasses import replace
from pathlib import Path

from eegprism.core.errors import InputError
from eegprism.readers.channel_names import numbered_names
from eegprism.readers.formats.tables.layout import Layout
from eegprism.readers.formats.tables.timestamps import is_unix_time
from eegprism.readers.text import detect_encoding

_CHANNEL_COUNTS = (8, 20, 32)
_OTHER_COLUMNS = (2, 3, 5, 6)  # with or without the accelerometer's three and an added input


def adapt(layout: Layout, path: Path) -> Layout | None:
    is_easy = path.suffix.lower() == ".easy"
    if layout.names or not (is_easy or _is_renamed(layout)):
        return None
    (info_file,), info = companions(path), ""
    if info_file.is_file():
        with info_file.open("rb") as file:
            head = file.read(2**16)
        info = head.decode(detect_encoding(head, info_file), errors="replace")
    stated = re.search(r"Number of EEG channels\s*:\s*(\d+)", info)
    montage = dict(re.findall(r"(?m)^\s*Channel (\d+)[ \t]*:[ \t]*(\S+)", info))
    counts = [int(stated[1])] if stated else [len(montage)] if montage else _CHANNEL_COUNTS
    count = next((each for each in counts if layout.width - each in _OTHER_COLUMNS), None)
    if count is None:
        raise InputError(
            f"{path} has {layout.width} columns, which are not {' or '.join(map(str, counts))} "
            f"channels, a trigger and a timestamp. Put its own {info_file.name} beside it."
        )
    names = [montage.get(name.removeprefix("Ch"), name) for name in numbered_names(count)]
    others = ["Other"] * (layout.width - count - 2)
    rate = re.search(r"(?m)^\s*EEG sampling rate\s*:\s*(\d+(?:\.\d+)?)", info)
    unit = re.search(r"EEG units\s*:[ \t]*(\S+)", info)
    return replace(
        layout,
        names=(*names, *others, "Trigger", "Timestamp"),
        units=(unit[1] if unit else "nV",) * count,
        electrodes=tuple(range(count)),
        sfreq=float(rate[1]) if rate else None,
        device_rates=(500,),
    )


def companions(path: Path) -> list[Path]:
    return [path.with_suffix(".info")]


def _is_renamed(layout: Layout) -> bool:
    """Whole numbers in this layout, stamped every 2 ms, under another ending."""
    rows = layout.first_rows[:2]
    is_whole = all(re.fullmatch(r"-?\d+", cell) for row in rows for cell in row)
    if not is_whole or len(rows) < 2 or layout.width not in (10, 13, 22, 25, 34, 37):
        return False
    first, second = (int(row[-1]) for row in rows)
    return is_unix_time(first) and second - first == 2 and abs(int(rows[0][-2])) < 256
