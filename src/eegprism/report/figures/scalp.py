"""Electrodes on a head, seen from above with the nose up."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Arc, Circle

from eegprism.electrodes.scalp import has_position, positions_2d
from eegprism.records.results import ChannelResults
from eegprism.report.figures.style import BLUE, GREY, Captioned


def placed(channels: ChannelResults) -> list[str]:
    return [name for name in channels["ranking"] if has_position(name)]


def recommended(channels: ChannelResults) -> Captioned:
    figure, names = Figure(figsize=(3.2, 3.2)), placed(channels)
    kept = np.isin(names, channels["recommended"])
    draw_head(figure.subplots(), names, [BLUE if keep else "#e5e7eb" for keep in kept], kept)
    return figure, "The recommended electrodes (filled), seen from above with the nose up."


def importance_and_stability(channels: ChannelResults) -> Captioned:
    figure, names = Figure(figsize=(6.8, 4.0)), placed(channels)
    ranks = (1, max(2, len(channels["ranking"])))
    views = (
        (channels["mean_rank"], "Importance: mean rank (1 is best)", "Blues_r", ranks),
        (channels["stability"], "Stability: share of folds that chose it", "Blues", (0, 1)),
    )
    for axes, (values, label, palette, limits) in zip(figure.subplots(1, 2), views, strict=True):
        scale = ScalarMappable(Normalize(*limits), palette)
        colours = scale.to_rgba(np.array([values[name] for name in names]))
        draw_head(axes, names, colours, colours[:, 0] < 0.4)
        figure.colorbar(scale, ax=axes, location="bottom", shrink=0.8, label=label)
    return figure, (
        "Each electrode's mean rank over the training folds (left), and the share of the folds "
        "that kept it (right), seen from above with the nose up."
    )


def draw_outline(
    axes: Axes,
    centre: tuple[float, float] = (0, 0),
    radius: float = 1,
    colour: str = GREY,
    nose: int = 1,
) -> None:
    """A head with its nose and ears. ``nose`` is -1 where y runs downwards."""
    x, y = centre
    style: dict[str, Any] = {"color": colour, "linewidth": 1}
    axes.add_patch(Circle(centre, radius, fill=False, **style))
    tip = radius * np.array([[-0.12, 0, 0.12], [0.99, 1.13, 0.99]])
    axes.plot(x + tip[0], y + nose * tip[1], **style)
    for side in (-1, 1):
        ear, size = (x + side * radius, y), (0.16 * radius, 0.34 * radius)
        axes.add_patch(Arc(ear, *size, angle=90 - 90 * side, theta1=-90, theta2=90, **style))


def draw_head(axes: Axes, names: Sequence[str], colours: Any, dark: np.ndarray) -> None:
    draw_outline(axes)
    radius, size = (0.115, 8) if len(names) <= 32 else (0.075, 5)
    for name, (x, y), fill, is_dark in zip(names, positions_2d(names), colours, dark, strict=True):
        axes.add_patch(Circle((x, y), radius, facecolor=fill, edgecolor=GREY, linewidth=0.5))
        ink = "white" if is_dark else "black"
        axes.text(x, y, name, ha="center", va="center", size=size, color=ink)
    axes.set(xlim=(-1.15, 1.15), ylim=(-1.15, 1.15), aspect="equal")
    axes.axis("off")
