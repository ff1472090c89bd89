"""Recipes for files of band features, which stand in for what a renderer would have measured."""

from dataclasses import asdict

from eegprism import render
from eegprism.core.errors import InputError
from eegprism.data.windows import Windows
from eegprism.training.recipe import Recipe

FEATURE_RECIPES = ("de_svm", "dgcnn")  # a study of features adds them, and the first is its default

_THAT_CAN = "de_svm, dgcnn, rpsd_cnn, wavelet_map_cnn, band_shape_lr and bandpower_svm"
_MOST_BANDS = 12  # more make a fine spectrum, for which a file's few bands cannot stand in


def on_features(recipe: Recipe, windows: Windows) -> Recipe:
    """The recipe as it runs on these windows of features, so that its record says what ran."""
    renderer = _counterpart(recipe.datamodule().renderer)
    if renderer is None:
        raise InputError(
            f"{recipe.name} needs signals, and {windows.store.name} holds band features. "
            f"These recipes take features: {_THAT_CAN}."
        )
    data = recipe.config["data"] | {
        "renderer": renderer.spec(),
        "preprocessing": asdict(windows.preprocessing),
        "window": windows.window,
        "hop": windows.hop,
    }
    return Recipe(recipe.name, {**recipe.config, "data": data})


def _counterpart(given: render.Renderer) -> render.Renderer | None:
    """By the exact class, since a user's subclass may measure something else."""
    if given.takes_features:
        return given
    if type(given) is render.DifferentialEntropy and not given.smooth:
        return render.BandFeatures()
    if type(given) is render.BandPower and len(given.bands) <= _MOST_BANDS:
        return render.BandFeatures(given.separate_level)
    if type(given) is render.RpsdMap and given.levels is None:
        return render.BandFeatureMap(given.size or given.side)
    if type(given) is render.WaveletMap:
        return render.BandFeatureMap(given.side, "idw")
    return None
