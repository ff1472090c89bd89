"""BioSemi's labels A1 to H32, which name a socket and not a place: C3 there is not the 10-20 C3.

A cap is known by its number of electrodes. A site is a name whose position ``scalp`` knows.
"""

import re
from collections.abc import Collection, Iterable
from functools import cache

import mne
import numpy as np

DENSE_PREFIX = "BioSemi"

_LABEL = re.compile(r"([A-H])([1-9]|[12]\d|3[0-2])")
_CAPS = (16, 32, 64, 128, 160, 256)
_LARGEST_NAMED_CAP = 64  # up to here, the sockets lead to places of the 10-10 system
_POLAR_SCALE = 72 / 92  # T7 is 92 degrees from Cz in BioSemi's layouts, and 72 on our sphere


def cap_of(channels: Collection[str]) -> int | None:
    """The smallest cap with all these labels. A3 and up give BioSemi away: A1 and A2 are ears."""
    if not any(3 <= _socket(name) <= 32 for name in channels):
        return None
    highest = max(filter(None, map(_socket, channels)))
    return next(cap for cap in _CAPS if cap >= highest)


def sites_of(channels: Iterable[str], cap: int | None) -> list[str]:
    """Where each channel lies. Without a cap, that is its own name."""
    sites = {} if cap is None else dict(enumerate(_sites(cap), start=1))
    return [sites.get(_socket(name), name) for name in channels]


@cache
def dense_vectors() -> dict[str, np.ndarray]:
    """The sites of the caps that have no 10-10 names, on the unit sphere."""
    vectors = {}
    for cap in (cap for cap in _CAPS if cap > _LARGEST_NAMED_CAP):
        for site, (x, y, z) in zip(_sites(cap), _layout(cap).values(), strict=True):
            polar, azimuth = _POLAR_SCALE * np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
            across = np.sin(polar) * np.array([np.cos(azimuth), np.sin(azimuth)])
            vectors[site] = np.append(across, np.cos(polar))
    return vectors


def _socket(name: str) -> int:
    """From 1, or 0 for any other name."""
    label = _LABEL.fullmatch(name)
    return 32 * (ord(label[1]) - ord("A")) + int(label[2]) if label else 0


@cache
def _layout(cap: int) -> dict[str, np.ndarray]:
    return dict(mne.channels.make_standard_montage(f"biosemi{cap}").get_positions()["ch_pos"])


def _sites(cap: int) -> list[str]:
    prefix = f"{DENSE_PREFIX}{cap}:" if cap > _LARGEST_NAMED_CAP else ""
    return [prefix + name for name in _layout(cap)]
