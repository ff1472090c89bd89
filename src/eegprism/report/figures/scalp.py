"""Electrodes on a head, seen from above with the nose up."""

from collections.abc import Collection
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Arc, Circle

from eegprism.electrodes.biosemi import sites_of
from eegprism.electrodes.scalp import has_position, positions_2d
from eegprism.records.results import ChannelResults
from eegprism.report.figures.style import BLUE, GREY, Captioned

Places = dict[str, np.ndarray]


def placed(names: Collection[str], cap: int | None) -> Places:
    """Where on the head each is drawn. Those without a position are left out."""
    sites = zip(names, sites_of(names, cap), strict=True)
    return {name: positions_2d([site])[0] for name, site in sites if has_position(site)}


def recommended(channels: ChannelResults, places: Places) -> Captioned:
    figure, kept = Figure(figsize=(3.2, 3.2)), np.isin(list(places), channels["recommended"])
    draw_head(figure.subplots(), places, [BLUE if keep else "#e5e7eb" for keep in kept], kept)
    return figure, "The recommended electrodes (filled), seen from above with the nose up."


def importance_and_stability(channels: ChannelResults, places: Places) -> Captioned:
    figure = Figure(figsize=(6.8, 4.0))
    ranks = (1, max(2, len(channels["ranking"])))
    views = (
        (channels["mean_rank"], "Importance: mean rank (1 is best)", "Blues_r", ranks),
        (channels["stability"], "Stability: share of folds that chose it", "Blues", (0, 1)),
    )
    for axes, (values, label, palette, limits) in zip(figure.subplots(1, 2), views, strict=True):
        scale = ScalarMappable(Normalize(*limits), palette)
        colours = scale.to_rgba(np.array([values[name] for name in places]))
        draw_head(axes, places, colours, colours[:, 0] < 0.4)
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


def draw_head(axes: Axes, places: Places, colours: Any, dark: np.ndarray) -> None:
    draw_outline(axes)
    radius, size = (0.115, 8) if len(places) <= 32 else (0.075, 5)
    if len(places) > 70:
        radius, size = 0.5 / len(places) ** 0.5, 35 / len(places) ** 0.5
    for (name, (x, y)), fill, is_dark in zip(places.items(), colours, dark, strict=True):
        axes.add_patch(Circle((x, y), radius, facecolor=fill, edgecolor=GREY, linewidth=0.5))
        ink = "white" if is_dark else "black"
        axes.text(x, y, name, ha="center", va="center", size=size, color=ink)
    axes.set(xlim=(-1.15, 1.15), ylim=(-1.15, 1.15), aspect="equal")
    axes.axis("off")
