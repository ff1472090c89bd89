"""Drawing a network's input with hertz, seconds, electrodes, a head and a colour bar."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure, SubFigure

from eegprism.core.errors import InputError, check_choice
from eegprism.render import Renderer
from eegprism.report.figures.input_views import Axis, View, view_of
from eegprism.report.figures.scalp import draw_outline
from eegprism.report.figures.style import short

_MOST_NAMED_ROWS, _MOST_NAMED_COLUMNS = 32, 11
_MOST_NAMED_ON_A_MAP = 8
_LANDMARKS = ("Fz", "Cz", "Pz", "T7", "T8")  # named where there are more


def plot_input(
    renderer: Renderer, image: Any, plane: int | str = 0, axes: Axes | None = None
) -> Axes:
    """Draw one plane of a rendered window, with labelled axes and a colour bar.

    Args:
        renderer: The built renderer that made the image.
        image: One window's image, without the batch axis.
        plane: Its number, or for a spectrogram or a field its electrode.
        axes: Where to draw; by default on a new Matplotlib figure.

    Examples:
        >>> renderer = eegprism.render.Spectrogram().build(["F3", "F4"], sfreq=128, samples=512)
        >>> eegprism.plot_input(renderer, renderer(torch.randn(1, 2, 512))[0], "F4").get_ylabel()
        'Hz'
    """
    values = torch.as_tensor(image).detach().cpu().numpy()
    if values.shape != renderer.image_shape:
        raise InputError(
            f"The image is {values.shape}, and the renderer's are {renderer.image_shape}. Give one "
            "window of its output, such as images[0]."
        )
    view = view_of(renderer, values[None], renderer.channels)
    check_choice("plane", plane, view.names if isinstance(plane, str) else range(len(view.names)))
    index = view.names.index(plane) if isinstance(plane, str) else plane
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.figure(figsize=(4.4, 3.4), layout="constrained").subplots()
    is_scaled = renderer.scaling != "none" and bool(renderer.statistics[:, 0].any())
    draw_panels(axes.figure, [axes], view, view.planes[:, index], [view.names[index]], is_scaled)
    return axes


def draw_panels(
    figure: Figure | SubFigure,
    panels: Sequence[Axes],
    view: View,
    pictures: np.ndarray,
    titles: Sequence[str],
    is_scaled: bool,
) -> None:
    """One of the view's ``pictures`` on each panel, all on one colour scale."""
    scale = ScalarMappable(Normalize(*np.nanpercentile(pictures, [0.5, 99.5])), "cividis")
    if pictures.ndim == 4:  # coloured by the renderer itself
        pictures, scale = pictures.clip(0, 1), ScalarMappable(Normalize(0, 1), "jet")
    for place, (axes, picture, title) in enumerate(zip(panels, pictures, titles, strict=True)):
        colours: dict[str, Any] = {"cmap": scale.cmap, "norm": scale.norm, "interpolation": "none"}
        if view.electrodes is None:
            _draw_matrix(axes, view, picture, colours)
            if place and (spec := axes.get_subplotspec()) and not spec.is_first_col():
                axes.set(ylabel="", yticks=[])
        else:
            axes.imshow(picture, **colours)
            _draw_scalp(axes, view.electrodes, (len(picture) - 1) / 2, view.head_radius)
        axes.set_title(short(title), size=9, pad=3)
    label = f"{view.quantity.partition(' (')[0]}, scaled" if is_scaled else view.quantity
    bar = figure.colorbar(scale, ax=list(panels), aspect=14, pad=0.02)
    bar.set_label(label, size=8)
    bar.ax.tick_params(labelsize=7)


def _draw_matrix(axes: Axes, view: View, picture: np.ndarray, colours: dict[str, Any]) -> None:
    height, width = picture.shape
    left, right = view.columns.span or (-0.5, width - 0.5)
    bottom, top = view.rows.span or (height - 0.5, -0.5)
    origin: Any = "lower" if view.rows.span else "upper"
    axes.imshow(picture, extent=(left, right, bottom, top), origin=origin, aspect="auto", **colours)
    axes.tick_params(labelsize=7, length=2)
    axes.set_xlabel(view.columns.label, size=8)
    axes.set_ylabel(view.rows.label, size=8)
    if view.rows.names:
        size = 7 if len(view.rows.names) <= 12 else 6
        axes.set_yticks(*_ticks(view.rows, _MOST_NAMED_ROWS), size=size)
    if view.columns.label and view.columns.names:
        axes.set_xticks(*_ticks(view.columns, 6))
    elif view.columns.names:
        axes.set_xticks(*_ticks(view.columns, _MOST_NAMED_COLUMNS), rotation=90)


def _ticks(axis: Axis, most: int) -> tuple[range, list[str]]:
    places = range(0, len(axis.names), math.ceil(len(axis.names) / most))
    return places, [short(axis.names[place]) for place in places]


def _draw_scalp(
    axes: Axes, electrodes: dict[str, np.ndarray], centre: float, radius: float
) -> None:
    draw_outline(axes, (centre, centre), radius, "black", nose=-1)
    rows, columns = np.transpose(list(electrodes.values()))
    axes.scatter(columns, rows, s=5, color="white", edgecolors="black", linewidths=0.4)
    box = {"facecolor": "white", "edgecolor": "none", "pad": 0.6}
    for name, (row, column) in electrodes.items():
        if len(electrodes) <= _MOST_NAMED_ON_A_MAP or name in _LANDMARKS:
            axes.text(column, row, name, size=6, ha="center", va="center", bbox=box)
    reach = max(1.16 * radius, centre + 0.5)
    axes.set(xlim=(centre - reach, centre + reach), ylim=(centre + reach, centre - reach))
    axes.axis("off")
