"""One module per public data set, recognised by the names of its files.

Each has ``KIND``; ``find(files)``, which picks its files from a folder's; and
``open_files(found, copy)``, which makes a ``Source`` of them without loading signals.
"""

from dataclasses import replace
from importlib import import_module
from pathlib import Path

from eegprism.core.errors import InputError
from eegprism.readers.datasets.layout import Download
from eegprism.readers.notices import some_of
from eegprism.readers.trial import ReadOptions, Source

_MODULES = "amigos bids deap dreamer eav faced gameemo mahnob seed seed_iv seed_v seed_vii"
DATASETS = tuple(import_module(f"{__name__}.{name}") for name in _MODULES.split())
WITH_FEATURES = ("SEED", "SEED-IV", "SEED-V", "FACED")


def open_dataset(files: list[Path], name: str, options: ReadOptions) -> Source | None:
    """The data set among a folder's files, if there is one."""
    found = {dataset: paths for dataset in DATASETS if (paths := dataset.find(files))}
    if len(found) > 1:
        places = (f"{dataset.KIND} in {paths[0].parent}" for dataset, paths in found.items())
        raise InputError(f"{name} holds several data sets: {some_of(places)}. Give one of them.")
    for dataset, paths in found.items():
        source: Source = dataset.open_files(paths, Download(dataset.KIND, name, options))
        return replace(source, readers=(*source.readers, dataset.__name__))
    return None
