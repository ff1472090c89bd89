"""What the networks saw, and what they made of it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from eegprism.report.figures.input_views import View
from eegprism.report.figures.inputs import draw_panels
from eegprism.report.figures.scores import small_multiples
from eegprism.report.figures.style import COLOURS, MARKERS, short

Preview = Mapping[str, np.ndarray]

_MOST_CLASSES = 6
_MOST_PLANES = 12


@dataclass(frozen=True)
class NetworkInputs:
    """Each class's mean image, and one window of each."""

    classes: list[str]
    means: View
    examples: View
    is_scaled: bool


def inputs(networks: Mapping[str, NetworkInputs]) -> Figure:
    """A row per recipe and a column per class, each row on one colour scale."""
    columns = min(_MOST_CLASSES, max(len(own.classes) for own in networks.values()))
    heights = [_height(own.means) for own in networks.values()]
    figure = Figure(figsize=(max(6.4, 1.4 + 1.5 * columns), sum(heights)))
    rows = figure.subfigures(len(networks), 1, squeeze=False, height_ratios=heights)[:, 0]
    for row, (name, own) in zip(rows, networks.items(), strict=True):
        view = own.examples if own.means.is_waveform else own.means
        spread = own.means.planes.std(axis=0)
        plane = int(spread.reshape(len(spread), -1).mean(axis=1).argmax())
        what = [view.names[plane], "one window" if view.is_waveform else "class mean"]
        row.suptitle(f"{short(name)}: {', '.join(filter(None, what))}", size=10, x=0.01, ha="left")
        classes = own.classes[:columns]
        panels = row.subplots(1, len(classes), squeeze=False)[0]
        draw_panels(row, panels, view, view.planes[:columns, plane], classes, own.is_scaled)
    return figure


def planes(own: NetworkInputs) -> Figure | None:
    """The first planes of one window, if it has several."""
    view = own.examples
    names = view.names[:_MOST_PLANES]
    if len(names) < 2:
        return None
    figure, panels = small_multiples(len(names), 2.3, 2.0)
    figure.suptitle(f"One window of {short(own.classes[0])}", size=10)
    draw_panels(figure, panels, view, view.planes[0, :_MOST_PLANES], names, own.is_scaled)
    return figure


def _height(view: View) -> float:
    """In inches, with room for the names of the rows and of the columns."""
    upright = 0 if view.columns.label else max(map(len, view.columns.names), default=0)
    return max(2.1, 0.9 + 0.09 * min(32, len(view.rows.names))) + 0.055 * upright


def embeddings(previews: dict[str, Preview]) -> Figure:
    figure, panels = small_multiples(len(previews), 2.3, 2.1)
    classes = sorted({label for preview in previews.values() for label in preview["point_labels"]})
    handles = []
    for axes, (name, preview) in zip(panels, previews.items(), strict=True):
        handles = [
            axes.scatter(
                preview["points"][preview["point_labels"] == label, 0],
                preview["points"][preview["point_labels"] == label, 1],
                s=8,
                alpha=0.6,
                linewidths=0,
                color=COLOURS[index % len(COLOURS)],
                marker=MARKERS[index % len(MARKERS)],
                rasterized=True,
            )
            for index, label in enumerate(classes)
        ]
        axes.set(title=short(name), xticks=[], yticks=[])
    figure.legend(handles, map(short, classes), loc="outside upper center", ncols=4, markerscale=2)
    return figure
