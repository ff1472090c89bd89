"""BrainFlow's files: no header, and a board's columns, ending in a timestamp and a marker."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from eegprism.readers.formats.tables.layout import Layout
from eegprism.readers.signals.channel_names import numbered_names
from eegprism.readers.signals.clocks import is_unix_time
from eegprism.readers.text import parse_number


@dataclass(frozen=True)
class _Board:
    name: str
    channels: int
    rates: tuple[float, ...]
    first: int = 1  # the column of the first channel
    counter: int | None = None  # where that column counts samples, and not packets


# By the column of the timestamp, as of BrainFlow 5.24. Of two boards, the smaller comes first.
_BOARDS = {
    5: [_Board("Muse 2016 or Enophone", 4, (256, 250))],
    6: [_Board("Muse, BrainBit or Explore", 4, (256, 250))],
    13: [_Board("Ganglion", 4, (200,))],
    17: [_Board("Unicorn", 8, (250,), first=0, counter=15)],
    22: [_Board("Cyton", 8, (250, 1000), counter=0)],
    23: [_Board("Ganglion with WiFi", 4, (1600,)), _Board("NtlWifi", 8, (250,))],
    30: [_Board("Cyton with Daisy", 16, (125, 250, 1000), counter=0)],
    33: [_Board("FreeEEG32 or IronBCI", 32, (512,))],
}
_SIX_DECIMALS = re.compile(r"-?\d+[.,]\d{6}")
_CYTON_STOP_BYTES = range(0xC0, 0xC7)


def brainflow(layout: Layout, path: Path) -> Layout | None:
    numbers = layout.first_numbers()
    # Before version 4 there was no column of markers.
    times = [column for column in (layout.width - 2, layout.width - 1) if column in _BOARDS]
    time = next((each for each in times if each < len(numbers) and is_unix_time(numbers[each])), 0)
    if layout.names or not time:
        return None
    boards = _BOARDS[time]
    board = next((each for each in reversed(boards[1:]) if _fills(each, layout)), boards[0])
    is_as_written = all(map(_SIX_DECIMALS.fullmatch, layout.first_rows[0]))
    is_cyton = board.counter == 0 and numbers[board.channels + 4] in _CYTON_STOP_BYTES
    if not (is_as_written or is_cyton or "brainflow" in path.name.lower()):
        return None
    electrodes = range(board.first, board.first + board.channels)
    names = dict(zip(electrodes, numbered_names(board.channels), strict=True))
    names |= {time: "Timestamp", time + 1: "Marker"}
    doubt = (
        f"BrainFlow writes these columns for {' and for '.join(each.name for each in boards)}. By "
        f"their values they were read as {board.name}, with {board.channels} channels; if that is "
        f"wrong, name all {layout.width} with --channel-names"
    )
    return replace(
        layout,
        names=tuple(names.get(column, "Other") for column in range(layout.width)),
        electrodes=tuple(electrodes),
        device_rates=board.rates,
        counter=board.counter,
        doubt=doubt if len(boards) > 1 else "",
    )


def _fills(board: _Board, layout: Layout) -> bool:
    """Whether its last channels hold microvolts. A Ganglion has motion there, in g."""
    columns = slice(board.first + board.channels // 2, board.first + board.channels)
    rows = [row[columns] for row in layout.first_rows if len(row) >= columns.stop]
    values = np.array([[parse_number(cell) or 0.0 for cell in row] for row in rows])
    return bool(np.median(values.std(axis=0)) > 2 or np.median(np.abs(values)) > 16)
