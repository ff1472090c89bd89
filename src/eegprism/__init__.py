"""Emotion recognition from EEG images, with channel reduction and scores that do not leak."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # for editors, type checkers and the manual
    from eegprism.commands.apply import apply as apply
    from eegprism.commands.audit import audit as audit
    from eegprism.commands.boost import boost as boost
    from eegprism.commands.evaluate import evaluate as evaluate
    from eegprism.commands.export import export as export
    from eegprism.commands.inspect import inspect as inspect
    from eegprism.commands.manifest import draft_manifest as draft_manifest
    from eegprism.commands.onnx import export_onnx as export_onnx
    from eegprism.commands.report import write_report as write_report
    from eegprism.commands.reproduce import reproduce as reproduce
    from eegprism.commands.select import select as select
    from eegprism.commands.simulate import simulate as simulate
    from eegprism.commands.study import study as study
    from eegprism.core.errors import InputError as InputError
    from eegprism.core.errors import RunError as RunError
    from eegprism.data.augmentation import Augmentation as Augmentation
    from eegprism.data.datamodule import EEGDataModule as EEGDataModule
    from eegprism.data.preprocessing import Preprocessing as Preprocessing
    from eegprism.readers import from_arrays as from_arrays
    from eegprism.readers import from_mne as from_mne
    from eegprism.report.figures.inputs import plot_input as plot_input
    from eegprism.simulation.simulator import Simulation as Simulation
    from eegprism.training.callbacks import ExportEmbeddings as ExportEmbeddings
    from eegprism.training.model import Model as Model
    from eegprism.training.model import load_model as load_model

__version__ = "0.2.0"

# Imported on first use, so that `eegprism --help` does not wait for torch.
_HOMES = {
    "Augmentation": "data.augmentation",
    "EEGDataModule": "data.datamodule",
    "ExportEmbeddings": "training.callbacks",
    "InputError": "core.errors",
    "Model": "training.model",
    "Preprocessing": "data.preprocessing",
    "RunError": "core.errors",
    "Simulation": "simulation.simulator",
    "apply": "commands.apply",
    "audit": "commands.audit",
    "boost": "commands.boost",
    "draft_manifest": "commands.manifest",
    "evaluate": "commands.evaluate",
    "export": "commands.export",
    "export_onnx": "commands.onnx",
    "from_arrays": "readers",
    "from_mne": "readers",
    "inspect": "commands.inspect",
    "load_model": "training.model",
    "plot_input": "report.figures.inputs",
    "reproduce": "commands.reproduce",
    "select": "commands.select",
    "simulate": "commands.simulate",
    "study": "commands.study",
    "write_report": "commands.report",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name in ("models", "render"):
        return importlib.import_module(f"eegprism.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'eegprism' has no attribute {name!r}")
    return getattr(importlib.import_module(f"eegprism.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*_HOMES, "__version__"]
