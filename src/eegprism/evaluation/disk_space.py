"""The room that a run takes on disk: checked before it trains, and given back when it ends."""

import shutil
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import torch

from eegprism.core import cache
from eegprism.core.errors import InputError
from eegprism.data.pipeline import features_path
from eegprism.runs.devices import choose_device, quiet_lightning
from eegprism.training.experiment import Experiment

_LARGEST_KEPT = 2**28  # bytes of one recipe's features that may outlast a run
_BYTES_PER_VALUE = 4
_REMEDY = (
    "Free some, or choose another disk with --out or EEGPRISM_CACHE. --lean and a longer --hop "
    "need less, and `eegprism cache --clear` removes prepared data."
)


def check_space(experiments: Sequence[Experiment], out: Path) -> None:
    """Counts the features and the embeddings, which take nearly all of it."""
    files = {path: size for each in experiments for path, size in _features(each).items()}
    features = sum(size for path, size in files.items() if not path.exists())
    cache.make_room(features)
    embeddings = sum(_embeddings(each, out) for each in experiments)
    places = [(_existing(cache.cache_root()), features), (_existing(out.resolve()), embeddings)]
    by_disk: Counter[int] = Counter()
    for place, size in places:
        by_disk[place.stat().st_dev] += size
    for place, _ in places:
        if (needed := by_disk[place.stat().st_dev]) > (free := shutil.disk_usage(place).free):
            raise InputError(
                f"This run needs about {needed / 1e6:,.0f} MB on the disk of {place}, which has "
                f"{free / 1e6:,.0f} MB free. {_REMEDY}"
            )


def drop_large_features(experiments: Sequence[Experiment]) -> None:
    """Only the folds share them, and the run folder now holds what those made of them."""
    for experiment in experiments:
        large = [path for path, size in _features(experiment).items() if size > _LARGEST_KEPT]
        if large:
            cache.remove(experiment.windows.store.folder, large)


def _features(experiment: Experiment) -> dict[Path, int]:
    windows, renderer = experiment.windows, experiment.renderer
    if not (experiment.recipe.config["data"]["keep_features"] or renderer.smooths_trials):
        return {}
    # A cluster's nodes may have a device that this machine lacks.
    device_type = "cuda"
    with suppress(InputError):
        device_type = choose_device(experiment.device).type
    size = _BYTES_PER_VALUE * len(windows) * renderer.feature_count
    return {features_path(windows, renderer, device_type): size}


def _embeddings(experiment: Experiment, out: Path) -> int:
    if experiment.is_lean or not experiment.recipe.has_network:
        return 0
    folds = out / "folds" / experiment.name
    splits = [split for split in experiment.splits if not (folds / split.name).exists()]
    renderer, width = experiment.renderer, 0
    # A user's network may embed only once it is trained. If it is broken, its job will say so.
    with suppress(Exception), quiet_lightning(), torch.no_grad():
        network = experiment.recipe.network().build_for(renderer, len(experiment.windows.classes))
        width = network.eval().embed(torch.zeros(1, *renderer.image_shape)).numel()
    return _BYTES_PER_VALUE * width * sum(len(split.fitted) + len(split.test) for split in splits)


def _existing(path: Path) -> Path:
    return next(place for place in (path, *path.parents) if place.exists())
