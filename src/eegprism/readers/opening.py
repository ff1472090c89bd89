"""From a path to whichever reader it calls for."""

import math
import os
import shlex
from collections.abc import Iterator
from pathlib import Path

import mne

from eegprism.errors import InputError
from eegprism.progress import log
from eegprism.readers.datasets import DATASETS
from eegprism.readers.excerpts import refuse_baseline
from eegprism.readers.folders import list_files
from eegprism.readers.formats import format_of, read_file
from eegprism.readers.formats.mne_raw import recording_from_raw
from eegprism.readers.limits import check_sfreq
from eegprism.readers.manifest import find_manifest, open_manifest
from eegprism.readers.notices import Notices, some_of
from eegprism.readers.trial import ReadOptions, Recording, Source, Trial
from eegprism.readers.units import microvolts_per


def open_source(path: str | Path | Source, options: ReadOptions) -> Source:
    """Open a data set's folder, a manifest or a manifest's folder. No signals are loaded yet."""
    if isinstance(path, Source):
        return path
    source = _find_source(path, options)
    if source is not None:
        return source
    if Path(path).expanduser().is_dir():
        raise InputError(
            f"{path} holds neither a manifest.csv nor a data set that eegprism knows "
            f"({some_of(dataset.KIND for dataset in DATASETS)}). "
            f"Draft a manifest with: eegprism manifest {shlex.quote(str(path))}"
        )
    raise InputError(
        f"{path} is not a manifest, which has the columns file, subject and label. "
        "If it is a recording, list it in a manifest, and give that."
    )


def open_source_or_recording(path: str | Path | Source, options: ReadOptions) -> Source:
    """Like ``open_source``, but a lone recording is a source of one trial without a label."""
    if isinstance(path, Source) or not Path(path).expanduser().is_file():
        return open_source(path, options)
    file = Path(path).expanduser()
    # A data set's MATLAB file or pickle holds many trials; its other files are plain recordings.
    if format_of(file) in (None, ".mat") or find_manifest(file):
        source = _find_source(path, options)
        if source is not None:
            return source
    _check_options(options)
    refuse_baseline(path, options)
    notices = Notices()

    def trials() -> Iterator[Trial]:
        yield Trial(read_file(file, options, notices), "1", "1", "1", "", file.name)

    return Source("recording", str(path), (file,), trials, notices.lines, 1)


def _find_source(path: str | Path, options: ReadOptions) -> Source | None:
    """The source at ``path``, or None if it is neither a manifest nor a known data set."""
    location = Path(path).expanduser()
    if not location.exists():
        raise InputError(f"{path} does not exist. Give a data set's folder, or a manifest.")
    if not os.access(location, os.R_OK):
        raise InputError(f"{path} may not be read. Check its permissions.")
    _check_options(options)
    manifest = find_manifest(location)
    if manifest is not None:
        return open_manifest(manifest, str(path), options)
    files = list_files(location) if location.is_dir() else [location]
    found = {dataset: own for dataset in DATASETS if (own := dataset.find(files))}
    if len(found) > 1:
        places = (f"{dataset.KIND} in {own[0].parent}" for dataset, own in found.items())
        raise InputError(f"{path} holds several data sets: {some_of(places)}. Give one of them.")
    for dataset, own in found.items():
        return dataset.open_files(own, str(path), options)
    return None


def _check_options(options: ReadOptions) -> None:
    microvolts_per(options.unit, "--unit")
    if options.sfreq is not None:
        check_sfreq("--sfreq", options.sfreq)
    if options.threshold is not None and not math.isfinite(options.threshold):
        raise InputError(f"--threshold is {options.threshold}. Give a finite number.")


def read_recording(path: str | Path, options: ReadOptions) -> Recording:
    """Read one file of any known format, and log what was left out of it."""
    notices = Notices()
    recording = read_file(Path(path).expanduser(), options, notices)
    _log(notices)
    return recording


def as_recording(
    recording: "str | Path | mne.io.BaseRaw | Recording", options: ReadOptions
) -> Recording:
    """A file, an MNE ``Raw`` or a ``Recording``, as a ``Recording``."""
    if isinstance(recording, Recording):
        return recording
    if isinstance(recording, str | Path):
        return read_recording(recording, options)
    if not isinstance(recording, mne.io.BaseRaw):
        raise InputError(
            f"The recording is a {type(recording).__name__}. Give a path, a Raw or a Recording."
        )
    notices = Notices()
    converted = recording_from_raw(recording, "Raw", options, notices)
    _log(notices)
    return converted


def _log(notices: Notices) -> None:
    for line in notices.lines:
        log.warning("%s", line)
