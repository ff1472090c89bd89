"""``eegprism simulate``."""

from dataclasses import asdict
from itertools import groupby
from pathlib import Path
from typing import Any

import edfio
import numpy as np
import pandas as pd

from eegprism.core.errors import InputError
from eegprism.core.files import atomic, write_csv, write_json
from eegprism.core.progress import track
from eegprism.options.commands import SimulateOptions
from eegprism.options.declaring import keywords_from
from eegprism.options.simulation import SimulationOptions
from eegprism.readers.trial import Trial
from eegprism.simulation.simulator import Simulation
from eegprism.stats.grouping import TRIAL_COLUMNS


@keywords_from(SimulateOptions, SimulationOptions)
def simulate(folder: str | Path, *, overwrite: bool = False, **settings: Any) -> Path:
    """Write a ``Simulation`` as EDF files and a manifest, with its truth in simulation.json."""
    folder, simulation = Path(folder), Simulation(**settings)
    manifest, truth = folder / "manifest.csv", folder / "simulation.json"
    if simulation.seconds % 1 or simulation.sfreq % 1:
        raise InputError("EDF files hold whole seconds at a whole rate. Round seconds and sfreq.")
    if folder.is_file() or (any(folder.glob("[!.]*")) and not (overwrite and truth.exists())):
        raise InputError(
            f"{folder} is not an empty folder. Choose another, or add --overwrite to replace a "
            "simulated study."
        )
    manifest.unlink(missing_ok=True)  # written last, so that a part is never read as the whole
    write_json(truth, asdict(simulation))
    source, rows = simulation.source(), []
    trials = track(source.trials(), "Simulating", source.trial_count)
    for name, in_file in groupby(trials, _file_name):
        together = list(in_file)
        _write_edf(folder / name, together)
        rows += [{"file": name, **_manifest_row(trial)} for trial in together]
    write_csv(manifest, pd.DataFrame(rows).dropna(axis="columns", how="all"))
    return manifest


def _file_name(trial: Trial) -> str:
    return f"{trial.file or '_'.join([trial.subject, trial.session, trial.trial])}.edf"


def _write_edf(path: Path, trials: list[Trial]) -> None:
    first = trials[0].recording
    joined = np.hstack([trial.recording.signal for trial in trials]).astype(float)
    signals = [
        edfio.EdfSignal(values, first.sfreq, label=label, physical_dimension="uV")
        for label, values in zip(first.channels, joined, strict=True)
    ]
    with atomic(path) as partial:
        edfio.Edf(signals).write(partial)


def _manifest_row(trial: Trial) -> dict[str, object]:
    row: dict[str, object] = {name: getattr(trial, name) for name in (*TRIAL_COLUMNS, "label")}
    if trial.file:
        row |= {"start": trial.start, "stop": trial.start + trial.recording.seconds}
    return row | {"stimulus": trial.context.stimulus or None, "order": trial.context.order}
