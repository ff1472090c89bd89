"""Tables of samples."""

from pathlib import Path

import pandas as pd

from eegprism.readers.eeg_channels import choose_sfreq, make_recording
from eegprism.readers.notices import Notices
from eegprism.readers.trial import ReadOptions, Recording
from eegprism.readers.units import microvolts_per


def read(path: Path, options: ReadOptions, notices: Notices) -> Recording:
    table = pd.read_csv(path)
    sfreq = choose_sfreq(None, options, path.name, notices)
    signal = table.to_numpy(float).T * microvolts_per(options.unit, path)
    return make_recording(signal, list(table.columns), sfreq, path.name, notices)
