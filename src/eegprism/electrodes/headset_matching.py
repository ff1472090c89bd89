"""Matching a headset's electrodes to those that were recorded."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from eegprism.core.errors import InputError
from eegprism.electrodes.biosemi import sites_of
from eegprism.electrodes.headsets import HEADSETS
from eegprism.electrodes.scalp import degrees_apart, has_position, normalise_name

_NEIGHBOUR_DEGREES = 26  # about 4 cm


@dataclass(frozen=True)
class HeadsetMatch:
    name: str
    channels: list[str]  # the recorded ones that are scored
    stand_ins: dict[str, str]  # a headset's electrode, and the neighbour used for it
    missing: list[str]


def match_headset(layout: str, channels: Sequence[str], cap: int | None = None) -> HeadsetMatch:
    """``layout`` is a ready-made headset's name, or ``NAME=Fp1,Fp2,...``."""
    name, _, listed = layout.partition("=")
    electrodes = listed.replace(",", " ") or HEADSETS.get(name.lower())
    if not electrodes:
        raise InputError(
            f"There is no headset {name!r}. Choose from {', '.join(HEADSETS)}, or give your own "
            "as NAME=Fp1,Fp2."
        )
    wanted = list(dict.fromkeys(map(normalise_name, electrodes.split())))
    if listed and set(wanted) <= set(channels):  # the user's own, in the recording's names
        wanted = sites_of(wanted, cap)
    recorded = dict(zip(sites_of(channels, cap), channels, strict=True))
    lacking = [e for e in wanted if e not in recorded and has_position(e)]
    spare = [e for e in recorded if e not in wanted and has_position(e)]
    stand_ins = {}
    if lacking and spare:
        angles = degrees_apart(lacking, spare)
        near = angles <= _NEIGHBOUR_DEGREES
        pairs = zip(*linear_sum_assignment(np.where(near, angles, 1e4)), strict=True)
        stand_ins = {lacking[row]: spare[column] for row, column in pairs if near[row, column]}
    used = [stand_ins.get(e, e) for e in wanted]
    missing = [e for e in used if e not in recorded]
    stand_ins = {electrode: recorded[site] for electrode, site in stand_ins.items()}
    return HeadsetMatch(name, [recorded[e] for e in used if e in recorded], stand_ins, missing)
