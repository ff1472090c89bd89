"""How the classes differ: their spectra, and a head map per band."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from eegprism.electrodes.scalp import has_position, positions_2d
from eegprism.records.findings import Differences
from eegprism.report.figures.scalp import draw_outline
from eegprism.report.figures.style import COLOURS, GREY, short
from eegprism.report.text.findings import measure

FEWEST_TO_INTERPOLATE = 12

_STYLES = ("-", "--", "-.", ":")


def spectra(differences: Differences) -> Figure:
    regions, hertz = differences["spectra"], differences["frequencies"]
    figure = Figure(figsize=(max(4.0, 0.6 + 2.3 * len(regions)), 4.6))
    panels = figure.subplots(2, len(regions), sharex=True, sharey="row", squeeze=False)
    lines = {}
    for (above, below), (region, classes) in zip(panels.T, regions.items(), strict=True):
        for index, (label, own) in enumerate(classes.items()):
            style = {"color": COLOURS[index % len(COLOURS)], "ls": _STYLES[index % len(_STYLES)]}
            (lines[label],) = above.plot(hertz, own["power"], lw=1.3, **style)
            deviation, margin = np.array(own["deviation"]), np.array(own["margin"])
            below.plot(hertz, deviation, lw=1.3, **style)
            limits = (deviation - margin, deviation + margin)
            below.fill_between(hertz, *limits, color=style["color"], alpha=0.15, lw=0)
        below.axhline(0, color=GREY, lw=0.6)
        above.set_title(region.capitalize())
        below.set_xlabel("Hz")
        below.set_xticks(sorted({edge for band in differences["bands"].values() for edge in band}))
        for axes in (above, below):
            axes.grid(axis="x", color="#e5e7eb")
            axes.tick_params(labelsize=8)
    panels[0, 0].set_ylabel("Power (dB re 1 µV²/Hz)", size=9)
    panels[1, 0].set_ylabel("From the classes' mean (dB)", size=9)
    figure.legend(lines.values(), map(short, lines), loc="outside upper center", ncols=5)
    return figure


def effect_maps(differences: Differences) -> Figure:
    """A row per class and a head per band. Channels without a position give a grid instead."""
    table, bands = pd.DataFrame(differences["effects"]), differences["bands"]
    table["marked"] = table["p_value"] < differences["level"]
    is_on_heads = suits_heads(list(table["channel"]))
    if is_on_heads:
        table = table[table["channel"].map(has_position)]
    reach = max(1.0, table["d"].abs().max())
    scale = ScalarMappable(Normalize(-reach, reach), "RdBu_r")
    contrasts = table.groupby("label", sort=False)
    height = 1.75 if is_on_heads else 0.9 + 0.17 * table["channel"].nunique()
    figure = Figure(figsize=(max(4.0, 1.5 * len(bands)), 0.7 + height * len(contrasts)))
    grid = figure.add_gridspec(
        len(contrasts) + 1, 1, height_ratios=[height] * len(contrasts) + [0.6]
    )
    *rows, legend = (figure.add_subfigure(grid[place]) for place in range(len(contrasts) + 1))
    for row, (label, own) in zip(rows, contrasts, strict=True):
        row.suptitle(contrast_name(str(label), differences["classes"]), size=10)
        if not is_on_heads:
            _draw_grid(row.subplots(), own, scale)
            continue
        for axes, (band, (low, high)) in zip(
            row.subplots(1, len(bands), squeeze=False)[0], bands.items(), strict=True
        ):
            _draw_map(axes, own[own["band"] == band], scale)
            axes.set_title(f"{band}, {low:g}–{high:g} Hz", size=9, pad=2)
    bar = legend.subplots(1, 3, width_ratios=[1, 2, 1])
    bar[0].remove()
    bar[2].remove()
    label = f"Cohen's {measure(differences)} of log power"
    ticks = MaxNLocator(4, symmetric=True)
    legend.colorbar(scale, cax=bar[1], orientation="horizontal", label=label, ticks=ticks)
    return figure


def suits_heads(channels: Sequence[str]) -> bool:
    return 2 * sum(map(has_position, channels)) > len(channels)


def contrast_name(label: str, classes: Sequence[str]) -> str:
    others = [name for name in classes if name != label]
    return f"{short(label)} minus {short(others[0]) if len(others) == 1 else 'the other classes'}"


def _draw_map(axes: Axes, own: pd.DataFrame, scale: ScalarMappable) -> None:
    places, marked = positions_2d(list(own["channel"])), own["marked"].to_numpy()
    if len(own) < FEWEST_TO_INTERPOLATE:
        colours = scale.to_rgba(own["d"].to_numpy())
        axes.scatter(places[:, 0], places[:, 1], 230, colours, linewidths=0.4, edgecolors="black")
        axes.plot(*places[marked].T, "o", mfc="none", mec="black", ms=20, mew=1.5)
        for name, (x, y), fill in zip(own["channel"], places, colours, strict=True):
            colour = "white" if fill[:3].mean() < 0.5 else "black"
            axes.text(x, y, name, size=6, ha="center", va="center", color=colour)
    else:
        from mne.viz import plot_topomap

        # Two names for one place, as CB1 and POO7 are, cannot be triangulated.
        distinct = np.unique(places.round(6), axis=0, return_index=True)[1]
        image, _ = plot_topomap(
            own["d"].to_numpy()[distinct],
            places[distinct],
            axes=axes,
            cmap=scale.cmap,
            cnorm=scale.norm,
            sphere=1.0,
            outlines=None,
            sensors=False,
            contours=0,
            extrapolate="local",
            image_interp="linear",
            show=False,
        )
        reach = max(1.0, np.linalg.norm(places, axis=1).max())
        image.set_clip_path(Circle((0, 0), reach, transform=axes.transData))
        axes.plot(*places[~marked].T, ".", color=GREY, ms=2)
        size = 4.5 if len(own) <= 32 else 3
        axes.plot(*places[marked].T, "o", mfc="white", mec="black", ms=size, mew=0.8)
    draw_outline(axes)
    limit = 1.15 if len(own) >= FEWEST_TO_INTERPOLATE else 1.3  # with room for the rings
    axes.set(xlim=(-limit, limit), ylim=(-limit, limit), aspect="equal")
    axes.axis("off")


def _draw_grid(axes: Axes, own: pd.DataFrame, scale: ScalarMappable) -> None:
    channels, bands = (list(dict.fromkeys(own[name])) for name in ("channel", "band"))
    sizes, marked = (own[name].to_numpy().reshape(len(channels), -1) for name in ("d", "marked"))
    axes.imshow(scale.to_rgba(sizes), aspect="auto", interpolation="none")
    axes.plot(*np.nonzero(marked)[::-1], "o", mfc="white", mec="black", ms=4.5)
    axes.set_xticks(range(len(bands)), bands)
    axes.set_yticks(range(len(channels)), map(short, channels), size=8)
