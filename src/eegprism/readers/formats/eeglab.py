"""EEGLAB: a ``.set``, continuous or in epochs, with its samples inside or in an ``.fdt``."""

from pathlib import Path

import mne

from eegprism.readers.formats.matlab import check_variables
from eegprism.readers.formats.mne_objects import recording_from_epochs, recording_from_raw
from eegprism.readers.limits import parsing, truncated
from eegprism.readers.trial import Reading, Recording


def read(reading: Reading) -> Recording:
    path = reading.path
    with parsing(path, "EEGLAB"):
        check_variables(path)
        try:
            raw = mne.io.read_raw_eeglab(path, verbose="error")
        except TypeError as error:
            if "trials" not in str(error):
                raise
            epochs = mne.read_epochs_eeglab(path, verbose="error")
            return recording_from_epochs(epochs, reading, unit="uV")
        samples = Path(raw.filenames[0] or path)
        claimed = 4 * len(raw.ch_names) * int(raw.n_times)
        if samples.suffix.lower() == ".fdt" and samples.stat().st_size < claimed:
            raise truncated(samples, claimed, samples.stat().st_size)
        return recording_from_raw(raw, reading, unit="uV")


def companions(path: Path) -> list[Path]:
    return [path.with_suffix(".fdt")]
