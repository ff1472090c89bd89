"""What markers mean: those that are gaps, and those that a device adds."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from eegprism.readers.trial import Marker, Reading, Recording

SEAM = "boundary"

# MNE's convention is a prefix; "badminton" is still a label.
_BREAK = re.compile(r"(comment/)?(bad|edge|boundary|new segment)(?![^\W\d_])", re.IGNORECASE)
_AUTOMATIC = re.compile(
    r"/muse/|syncstatus/|dc correction|comment/(acticap|controlbox|no usb)"
    r"|rec(ording)? start|start recording|impedance",
    re.IGNORECASE,
)


def is_break(name: str) -> bool:
    """Whether a marker is a stretch marked bad, or the seam between two joined recordings."""
    return _BREAK.match(name) is not None


def is_automatic(name: str) -> bool:
    """Whether a device wrote the marker by itself, as a Muse does for each blink."""
    return _AUTOMATIC.match(name) is not None


def with_markers(recording: Recording, markers: Iterable[Marker], reading: Reading) -> Recording:
    """The recording with these markers added. Breaks become gaps in its signal, in place."""
    events, gaps_noted = set(recording.markers), recording.gaps_noted
    for marker in markers:
        if not is_break(marker.name):
            events.add(marker)
        elif _blank(recording, marker):
            reading.note("Stretches marked bad and seams between segments count as gaps")
            gaps_noted = True
    if automatic := sorted({marker.name for marker in events if is_automatic(marker.name)}):
        reading.note("The device's own events neither start nor end trials", automatic)
    ordered = tuple(sorted(events, key=lambda marker: (marker.onset, marker.name)))
    return replace(recording, markers=ordered, gaps_noted=gaps_noted)


def _blank(recording: Recording, marker: Marker) -> bool:
    """False if the break lies at an end of the recording or beyond it, and so parts nothing."""
    first = round(marker.onset * recording.sfreq)
    # The duration of EEGLAB's boundary is that of the data removed there.
    is_span = marker.name.casefold().removeprefix("comment/").startswith("bad")
    length = round(marker.duration * recording.sfreq) if is_span else 0
    if first + length <= 0 or first >= recording.signal.shape[1]:
        return False
    recording.signal[:, max(first, 0) : first + max(length, 1)] = np.nan
    return True
