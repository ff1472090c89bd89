"""Reading the folds' records, and choosing the figures that a run has."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure

from eegprism.core.files import read_json
from eegprism.core.specs import instantiate
from eegprism.records.configs import RecipeConfig
from eegprism.records.results import (
    Results,
)
from eegprism.render import Renderer
from eegprism.report.figures import differences as difference_figures
from eegprism.report.figures import model as model_figures
from eegprism.report.figures import networks as image_figures
from eegprism.report.figures import scalp as scalp_figures
from eegprism.report.figures import scores as score_figures
from eegprism.report.figures.input_views import view_of
from eegprism.runs.folder import RunFolder

_SECONDS_FOR_WHOLE_TRIALS = 4  # any would do, since such images have no time axis


def read_preview(run: RunFolder, fold: str) -> dict[str, np.ndarray] | None:
    path = run.root / "folds" / fold / "preview.npz"
    if not path.exists():
        return None
    with np.load(path, allow_pickle=False) as arrays:
        return dict(arrays)


def read_history(run: RunFolder, fold: str) -> list[dict[str, float]]:
    path = run.root / "folds" / fold / "done.json"
    return read_json(path)["history"] if path.exists() else []


def network_inputs(
    recipe: RecipeConfig, preview: image_figures.Preview, channels: Sequence[str] = ()
) -> image_figures.NetworkInputs:
    """``channels`` is for an older preview, which does not list its own."""
    names = preview["channels"].tolist() if "channels" in preview else list(channels)
    data, renderer = recipe["data"], None
    # A user's own class is not imported, so a report can be rebuilt without it.
    if names and data["renderer"]["class_path"].startswith("eegprism.render."):
        sfreq = data["preprocessing"]["sfreq"]
        samples = round(sfreq * (data["window"] or _SECONDS_FOR_WHOLE_TRIALS))
        renderer = instantiate(data["renderer"], Renderer).build(names, sfreq, samples)
    means, examples = (view_of(renderer, preview[kind], names) for kind in ("means", "examples"))
    is_scaled = renderer is not None and renderer.scaling != "none"
    return image_figures.NetworkInputs(preview["classes"].tolist(), means, examples, is_scaled)


def figures(run: RunFolder, results: Results) -> Iterator[tuple[str, Figure]]:
    if "methods" in results:
        yield "methods", score_figures.methods(results)
        yield "people", score_figures.people(results)
        yield "confusion", score_figures.confusion(results)
    if "channels" in results:
        yield "channel_curve", score_figures.channel_curve(results)
        if scalp_figures.placed(results):
            yield "electrodes", scalp_figures.recommended(results)
            yield "importance", scalp_figures.importance_and_stability(results)
    if "differences" in results:
        yield "spectra", difference_figures.spectra(results["differences"])
        yield (
            "effect_maps",
            difference_figures.effect_maps(results["differences"]),
        )
    if "reliance" in results:
        yield "reliance", model_figures.reliance(results["reliance"])
    if "reliability" in results:
        yield (
            "reliability",
            model_figures.reliability(results["reliability"], len(results["classes"])),
        )
    if "data_curves" in results:
        yield "data_curves", model_figures.data_curves(results["data_curves"])
    if "audit" in results:
        yield "audit", score_figures.audit(results)
    folds = {
        name: own["folds"] for name, own in results.get("methods", {}).items() if "folds" in own
    }
    found = {name: read_preview(run, own[0]) for name, own in folds.items()}
    previews: dict[str, image_figures.Preview] = {name: p for name, p in found.items() if p}
    if previews:
        recipes, channels = run.config()["recipes"], results["data"]["channels"]
        networks = {n: network_inputs(recipes[n], own, channels) for n, own in previews.items()}
        yield "inputs", image_figures.inputs(networks)
        yield "embeddings", image_figures.embeddings(previews)
    curves = {name: [read_history(run, fold) for fold in own] for name, own in folds.items()}
    if curves := {name: own for name, own in curves.items() if any(own)}:
        yield "learning", score_figures.learning_curves(curves)
