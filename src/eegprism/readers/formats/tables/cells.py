"""The cells of a table of samples, as numbers. A frame's index is the line in the file."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from eegprism.errors import InputError
from eegprism.readers.formats.tables.layout import Layout
from eegprism.readers.text import MISSING

_THIN_SPACES = "[\xa0\u202f]"  # between thousands, in French and Nordic spreadsheets
_GROUPED = {  # thousands separators, where a decimal mark shows that they are such
    ",": r"[+-]?\d{1,3}(?:,\d{3})+\.\d+",
    ".": r"[+-]?\d{1,3}(?:\.\d{3})+,\d+",
}


def read_cells(path: Path, layout: Layout) -> pd.DataFrame:
    """One column for each of the layout's, without the blank lines."""
    with path.open(encoding=layout.encoding, errors="replace") as file:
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


def holds_numbers(column: pd.Series) -> bool:
    """Whether most of a column's filled cells are numbers."""
    if pd.api.types.is_numeric_dtype(column):
        return bool(column.notna().any())
    filled = column.dropna().head(1000)
    filled = filled.str.replace(_THIN_SPACES, "", regex=True)
    return bool(2 * filled.str.fullmatch(r"[-+−]?[\d.,]+([eE][-+]?\d+)?").sum() > len(filled))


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
