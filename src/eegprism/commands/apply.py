"""``eegprism apply``."""

from pathlib import Path

import pandas as pd

from eegprism.core.files import refuse_existing, write_csv
from eegprism.core.progress import log
from eegprism.options.commands import ApplyOptions
from eegprism.options.declaring import takes, values_of
from eegprism.options.shared import FileOptions
from eegprism.runs.devices import choose_device
from eegprism.training.model import load_model


@takes(ApplyOptions)
def apply(options: ApplyOptions) -> pd.DataFrame:
    """Write and return a prediction for each window of a new recording."""
    refuse_existing(out := Path(options.out), options.overwrite)
    model = load_model(options.checkpoint).to(device := choose_device(options.device))
    reading = values_of(options, FileOptions)
    predictions = model.predict(
        options.recording, calibration=options.calibration, quality=True, **reading
    )
    if "quality" in predictions:
        marked = predictions["quality"][predictions["quality"] != "ok"].value_counts()
        if len(marked):
            counts = ", ".join(f"{count} as {mark}" for mark, count in marked.items())
            log.warning("Of %d windows, the column quality marks %s.", len(predictions), counts)
    log.info("Device: %s", device)
    write_csv(out, predictions)
    return predictions
