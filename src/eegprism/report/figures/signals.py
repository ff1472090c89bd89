"""Figures of EEG as it was read: traces, spectra, markers and electrodes."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from eegprism.readers.preview import Example, Preview
from eegprism.report.figures.scalp import Places, draw_head
from eegprism.report.figures.style import BLUE, COLOURS, GREY, ORANGE, short

_WIDTH = 9.5  # inches
_MOST_NAMED_CHANNELS = 2 * len(COLOURS)
_MOST_MARKER_NAMES = 12
_GAP_COLOUR = "#fecaca"


def traces(example: Example) -> Figure:
    """Every channel on one scale, each less its median, so that a flat or loud one stands out."""
    recording = example.recording
    count, samples = recording.signal.shape
    centred = np.ma.masked_invalid(recording.signal)
    centred = (centred - np.ma.median(centred, axis=1, keepdims=True)).filled(np.nan)
    sizes = np.ma.masked_invalid(centred).std(axis=1).filled(0)
    spacing = float(f"{6 * np.median(sizes[sizes > 0]):.1g}") if sizes.any() else 1.0
    figure = Figure(figsize=(_WIDTH, min(1.3 + 0.24 * count, 60)))
    axes, times = figure.subplots(), example.start + np.arange(samples) / recording.sfreq
    rows = np.arange(count)
    heights = rows[:, None] - (centred / spacing).clip(-2, 2)
    axes.plot(times, heights.T, color="#1f2937", linewidth=0.5)
    missing = np.isnan(recording.signal).all(axis=0)
    axes.fill_between(times, -1, count, where=missing.tolist(), color=_GAP_COLOUR)
    for marker in recording.markers[:_MOST_MARKER_NAMES]:
        onset = example.start + marker.onset
        axes.axvline(onset, color=ORANGE, linewidth=0.8)
        axes.text(onset, -1, f" {short(marker.name)}", color=ORANGE, size=8, va="top", clip_on=True)
    axes.set_yticks(rows, [short(name) for name in recording.channels], size=8)
    axes.set(ylim=(count, -1), xlim=(example.start, example.start + recording.seconds))
    axes.set_xlabel(f"Seconds. Channels are {spacing:g} µV apart.", loc="left")
    return figure


def spectra(preview: Preview) -> Figure:
    figure = Figure(figsize=(6.4, 4.0))
    axes, is_named = figure.subplots(), len(preview.spectra) <= _MOST_NAMED_CHANNELS
    for index, (name, (frequencies, decibels)) in enumerate(preview.mean_spectra().items()):
        if is_named:
            style = "-" if index < len(COLOURS) else "--"
            colour = COLOURS[index % len(COLOURS)]
            axes.plot(frequencies, decibels, style, color=colour, linewidth=1, label=short(name))
        else:
            axes.plot(frequencies, decibels, color=BLUE, linewidth=0.6, alpha=0.5)
    axes.axvspan(8, 13, color="#f3f4f6", zorder=0)
    axes.set(
        xlabel="Hz. The shaded band is alpha.", ylabel="dB relative to 1 µV²/Hz", xlim=(0, None)
    )
    if is_named:
        figure.legend(loc="outside right upper", fontsize=8)
    return figure


def timeline(preview: Preview) -> Figure:
    """A row per file: its trials as bars, its markers as ticks, and its gaps."""
    rows = list(preview.timelines.values())
    names = list(dict.fromkeys(name for row in rows for name in row.names()))
    colours = dict(zip(names, COLOURS, strict=False))
    figure = Figure(figsize=(_WIDTH, 1.5 + 0.35 * len(rows)))
    axes = figure.subplots()
    for index, row in enumerate(rows):
        spans = [(trial.onset, trial.duration) for trial in row.trials]
        fills = [colours.get(trial.name, "#9ca3af") for trial in row.trials]
        axes.broken_barh(spans, (index - 0.1, 0.45), facecolors=fills, edgecolor="white", alpha=0.6)
        axes.broken_barh(row.gaps, (index - 0.1, 0.45), color="red", linewidth=0.8)
        ticks = [colours.get(marker.name, GREY) for marker in row.markers]
        axes.vlines([each.onset for each in row.markers], index - 0.4, index - 0.1, colors=ticks)
    axes.set_yticks(range(len(rows)), [short(row.name) for row in rows], size=8)
    axes.set(ylim=(len(rows) - 0.5, -0.5))
    axes.set_xlabel("Seconds", loc="left")
    key = {short(name): colour for name, colour in colours.items()}
    if len(names) > len(colours):
        key[f"{len(names) - len(colours)} others"] = GREY
    if any(row.gaps for row in rows):
        key["(gap)"] = "red"
    if key:
        handles = [Line2D([], [], color=colour, linewidth=4) for colour in key.values()]
        figure.legend(handles, list(key), loc="outside upper left", ncols=5, fontsize=8)
    return figure


def electrodes(places: Places) -> Figure:
    figure = Figure(figsize=(4.0, 4.0))
    draw_head(figure.subplots(), places, [BLUE] * len(places), np.ones(len(places), dtype=bool))
    return figure
