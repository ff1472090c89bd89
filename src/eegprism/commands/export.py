"""``eegprism export``."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from eegprism.core.files import refuse_existing
from eegprism.core.progress import log
from eegprism.data.leaks import check_calibration
from eegprism.data.pipeline import ImagePipeline
from eegprism.data.store import prepare
from eegprism.data.windows import Windows
from eegprism.options.keywords import keywords_from
from eegprism.readers import ReadOptions, Source, open_source
from eegprism.readers.signals.eeg_channels import channels_to_ask_for
from eegprism.readers.trial import INTERNAL_OPTIONS
from eegprism.runs.devices import choose_device
from eegprism.training.model import load_model


@keywords_from(ReadOptions, hidden=INTERNAL_OPTIONS)
def export(
    checkpoint: str | Path,
    path: str | Path | Source,
    *,
    out: str | Path = "embeddings.parquet",
    overwrite: bool = False,
    device: str | None = None,
    **reading: Any,
) -> Path:
    """Write the embedding of every window, with its role for this checkpoint.

    The data is read as it was in training, unless ``label``, ``threshold`` and so on say otherwise.

    Args:
        checkpoint: A ``.ckpt`` from ``fit``, ``evaluate`` or ``study``.
        path: A data set's folder, a manifest, or data from ``from_arrays`` or ``from_mne``.
        out: The Parquet file to write.
        overwrite: Replace it if it exists.
        device: Where to render and run the network; a GPU if there is one.
    """
    refuse_existing(Path(out), overwrite)
    model = load_model(checkpoint).to(chosen := choose_device(device))
    inputs, options = model.inputs, ReadOptions(**model.inputs.labelling)
    if isinstance(path, Source) and options.label is not None:  # it has no columns to choose from
        options = options.without_labelling()
    options = replace(options, **reading)
    options = replace(options, channels=options.channels or channels_to_ask_for(inputs.channels))
    store = prepare(open_source(path, options), options, inputs.preprocessing)
    windows = Windows(store, inputs.preprocessing, inputs.window, inputs.hop, inputs.channels)
    for notice in windows.notices:
        log.warning(notice)
    if inputs.calibrate:
        check_calibration(windows)
    pipeline = ImagePipeline(windows, model.renderer, calibrate=inputs.calibrate)
    model.run(pipeline, np.arange(len(windows)))[0].write(Path(out))
    log.info("Device: %s", chosen)
    return Path(out)
