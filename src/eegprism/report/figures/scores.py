"""Figures of scores."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from eegprism.records.results import (
    MethodResult,
    Results,
)
from eegprism.report.figures.style import BLUE, GREY, ORANGE, short


def methods(results: Results) -> Figure:
    figure, axes, ranked = _by_method(results)
    for place, own in enumerate(ranked):
        if own is not results["methods"].get("majority"):
            axes.plot(own["ci95"], [place, place], color=BLUE, linewidth=2)
        axes.plot(own["balanced_accuracy"], place, "o", color=BLUE)
    axes.set_xlabel("Balanced accuracy, with its 95% interval")
    return figure


def people(results: Results) -> Figure:
    figure, axes, ranked = _by_method(results)
    for place, own in enumerate(ranked):
        scores = [person["balanced_accuracy"] for person in own["per_person"].values()]
        jitter = np.linspace(-0.25, 0.25, len(scores))
        axes.plot(scores, place + jitter, "o", color=BLUE, alpha=0.55, markersize=4)
    axes.set_xlabel("Balanced accuracy of each person")
    return figure


def confusion(results: Results) -> Figure:
    figure, panels = small_multiples(len(results["methods"]), 2.3, 2.2)
    classes = [short(name)[:12] for name in results["classes"]]
    for axes, (name, own) in zip(panels, results["methods"].items(), strict=False):
        counts = np.array(own["confusion_matrix"])
        shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
        axes.pcolormesh(shares, cmap="Blues", vmin=0, vmax=1)
        for (row, column), count in np.ndenumerate(
            counts if len(classes) <= 6 else np.empty((0, 0))
        ):
            colour = "white" if shares[row, column] > 0.6 else "black"
            axes.text(
                column + 0.5, row + 0.5, str(count), ha="center", va="center", color=colour, size=8
            )
        places = np.arange(len(classes)) + 0.5
        axes.set_xticks(places, classes, rotation=30, ha="right", size=8)
        axes.set_yticks(places, classes, size=8)
        axes.set(title=short(name), ylim=(len(classes), 0))
    return figure


def channel_curve(results: Results) -> Figure:
    channels, figure = results["channels"], Figure(figsize=(6.4, 3.4))
    axes, curve = figure.subplots(), channels["curve"]
    sizes = [point["k"] for point in curve]
    axes.fill_between(
        sizes, *np.transpose([p["ci95"] for p in curve]), color=BLUE, alpha=0.15, lw=0
    )
    axes.plot(
        sizes, [p["balanced_accuracy"] for p in curve], "o-", color=BLUE, ms=4, label="chosen"
    )
    axes.plot(sizes, [p["random"] for p in curve], "s--", color=ORANGE, ms=3, label="random")
    axes.axhline(curve[-1]["balanced_accuracy"], color="black", lw=0.8, label="all")
    if channels.get("judged_by") == "model":
        size = channels["versus_random"]["k"]
        scores = [channels["recommended_score"], channels["all_channels"]]
        heights = [score["balanced_accuracy"] for score in scores]
        axes.plot([size, sizes[-1]], heights, "*", color="black", ms=10, label="the model")
    axes.axhline(channels["chance"], color=GREY, linestyle=":", label="chance")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="Electrodes", ylabel="Balanced accuracy")
    figure.legend(loc="outside upper center", ncols=5)
    return figure


def audit(results: Results) -> Figure:
    figure, scores = Figure(figsize=(6.4, 2.8)), results["audit"]
    axes = figure.subplots()
    ways = (
        ([scores["held_out"], scores["held_out_random_labels"]], "held out", BLUE, ""),
        (
            [scores["shuffled_windows"], scores["shuffled_windows_random_labels"]],
            "shuffled (leaky)",
            ORANGE,
            "//",
        ),
    )
    for shift, (heights, label, colour, hatch) in zip((-0.2, 0.2), ways, strict=True):
        style = {"color": colour, "hatch": hatch, "edgecolor": "white", "label": label}
        axes.bar_label(axes.bar(np.arange(2) + shift, heights, 0.38, **style), fmt="%.2f")  # type: ignore[arg-type]
    axes.axhline(scores["chance"], color=GREY, linestyle=":", label="chance")
    axes.set_xticks([0, 1], ["True labels", "Random labels"])
    axes.set(ylim=(0, 1.1), ylabel="Balanced accuracy")
    figure.legend(loc="outside upper center", ncols=3)
    return figure


def learning_curves(histories: dict[str, list[list[dict[str, float]]]]) -> Figure:
    figure, panels = small_multiples(len(histories), 2.3, 2.0)
    lines = {}
    for axes, (name, folds) in zip(panels, histories.items(), strict=False):
        for history in folds[:12]:
            for key, label, style in (
                ("train_loss", "training", "-"),
                ("val_loss", "validation", "--"),
            ):
                points = [(epoch["epoch"], epoch[key]) for epoch in history if key in epoch]
                if points:
                    colour = BLUE if key == "train_loss" else ORANGE
                    marker = "." if len(points) == 1 else ""
                    line = axes.plot(*zip(*points, strict=True), marker + style, color=colour, lw=1)
                    lines[label] = line[0]
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
        axes.set(title=short(name), xlabel="Epoch")
    panels[0].set_ylabel("Loss")
    figure.legend(list(lines.values()), list(lines), loc="outside upper center", ncols=2)
    return figure


def small_multiples(count: int, width: float, height: float) -> tuple[Figure, list[Axes]]:
    columns = min(count, 3)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(max(columns * width, 3.2), rows * height + 0.3))
    return figure, [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def _by_method(results: Results) -> tuple[Figure, Axes, list[MethodResult]]:
    ranked = dict(sorted(results["methods"].items(), key=lambda item: item[1]["balanced_accuracy"]))
    figure = Figure(figsize=(6.4, 0.9 + 0.32 * len(ranked)))
    axes = figure.subplots()
    for place, own in enumerate(ranked.values()):
        axes.vlines(own["chance"], place - 0.5, place + 0.5, color=GREY, linestyle=":")
    axes.set_yticks(range(len(ranked)), [short(name) for name in ranked])
    axes.set_ylim(-0.6, len(ranked) - 0.4)
    return figure, axes, list(ranked.values())
