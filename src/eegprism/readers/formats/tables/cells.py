"""The cells of a table of samples, as numbers. A frame's index is the line in the file."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from eegprism.core.errors import InputError
from eegprism.readers.formats.tables.layout import WHITESPACE, Layout
from eegprism.readers.signals.clocks import is_unix_time
from eegprism.readers.text import (
    LEGACY_ENCODING,
    MISSING,
    note_legacy_encoding,
    parse_number,
    split_lines,
)
from eegprism.readers.trial import Reading

_TAIL_BYTES = 8192
_THIN_SPACES = "[\xa0\u202f]"  # between thousands, in French and Nordic spreadsheets
_GROUPED = {  # thousands separators, where a decimal mark shows that they are such
    ",": r"[+-]?\d{1,3}(?:,\d{3})+\.\d+",
    ".": r"[+-]?\d{1,3}(?:\.\d{3})+,\d+",
}


def read_cells(path: Path, layout: Layout, as_text: Sequence[str]) -> pd.DataFrame:
    """One column for each of the layout's. In those named ``as_text``, 01 stays 01."""
    text_columns = {index: str for index, name in enumerate(layout.names) if name in as_text}
    with layout.open(path) as file:
        for _ in range(layout.first_line):
            file.readline()
        try:
            frame = pd.read_csv(
                file,
                sep=layout.delimiter,
                decimal=layout.decimal,
                header=None,
                names=range(max(layout.width, layout.widest_line) + 1),
                index_col=False,
                dtype=text_columns,
                skipinitialspace=True,
                skip_blank_lines=False,
                keep_default_na=False,
                na_values=[""],
            )
        except pd.errors.ParserError as error:
            line = re.search(r"fields in line (\d+)", str(error))
            if line is None:
                raise
            raise _too_wide(path, layout, layout.first_line + int(line[1])) from error
    frame.index += layout.first_line + 1
    for column in frame.select_dtypes(exclude="number"):
        frame[column] = frame[column].astype("string").str.strip(" \t\xa0\x1a").replace("", pd.NA)
    beyond = frame.iloc[:, layout.width :].notna().any(axis="columns")
    if beyond.any():
        raise _too_wide(path, layout, int(beyond.idxmax()))
    return frame.iloc[:, : layout.width]


def check_letters(texts: pd.DataFrame, layout: Layout, reading: Reading) -> None:
    """Names of people and classes must not be garbled, or two may become one, or one two."""
    letters = "".join(str(value) for column in texts for value in texts[column].dropna().unique())
    if layout.encoding == LEGACY_ENCODING and not letters.isascii():
        note_legacy_encoding(reading.path.read_bytes(), reading.path, reading.notices)
    elif "\N{REPLACEMENT CHARACTER}" in letters:
        raise InputError(f"{reading.path} has letters that cannot be read. Save the file as UTF-8.")


def ends_within_a_line(path: Path, layout: Layout) -> bool:
    """Whether the program that wrote a long table stopped in the middle of its last line."""
    size = path.stat().st_size
    if size < _TAIL_BYTES or layout.turned_text or layout.encoding.startswith(("utf-16", "utf-32")):
        return False
    with path.open("rb") as file:
        file.seek(size - _TAIL_BYTES)
        lines = split_lines(file.read().decode("latin-1"))
    if len(lines) < 3 or not lines[-1].strip(" \x1a"):
        return False
    separator = layout.delimiter if layout.delimiter == WHITESPACE else re.escape(layout.delimiter)
    whole, last = (re.split(separator, line.strip(" ")) for line in lines[-2:])
    is_time = ":" in whole[-1] or is_unix_time(parse_number(whole[-1]) or 0)
    return len(last) < len(whole) or (is_time and len(last[-1]) < len(whole[-1]) - 3)


def holds_numbers(column: pd.Series) -> bool:
    """Whether most of a column's filled cells are numbers."""
    if pd.api.types.is_numeric_dtype(column):
        return bool(column.notna().any())
    filled = column.dropna().head(1000)
    filled = filled.str.replace(_THIN_SPACES, "", regex=True)
    return bool(2 * filled.str.fullmatch(r"[-+−]?[\d.,]+([eE][-+]?\d+)?").sum() > len(filled))


def numbers_or_nan(column: pd.Series) -> np.ndarray:
    """float64, with NaN for whatever is not a plain number."""
    text = column if pd.api.types.is_numeric_dtype(column) else column.str.replace(",", ".")
    return pd.to_numeric(text, errors="coerce").to_numpy(dtype=float, na_value=np.nan)


def as_numbers(column: pd.Series, name: str, path: Path) -> np.ndarray:
    """float64, with NaN for a missing value. Any other text is refused."""
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(dtype=float)
    written = column.fillna("")
    text = written.str.replace("\N{MINUS SIGN}", "-").str.replace(_THIN_SPACES, "", regex=True)
    for separator, pattern in _GROUPED.items():
        text = text.mask(text.str.fullmatch(pattern), text.str.replace(separator, ""))
    commas, points = (text.str.fullmatch(rf"[+-]?\d*[{mark}]\d+([eE].+)?") for mark in ",.")
    if commas.any() and points.any():
        line = (commas if commas.sum() < points.sum() else points).idxmax()
        raise InputError(
            f"{path}, line {line}: {name} is {written[line]!r}, and other rows use the other "
            "decimal mark. Save the numbers with one mark and no thousands separators."
        )
    numbers = pd.to_numeric(text.str.replace(",", "."), errors="coerce")
    numbers = numbers.to_numpy(dtype=float, na_value=np.nan)
    wrong = np.isnan(numbers) & ~text.str.lower().isin(MISSING).to_numpy()
    if wrong.any():
        line = column.index[wrong.argmax()]
        raise InputError(
            f"{path}, line {line}: {name} is {written[line][:40]!r}, which is not a number. "
            "Correct or remove that line; an empty cell stands for a missing sample."
        )
    return numbers


def _too_wide(path: Path, layout: Layout, line: int) -> InputError:
    return InputError(
        f"{path}, line {line} has more cells than the table's {layout.width} columns. "
        "Name every column; with decimal commas, separate the columns by semicolons."
    )
