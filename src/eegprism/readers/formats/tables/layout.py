"""How a table of samples is laid out, worked out from its first lines."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import IO

from eegprism.core.errors import InputError
from eegprism.electrodes.scalp import has_position, normalise_name
from eegprism.readers.formats.tables.stated_rate import stated_rate
from eegprism.readers.limits import MAX_CHANNELS
from eegprism.readers.signals.units import voltage_scale
from eegprism.readers.text import MISSING, detect_encoding, parse_number, split_lines

WHITESPACE = r"\s+"
_HEAD_BYTES = 2**20
_HEAD_LINES = 200
_MAX_COLUMNS = 4 * MAX_CHANNELS
_FEWEST_SAMPLES = 65  # in a row that is a channel; a table of 64 channels can be shorter than wide
_EMOTIV_TITLE = re.compile(r"\W*title\s*:", re.IGNORECASE)
_WITH_UNIT = re.compile(r"(.+?)\s*(?:[(\[](.*)[)\]]|[\s_/]([a-zµμ]+))", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """``names`` and ``units`` have one entry per column, or none if the table states none."""

    encoding: str
    delimiter: str
    decimal: str
    preamble: str  # the lines above the header
    first_line: int  # index of the first line of samples
    first_rows: list[list[str]]
    widest_line: int  # in cells, counting empty ones at the end
    names: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    sfreq: float | None = None
    electrodes: tuple[int, ...] | None = None  # the EEG columns, where a device fixes them
    device_rates: tuple[float, ...] = ()  # that the device can be set to, the usual one first
    counter: int | None = None  # the column in which a device counts its samples
    doubt: str = ""  # a notice, where two devices write this layout
    validity: int | None = None  # the column in which a device marks a lost sample with 0
    turned_text: str | None = None  # a table that has a row per channel, turned round

    @property
    def width(self) -> int:
        return len(self.names) or max(map(len, self.first_rows))

    def first_numbers(self) -> list[float]:
        return [parse_number(cell) or 0.0 for cell in self.first_rows[0]]

    def open(self, path: Path) -> IO[str]:
        if self.turned_text is not None:
            return io.StringIO(self.turned_text)
        return path.open(encoding=self.encoding, errors="replace")


def find_layout(path: Path) -> Layout:
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    encoding = detect_encoding(head, path)
    lines = split_lines(head.decode(encoding, errors="replace"))
    lines = lines[: min(_HEAD_LINES, max(len(lines) - (len(head) == _HEAD_BYTES), 1))]
    turned = _turned_round(path, encoding, lines)
    if turned is not None:
        lines = turned.split("\n", _HEAD_LINES)[:_HEAD_LINES]
    delimiter = _delimiter(lines)
    rows = [_cells(line, delimiter) for line in lines]
    widest = max(*map(len, rows), *(line.count(delimiter) + 1 for line in lines))
    if widest > _MAX_COLUMNS:
        raise InputError(
            f"{path} has over {_MAX_COLUMNS} columns. "
            "Give it one column per channel and one row per sample."
        )
    header = _header_index(rows)
    start = 0 if header is None else header + 1
    numeric = [index for index in range(start, len(rows)) if _count_numbers(rows[index])]
    if not numeric:
        raise InputError(
            f"{path} has no rows of numbers. Give it one column per channel and one row per sample."
        )
    if header is None:
        widths = Counter(len(rows[index]) for index in numeric)
        usual = widths.most_common(1)[0][0]
        # A device may add cells to some of its rows, the first among them.
        known = {usual, *(width for width in widths if width > usual and widths[width] > 2)}
        start = next(index for index in numeric if len(rows[index]) in known)
        if usual > 2 and rows[start] == [str(column) for column in range(usual)]:
            start += 1  # the header that pandas writes for unnamed columns
    names = [] if header is None else _cells(lines[header].lstrip("#% "), delimiter)
    units: list[str] = []
    if names and _is_unit_row(rows[start]):
        units, start = rows[start], start + 1
    samples = [rows[index] for index in numeric if index >= start] or [rows[numeric[0]]]
    names, units = _split_units(names, units)
    commas = any("," in cell and parse_number(cell) for row in samples for cell in row)
    return Layout(
        encoding,
        delimiter,
        decimal="," if commas and delimiter != "," else ".",
        preamble="\n".join(lines[: start if header is None else header]),
        first_line=start,
        first_rows=samples,
        widest_line=widest,
        names=tuple(names),
        units=tuple(units),
        turned_text=turned,
    )


def _turned_round(path: Path, encoding: str, head: list[str]) -> str | None:
    """The text of a table that is wider than it is long, with its rows as columns."""
    delimiter = _delimiter([line[:4096] for line in head])
    widths = [len(_cells(line, delimiter)) for line in head[:20]]
    width = max(widths)
    top = _cells(head[widths.index(width)], delimiter)
    words = (word for cell in top[:64] for word in set(re.findall(r"[^\W_]+", cell)))
    if width < _FEWEST_SAMPLES or sum(has_position(normalise_name(w)) for w in words) > 32:
        return None
    most = min(width, MAX_CHANNELS + 1)
    with path.open(encoding=encoding, errors="replace") as file:
        lines = list(islice((line.rstrip("\n") for line in file if line.strip()), most))
    if len(lines) == most:
        return None
    rows = [_cells(line, delimiter) for line in lines]
    width = max(map(len, rows))
    first = next(index for index, row in enumerate(rows) if 2 * len(row) > width)
    channels = [row for row in rows[first:] if row]
    if any(len(row) != width for row in channels):
        raise InputError(
            f"{path} has a row per channel, and the rows differ in length. "
            "Copy or export it again, with one column per channel."
        )
    firsts = [row[0] for row in channels if row[0]]
    if len(firsts) > 2 and firsts == [str(index) for index in range(len(firsts))]:
        channels = [row[1:] for row in channels]  # the index that pandas writes
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(zip(*channels, strict=True))
    return "".join(f"# {line}\n" for line in lines[:first]) + text.getvalue()


def _cells(line: str, delimiter: str) -> list[str]:
    """The trimmed cells of a line, up to the last that is filled."""
    if delimiter == WHITESPACE:
        line, delimiter = " ".join(line.split()), " "
    row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _count_numbers(cells: list[str]) -> int:
    if cells and cells[0].startswith(("%", "# ")):
        return 0  # a comment
    if len(cells) == 2 and cells[0][:1].isalpha() and stated_rate(" ".join(cells)):
        return 0
    return sum(parse_number(cell) is not None for cell in cells)


def _delimiter(lines: list[str]) -> str:
    """Judged on the lowest lines, which are samples whatever stands above them."""
    lowest = [line.strip(" ") for line in lines if re.search(r"\d", line)][-20:]
    for mark in "\t;|":
        if 2 * sum(mark in line for line in lowest) > len(lowest):
            return mark

    def share_of_numbers(delimiter: str) -> float:
        rows = [_cells(line, delimiter) for line in lowest]
        cells = [cell for row in rows if len(row) > 1 for cell in row]
        return _count_numbers(cells) / max(len(cells), 1)

    return max((",", WHITESPACE), key=share_of_numbers)


def _header_index(rows: list[list[str]]) -> int | None:
    """The row that names the most electrodes, or else the fullest row of words."""

    def rank(index: int) -> tuple[int, int]:
        names, _ = _split_units(rows[index], [])
        return sum(has_position(normalise_name(name)) for name in names), len(set(names))

    widths = [len(row) for row in rows if 2 * _count_numbers(row) > len(row)]
    narrowest = min(widths[-20:], default=1)
    worded = [
        index
        for index, row in enumerate(rows[:-1])
        if all(parse_number(cell) is None for cell in row)
        and any(cell.casefold() not in MISSING for cell in row)
        and not (row[0].startswith("%") and rank(index)[0] < 2)
        and not _EMOTIV_TITLE.match(row[0])
        and not (len(row) <= 2 and stated_rate(" ".join(row)))
    ]
    best = max(worded, key=rank, default=None)
    if best is None or (rank(best)[0] < 2 and len(rows[best]) < narrowest):
        return None
    return best


def _is_unit_row(cells: list[str]) -> bool:
    units = [cell.strip("()[]") for cell in cells]
    return not _count_numbers(cells) and any(unit == "-" or voltage_scale(unit) for unit in units)


def _split_units(names: list[str], units: list[str]) -> tuple[list[str], list[str]]:
    """Take the unit of voltage out of names such as "Fp1 (mV)"."""
    bare, found = [], []
    for column, name in enumerate(names):
        match = _WITH_UNIT.fullmatch(name)
        if match and voltage_scale(match[2] or match[3] or ""):
            bare.append(match[1])
            found.append(match[2] or match[3])
        else:
            bare.append(name)
            found.append(units[column].strip("()[]") if column < len(units) else "")
    return bare, found
