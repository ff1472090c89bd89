"""Small tables of text, such as manifests, from CSV, TSV or an Excel workbook."""

import csv
import io
import re
import unicodedata
import zipfile
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from eegprism.core.errors import InputError, nearest_hint
from eegprism.readers.limits import check_file, parsing
from eegprism.readers.notices import Notices, some_of
from eegprism.readers.text import (
    LEGACY_ENCODING,
    MISSING,
    detect_encoding,
    note_legacy_encoding,
    parse_number,
)
from eegprism.readers.trial import Context, ReadOptions

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
MAX_SHEET_BYTES = 64 * 2**20
_TITLE_ROWS = 50
_DELIMITERS = ",;\t|"
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\x1a"))

Grid = list[list[str]]
_UNSTATED = ("", "n/a", "na", "nan")


@dataclass(frozen=True)
class Row:
    """Trimmed cells under ``column_key`` names."""

    place: str
    cells: dict[str, str]

    def text(self, column: str) -> str:
        return self.cells.get(column, "")

    def number(self, column: str) -> float | None:
        """The cell as a number, or None if it is blank."""
        cell = self.text(column)
        number = parse_number(cell)
        if number is None and cell.casefold() not in MISSING:
            raise InputError(f"{self.place}: {column} is {cell!r}. Write it as a plain number.")
        return number


@dataclass(frozen=True)
class Sheet:
    columns: tuple[str, ...]
    rows: list[Row]

    def renamed(self, old: str, new: str) -> "Sheet":
        rows = [Row(row.place, row.cells | {new: row.text(old)}) for row in self.rows]
        return Sheet(tuple(new if name == old else name for name in self.columns), rows)


def column_key(name: str) -> str:
    """A column's name without its letter case and spacing."""
    return re.sub(r"[\s_]+", "_", _trimmed(name).casefold())


def id_key(name: str) -> str:
    """A person, session or clip without letter case, leading zeros, or BIDS's prefix."""
    bare = re.sub(r"^(sub|ses|run)-", "", _trimmed(name).casefold())
    return re.sub(r"(?<![\d.,])0+(?=\d)|\.0$", "", bare)


def column_counts(rows: Iterable[Row], without: Collection[str] = ()) -> dict[str, Counter[str]]:
    """How often each value stands in each column. Blank cells do not count."""
    counts: dict[str, Counter[str]] = {}
    for row in rows:
        for column, cell in row.cells.items():
            if column and column not in without:
                values = counts.setdefault(column, Counter())
                values.update([cell] if cell.casefold() not in _UNSTATED else [])
    return counts


def read_sheet(path: Path, required: Sequence[str], notices: Notices) -> Sheet:
    """The table under the first row that names every ``required`` column, or that has two."""
    check_file(path, MAX_SHEET_BYTES)
    grids = workbook_grids(path) if _is_workbook(path) else _text_grids(path, notices)
    tables = [
        (grid, header) for grid in grids if (header := _header_index(grid, required)) is not None
    ]
    if not tables and not required:
        raise InputError(f"{path} has no header row of two or more columns. Give it one.")
    if not tables:
        found = _likeliest_header(grids, required)
        missing = [name for name in required if name not in map(column_key, found)]
        raise InputError(
            f"{path} has no column {' or '.join(missing)} (it has {some_of(found)}). "
            f"Give it a header row with {' and '.join(required)}."
        )
    if len(tables) > 1 and _is_workbook(path):
        notices.add(f"Read only the first of {len(tables)} worksheets with such a table", path.name)
    if not required and not _is_workbook(path):  # the delimiter that gives the most columns
        tables.sort(key=lambda table: -len(table[0][table[1]]))
    return _sheet(path, *tables[0])


def names_column(path: Path, column: str) -> bool:
    """Whether one of the first lines of a text file has a cell that reads ``column``."""
    check_file(path)
    with parsing(path, "text"), path.open("rb") as file:
        head = file.read(16384).rstrip(b"\0")  # a device may leave its file's end unwritten
    text = head.decode(detect_encoding(head, path), errors="replace")
    return column in map(column_key, re.split(rf'[{_DELIMITERS}"\r\n]', text))


def _is_workbook(path: Path) -> bool:
    return path.suffix.lower() in WORKBOOK_SUFFIXES


def _trimmed(cell: str) -> str:
    return unicodedata.normalize("NFC", cell).translate(_INVISIBLE).strip()


def _text_grids(path: Path, notices: Notices) -> list[Grid]:
    """The file as each delimiter would split it."""
    with parsing(path, "a table"):
        content = path.read_bytes()
        encoding = detect_encoding(content, path)
        text = content.decode(encoding, errors="replace")
        if encoding == LEGACY_ENCODING:
            note_legacy_encoding(content, path, notices)
        readers = (
            csv.reader(io.StringIO(text, newline=""), delimiter=mark, skipinitialspace=True)
            for mark in _DELIMITERS
        )
        return [[[_trimmed(cell) for cell in row] for row in reader] for reader in readers]


def workbook_grids(path: Path) -> list[Grid]:
    import openpyxl

    with parsing(path, "an Excel workbook"):
        with zipfile.ZipFile(path) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_SHEET_BYTES:
                raise InputError(f"{path} is too large for a manifest. Save its table as CSV.")
        workbook = openpyxl.load_workbook(path, read_only=True, data_only=True)
        try:
            for sheet in workbook.worksheets:
                sheet.reset_dimensions()  # some programs declare a million empty rows
            return [
                [[_as_shown(cell.value, cell.number_format) for cell in row] for row in sheet.rows]
                for sheet in workbook.worksheets
            ]
        finally:
            workbook.close()


def _as_shown(value: object, number_format: str | None) -> str:
    """A cell as Excel shows it: subject 1 under the format "00" is "01"."""
    if isinstance(value, int) and re.fullmatch("00+", number_format or ""):
        return str(value).zfill(len(number_format or ""))
    return "" if value is None else _trimmed(str(value))


def _header_index(grid: Grid, required: Sequence[str]) -> int | None:
    for index, row in enumerate(grid[:_TITLE_ROWS]):
        if set(required) <= set(map(column_key, row)) and (required or sum(map(bool, row)) > 1):
            return index
    return None


def _likeliest_header(grids: list[Grid], required: Sequence[str]) -> list[str]:
    rows = [[cell[:40] for cell in row if cell] for grid in grids for row in grid[:_TITLE_ROWS]]
    return max(
        rows, key=lambda row: (len(set(required) & set(map(column_key, row))), len(row)), default=[]
    )


def _sheet(path: Path, grid: Grid, header: int) -> Sheet:
    columns = [column_key(name) for name in grid[header]]
    while not columns[-1]:
        columns.pop()
    repeated = [name for name, count in Counter(columns).items() if name and count > 1]
    if repeated:
        raise InputError(f"{path} has more than one column named {repeated[0]}. Keep one of them.")
    swallowed_row = re.compile(rf"[\r\n]([^,;\t\r\n]*[,;\t]){{{max(len(columns) - 1, 1)}}}")
    rows = []
    for number, cells in enumerate(grid[header + 1 :], start=header + 2):
        filled = [cell for cell in cells if cell]
        is_comment = len(filled) == 1 and cells[0].startswith("#")
        if not filled or is_comment or cells == grid[header]:
            continue
        place = f"{path.name}, row {number}"
        if any(cells[len(columns) :]):
            raise InputError(
                f"{place} has more cells than the {len(columns)} columns of the header. "
                "Name every column, and put quotes around cells that hold a comma."
            )
        if any(swallowed_row.search(cell) for cell in cells):
            raise InputError(f"{place} has a cell that runs over several rows. Close its quotes.")
        rows.append(Row(place, dict(zip(columns, cells, strict=False))))
    return Sheet(tuple(name for name in columns if name), rows)


def row_context(row: Row, options: ReadOptions, stimulus: Sequence[str] = ("stimulus",)) -> Context:
    """``stimulus`` has the columns that may name the clip, the likeliest first."""

    def cell(column: str) -> str:
        return "" if row.text(column).casefold() in _UNSTATED else row.text(column)

    return Context(
        next(filter(None, map(cell, stimulus)), ""),
        parse_number(cell("order")),
        cell("role"),
        {name: cell(column_key(name)) for name in options.covariates or ()},
    )


def check_covariates(place: object, columns: Collection[str], options: ReadOptions) -> None:
    for name in options.covariates or ():
        if column_key(name) not in columns:
            hint = nearest_hint(column_key(name), columns)
            raise InputError(f"{place} has no column {name} for --covariates. {hint}")
