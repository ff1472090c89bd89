"""``eegprism export``."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from eegprism.core.errors import InputError
from eegprism.core.files import refuse_existing
from eegprism.core.progress import log
from eegprism.data.leaks import check_calibration
from eegprism.data.pipeline import ImagePipeline
from eegprism.data.store import prepare
from eegprism.data.windows import Windows
from eegprism.options.commands import ExportOptions
from eegprism.options.declaring import keywords_from, values_of
from eegprism.options.shared import DataPath, ReaderOptions
from eegprism.readers import ReadOptions, Source, open_source
from eegprism.readers.signals.eeg_channels import channels_to_ask_for
from eegprism.runs.devices import choose_device
from eegprism.training.model import load_model


@keywords_from(ExportOptions)
def export(checkpoint: str | Path, path: DataPath, **keywords: Any) -> Path:
    """Write the embedding of every window, with its role for this checkpoint.

    The data is read as it was in training, unless ``label``, ``threshold`` and so on are given.
    """
    options = ExportOptions(checkpoint, path, **keywords)
    refuse_existing(out := Path(options.out), options.overwrite)
    model = load_model(options.checkpoint).to(device := choose_device(options.device))
    inputs, reading = model.inputs, ReadOptions(**model.inputs.labelling)
    if isinstance(options.path, Source) and reading.label and not reading.ratings:
        reading = reading.without_labelling()  # it has no columns
    given = {name: keywords[name] for name in values_of(options, ReaderOptions) if name in keywords}
    channels = reading.channels or channels_to_ask_for(inputs.channels)
    is_inherited = not {"classes", "events", "end_events", "features"} & given.keys()
    reading = replace(reading, channels=channels, is_inherited=is_inherited, **given)
    store = prepare(open_source(options.path, reading), reading, inputs.preprocessing)
    windows = Windows(store, inputs.preprocessing, inputs.window, inputs.hop, inputs.channels)
    if inputs.bands and store.bands and tuple(store.bands) != inputs.bands:
        raise InputError(
            f"The model takes the bands {', '.join(inputs.bands)}, and {store.name} has "
            f"{', '.join(store.bands)}. Name or choose them with --bands."
        )
    for notice in windows.notices:
        log.warning(notice)
    if inputs.calibrate:
        check_calibration(windows)
    pipeline = ImagePipeline(windows, model.renderer, calibrate=inputs.calibrate)
    model.run(pipeline, np.arange(len(windows)))[0].write(out)
    log.info("Device: %s", device)
    return out
