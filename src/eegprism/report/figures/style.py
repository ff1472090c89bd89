"""How figures look, and how they become files."""

import io
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREY = "#0072B2", "#D55E00", "#6b7280"
COLOURS = (BLUE, ORANGE, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")

Captioned = tuple[Figure, str]  # the caption is complete enough to stand in a paper


@contextmanager
def figure_style() -> Iterator[None]:
    settings = {
        "text.parse_math": False,  # a label with dollar signs stays text
        "svg.fonttype": "none",
        "svg.hashsalt": "eegprism",
        "font.size": 10,
        "axes.titlesize": 10,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "legend.frameon": False,
        "figure.constrained_layout.use": True,
    }
    with mpl.rc_context(settings), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", message="Glyph|constrained_layout")
        yield


def small_multiples(count: int, width: float, height: float) -> tuple[Figure, list[Axes]]:
    columns = min(count, 3)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(max(columns * width, 3.2), rows * height + 0.3))
    return figure, [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def short(text: str) -> str:
    """A user's text, fit for an axis."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return printable if len(printable) <= 24 else printable[:23] + "…"


def to_bytes(figure: Figure, kind: str) -> bytes:
    metadata = {"Date": None, "Creator": None} if kind == "svg" else None
    figure.savefig(content := io.BytesIO(), format=kind, metadata=metadata, dpi=110)
    return content.getvalue()
