"""``eegprism export`` and ``eegprism apply``: using a checkpoint by itself."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegprism.data.feed import Feed
from eegprism.data.leaks import check_calibration
from eegprism.data.store import prepare
from eegprism.data.windows import Windows
from eegprism.embeddings.model import embed_rows, load_model
from eegprism.files import refuse_existing, write_csv
from eegprism.progress import log
from eegprism.readers import ReadOptions, Source, open_source


def export(
    checkpoint: str | Path,
    path: str | Path | Source,
    *,
    out: str | Path = "embeddings.parquet",
    overwrite: bool = False,
    **reading: Any,
) -> Path:
    """Write the embedding of every window, with its role for this checkpoint.

    The data is read as it was in training, unless ``label``, ``threshold`` and so on say otherwise.
    """
    refuse_existing(Path(out), overwrite)
    model = load_model(checkpoint)
    intake, options = model.intake, ReadOptions(**model.intake.labelling | reading)
    store = prepare(open_source(path, options), options, intake.preprocessing)
    windows = Windows(store, intake.preprocessing, intake.window, intake.hop, intake.channels)
    for notice in windows.notices:
        log.warning(notice)
    if intake.calibrate:
        check_calibration(windows)
    feed = Feed(windows, model.renderer, calibrate=intake.calibrate)
    embed_rows(model, feed, np.arange(len(windows))).write(Path(out))
    return Path(out)


def apply(
    checkpoint: str | Path,
    recording: Any,
    *,
    out: str | Path = "predictions.csv",
    calibration: Sequence[Any] = (),
    overwrite: bool = False,
    **reading: Any,
) -> pd.DataFrame:
    """Write and return a prediction for each window of a new recording."""
    refuse_existing(Path(out), overwrite)
    predictions = load_model(checkpoint).predict(recording, calibration=calibration, **reading)
    write_csv(Path(out), predictions)
    return predictions
