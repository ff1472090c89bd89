"""Data that several benchmarks use."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from eegprism.evaluation.plan import Plan
from eegprism.options.shared import DataPath, Options
from eegprism.render.rpsd_map import SEED_GRID
from eegprism.training.experiment import Experiment
from eegprism.training.recipe import load_recipe

_DEAP = (
    "Fp1 AF3 F3 F7 FC5 FC1 C3 T7 CP5 CP1 P3 P7 PO3 O1 Oz Pz "
    "Fp2 AF4 Fz F4 F8 FC6 FC2 Cz C4 T8 CP6 CP2 P4 P8 PO4 O2"
)
CHANNELS_32 = tuple(_DEAP.split())
CHANNELS_62 = tuple(name for name in SEED_GRID if name != ".")
LAPTOP_RECIPES = (
    *("prism", "spectrogram_cnn_lstm", "spectrogram_lstm", "gasf_cnn_lstm", "gasf_lstm"),
    *("rpsd_cnn", "raw_eegnet", "stft_ace_eegnet", "autoencoder_svm", "wavelet_map_cnn"),
)


@contextmanager
def scratch() -> Iterator[Path]:
    """A temporary folder that also holds the cache, so that the user's own stays as it is."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ["EEGPRISM_CACHE"] = str(Path(folder) / "cache")
        yield Path(folder)


def experiment(data: DataPath, recipe: str, changes: dict | None = None) -> Experiment:
    return Plan(data, Options()).experiment(load_recipe(recipe, changes))
