"""The named bands and the regions of the scalp."""

import numpy as np

from eegprism.data.windows import Windows
from eegprism.electrodes.scalp import has_position, positions_2d
from eegprism.render.ops.fourier import BAND_NAMES, FIVE_BANDS, Band

UNPLACED = "without a position"

_ROWS, _SIDES = ("posterior", "central", "frontal"), ("left", "midline", "right")
# In head radii: between the FC and F rows, and between the midline and Fp1.
_CENTRAL_REACH, _MIDLINE_REACH = 0.3, 0.15


def bands_of(windows: Windows, resolution: float) -> dict[str, Band]:
    """Those that the recordings reach, and that hold a multiple of ``resolution`` in Hz."""
    highest = min(windows.trials["source_sfreq"].min(), windows.store.sfreq) / 2
    hertz = np.arange(0, highest, resolution)
    return {
        name: (low, min(high, highest))
        for name, (low, high) in zip(BAND_NAMES, FIVE_BANDS, strict=True)
        if ((hertz >= low) & (hertz < high)).any()
    }


def regions_of(windows: Windows, with_sides: bool = True) -> dict[str, list[str]]:
    """Up to nine, or three without sides, from front to back and from left to right."""
    found: dict[tuple[int, int], list[str]] = {}
    unplaced = []
    for name, site in zip(windows.channels, windows.sites, strict=True):
        if not has_position(site):
            unplaced.append(name)
            continue
        x, y = positions_2d([site])[0]
        row = int(np.digitize(y, [-_CENTRAL_REACH, _CENTRAL_REACH]))
        side = int(np.digitize(x, [-_MIDLINE_REACH, _MIDLINE_REACH])) if with_sides else 0
        found.setdefault((-row, side), []).append(name)
    regions = {
        f"{_SIDES[side]} {_ROWS[-row]}" if with_sides else _ROWS[-row]: names
        for (row, side), names in sorted(found.items())
    }
    return regions | ({UNPLACED: unplaced} if unplaced else {})
