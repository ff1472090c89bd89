"""``eegprism apply``."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from eegprism.core.files import refuse_existing, write_csv
from eegprism.core.progress import log
from eegprism.options.keywords import keywords_from
from eegprism.readers import ReadOptions
from eegprism.runs.devices import choose_device
from eegprism.training.model import LABEL_OPTIONS, load_model


@keywords_from(ReadOptions, hidden=LABEL_OPTIONS)
def apply(
    checkpoint: str | Path,
    recording: Any,
    *,
    out: str | Path = "predictions.csv",
    calibration: Sequence[Any] = (),
    overwrite: bool = False,
    device: str | None = None,
    **reading: Any,
) -> pd.DataFrame:
    """Write and return a prediction for each window of a new recording.

    ``sfreq``, ``channel_names`` and ``unit`` describe a file that does not state them.

    Args:
        checkpoint: A ``.ckpt`` from ``fit``, ``evaluate`` or ``study``.
        recording: A path, or an MNE ``Raw``.
        calibration: For a calibrated model, other recordings of the same person.
        out: The CSV file to write.
        overwrite: Replace it if it exists.
        device: Where to render and run the network; a GPU if there is one.
    """
    refuse_existing(Path(out), overwrite)
    model = load_model(checkpoint).to(chosen := choose_device(device))
    predictions = model.predict(recording, calibration=calibration, **reading)
    log.info("Device: %s", chosen)
    write_csv(Path(out), predictions)
    return predictions
