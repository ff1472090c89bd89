"""How figures look, and how they become files."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib as mpl
from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREY = "#0072B2", "#D55E00", "#6b7280"
COLOURS = (BLUE, ORANGE, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "os^vDPX*<>"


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


def short(text: str) -> str:
    """A user's text, fit for an axis."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return printable if len(printable) <= 24 else printable[:23] + "…"


def to_bytes(figure: Figure, kind: str) -> bytes:
    metadata = {"Date": None, "Creator": None} if kind == "svg" else None
    figure.savefig(content := io.BytesIO(), format=kind, metadata=metadata, dpi=110)
    return content.getvalue()
