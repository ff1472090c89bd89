"""Files to trials: one module per data set or format, in microvolts and without torch."""

from eegprism.readers.given import as_recording
from eegprism.readers.memory import from_arrays, from_mne
from eegprism.readers.opening import open_source, read_recording
from eegprism.readers.trial import ReadOptions, Recording, Source, Trial

__all__ = [
    "ReadOptions",
    "Recording",
    "Source",
    "Trial",
    "as_recording",
    "from_arrays",
    "from_mne",
    "open_source",
    "read_recording",
]
