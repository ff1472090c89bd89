"""Tables of band features, with a row per window and columns such as ``F3_alpha``."""

import re

import numpy as np
import pandas as pd

from eegprism.core.errors import InputError
from eegprism.electrodes.scalp import has_position, normalise_name
from eegprism.readers.band_features import chosen_bands, feature_recording, with_trials
from eegprism.readers.formats.tables.cells import as_numbers
from eegprism.readers.formats.tables.layout import Layout
from eegprism.readers.notices import some_of
from eegprism.readers.segments import check_for_people, describe_rows, find_roles
from eegprism.readers.signals.channel_names import is_electrode, is_numbered
from eegprism.readers.trial import Reading, Recording

_BAND_WORDS = r"delta|theta|alpha|beta|gamma|sigma|\bmu\b|band ?\d|\d \d+ ?hz"
_GLUED_BAND = re.compile(r"(?<=[\dz])(?=delta|theta|alpha|beta|gamma)", re.IGNORECASE)
_PARTED_NUMBER = re.compile(r"(?<![a-z])(ch|chan|channel)[ _]+(?=\d)", re.IGNORECASE)

Columns = dict[tuple[str, str], int]  # by electrode and band


def find(layout: Layout, reading: Reading) -> Columns:
    """None in a table that also has signals, as Emotiv's and Mind Monitor's may."""
    given = [name.casefold() for name in reading.options.bands or ()]
    words = re.compile("|".join([_BAND_WORDS, *map(re.escape, given)]))
    columns: Columns = {}
    others = []
    for index, name in enumerate(layout.names):
        parts = re.findall(r"[^\W_]+", _PARTED_NUMBER.sub(r"\1", _GLUED_BAND.sub("_", name)))
        sites = [p for p in parts if has_position(normalise_name(p)) or is_numbered(p)]
        band = " ".join(part.casefold() for part in parts if part not in sites)
        if len(sites) == 1 and words.search(band):
            if columns.setdefault((sites[0], band), index) != index:
                raise InputError(f"{reading.path} has two columns {name}. Keep one of them.")
        elif len(sites) < 2 or not words.search(band):  # F3_F4_alpha is no signal either
            others.append(name)
    has_signals = any(is_electrode(name) or is_numbered(name) for name in others)
    if given and not columns:
        raise InputError(
            f"{reading.path} has no columns of band features. Name each after its electrode and "
            f"its band, such as F3_{given[0]}, or drop --bands."
        )
    return columns if given or not has_signals else {}


def read(frame: pd.DataFrame, layout: Layout, columns: Columns, reading: Reading) -> Recording:
    channels, bands = (list(dict.fromkeys(names)) for names in zip(*columns, strict=True))
    bands = chosen_bands(bands, reading)
    if missing := [f"{c} {b}" for c in channels for b in bands if (c, b) not in columns]:
        raise InputError(
            f"{reading.path} holds band features, and lacks a column for {some_of(missing, 6)}. "
            "Give every electrode every band, or choose the bands with --bands."
        )
    used = [columns[channel, band] for channel in channels for band in bands]
    values = np.array([as_numbers(frame[each], layout.names[each], reading.path) for each in used])
    windows = values.T.reshape(len(frame), len(channels), len(bands))
    recording = feature_recording(windows, channels, bands, reading)
    others = frame.set_axis(layout.names, axis="columns").drop(
        columns=[layout.names[each] for each in columns.values()]
    )
    others = others.loc[:, ~others.columns.duplicated()].reset_index(drop=True)
    roles = find_roles(list(others), reading.options, reading.path)
    check_for_people(others, roles, 2, reading)
    if unused := [name for name in others if name and name not in roles.names]:
        reading.note("Left out columns that are no band of one electrode", unused)
    return with_trials(recording, describe_rows(others, roles, reading), reading)
