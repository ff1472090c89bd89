"""Text as people save it: in any encoding, with either decimal mark."""

import codecs
import math
import re
from pathlib import Path

from eegprism.core.errors import InputError
from eegprism.readers.notices import Notices

LEGACY_ENCODING = "cp1252"
MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-"})

_HEAD_BYTES = 2**16
_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)


def detect_encoding(head: bytes, path: Path) -> str:
    """The encoding of a file that begins with ``head``."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if b"\0" in head:
        even, odd = head[::2].count(0), head[1::2].count(0)
        if max(even, odd) > 0.4 * len(head) and min(even, odd) < 0.02 * len(head):
            return "utf-16-le" if odd > even else "utf-16-be"
        raise InputError(
            f"{path} holds NUL bytes, so it is damaged or not text. "
            "Save it again as CSV, or give it its format's extension."
        )
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return LEGACY_ENCODING
    return "utf-8-sig"


def read_head(path: Path) -> str:
    """The start of a text file, which is all of a header file."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    return head.decode(detect_encoding(head, path), errors="replace")


def note_legacy_encoding(content: bytes, path: Path, notices: Notices) -> None:
    """For text that is not UTF-8. Read as a code page, any UTF-8 in it would split a class."""
    text = content.decode("utf-8", errors="replace")
    if re.search("[^\x00-\x7f\ufffd]", text):
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise InputError(
            f"{path}, line {line} is not UTF-8, and the file is not in Windows-1252 either. "
            "Its letters would be misread. Save the file as UTF-8."
        )
    word = re.findall(r"\w*[^\x00-\x7f]\w*", content.decode(LEGACY_ENCODING, errors="replace"))[0]
    notices.add(
        f"Read text that is not UTF-8 as Windows-1252; if {word!r} is misspelt, "
        "save the file as UTF-8",
        path.name,
    )


def split_lines(text: str) -> list[str]:
    """Lines as a CSV parser counts them; ``str.splitlines`` also breaks at rarer characters."""
    return re.split(r"\r\n|\r|\n", text)


def parse_number(cell: str) -> float | None:
    """A finite number written with a decimal point or comma, or None."""
    cell = cell.strip().replace("\N{MINUS SIGN}", "-")
    if not _NUMBER.fullmatch(cell):
        return None
    number = float(cell.replace(",", "."))
    return number if math.isfinite(number) else None


def natural_key(text: object) -> list[tuple[int, str]]:
    """A sort key that puts "s2" before "s10"."""
    parts = re.findall(r"(\d{1,18})|(\D+)", str(text).casefold())
    return [(int(digits), "") if digits else (-1, letters) for digits, letters in parts]
