"""Small files in which every value tells which trial and channel it belongs to."""

import edfio
import numpy as np
from hypothesis import HealthCheck, settings

from eegprism.readers import ReadOptions, open_source
from eegprism.readers.formats import read_file
from eegprism.readers.notices import Notices

quick = settings(
    max_examples=40,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)


def stamped(trials, channels, samples, dtype=np.float32):
    """``(trial, channel, time)`` holding 100 * trial + channel, both counted from 0."""
    values = 100 * np.arange(trials)[:, None, None] + np.arange(channels)[:, None]
    return np.repeat(values, samples, axis=2).astype(dtype)


def value_at(trial, channel):
    return trial.recording.signal[trial.recording.channels.index(channel), 0]


def noise(channels, samples, seed=0):
    return np.random.default_rng(seed).normal(0, 20, (channels, samples)).round(2)


def cells(items):
    """A MATLAB cell array."""
    array = np.empty((1, len(items)), dtype=object)
    for index, item in enumerate(items):
        array[0, index] = item
    return array


def write_edf(path, signal, names, sfreq=128, unit="uV", annotations=()):
    path.parent.mkdir(parents=True, exist_ok=True)
    signals = [
        edfio.EdfSignal(row, sfreq, label=name, physical_dimension=unit)
        for row, name in zip(signal, names, strict=True)
    ]
    notes = [edfio.EdfAnnotation(*note) for note in annotations]
    edfio.Edf(signals, annotations=notes or None).write(path)
    return path


def table_text(names, columns, delimiter=","):
    rows = [names, *zip(*columns, strict=True)] if names else zip(*columns, strict=True)
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def read_source(path, **options):
    """The trials at ``path``, and the notices as one text."""
    source = open_source(path, ReadOptions(**options))
    return list(source.trials()), "\n".join(source.notices)


def read_one(path, **options):
    notices = Notices()
    return read_file(path, ReadOptions(**options), notices), "\n".join(notices.lines)
