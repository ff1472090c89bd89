"""The page of ``eegprism inspect --out``, on which a misread shows at once."""

import base64
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from eegprism.core.files import write_text
from eegprism.readers.preview import Preview
from eegprism.report.figures import scalp, signals
from eegprism.report.figures.style import figure_style, to_bytes
from eegprism.report.templates import render_page


def write_inspection_page(
    path: Path, name: str, found: Mapping[str, Any], preview: Preview, cap: int | None
) -> None:
    """``found`` is what ``inspect`` returns. The page needs no other file, and no network."""

    def image(figure: Any) -> str:
        return base64.b64encode(to_bytes(figure, "png")).decode()

    placed = scalp.placed(found["channels"], cap)
    with figure_style():
        figures = {
            "traces": [(each, image(signals.traces(each))) for each in preview.examples],
            "spectra": image(signals.spectra(preview)) if preview.spectra else None,
            "timeline": image(signals.timeline(preview)),
            "electrodes": image(signals.electrodes(placed)) if placed else None,
        }
    page = render_page(
        "inspection.html.jinja",
        name=name,
        found=found,
        preview=preview,
        unplaced=[channel for channel in found["channels"] if channel not in placed],
        **figures,
    )
    write_text(path, page)
