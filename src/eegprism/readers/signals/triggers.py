"""Markers from a trigger channel, whatever level it rests at."""

from collections.abc import Sequence

import numpy as np

from eegprism.core.errors import InputError
from eegprism.electrodes.scalp import name_key
from eegprism.readers.notices import some_of
from eegprism.readers.signals.channel_names import is_trigger
from eegprism.readers.signals.markers import SEAM
from eegprism.readers.trial import Marker, Reading, ReadOptions

LONGEST_PULSE_SECONDS = 1.0

_BIOSEMI_CODE_BITS = 0xFFFF  # the higher ones hold the amplifier's state
_BIOSEMI_NEW_EPOCH_BIT = 1 << 16  # rises when recording resumes after a pause
_ALL_HIGH = (-1, 255, 65535)
_MOST_CHANGES_PER_SECOND = 50
_MOST_CHANGES_PER_SAMPLE = 0.25
_MOST_ANALOG_LEVELS = 32


def find_triggers(
    names: Sequence[str],
    options: ReadOptions,
    place: object,
    declared: Sequence[bool] | None = None,
) -> list[int]:
    """The channel that the user named, or else those named or ``declared`` as triggers."""
    if options.marker_channel is None:
        declared = declared or [False] * len(names)
        return [index for index, name in enumerate(names) if declared[index] or is_trigger(name)]
    wanted = name_key(options.marker_channel)
    found = [index for index, name in enumerate(names) if name_key(name) == wanted]
    if not found:
        raise InputError(
            f"{place} has no channel {options.marker_channel} (it has {some_of(names, 40)}). "
            "Give --marker-channel one that it has."
        )
    return found


def trigger_markers(
    values: np.ndarray, sfreq: float, name: str, reading: Reading, *, is_status: bool = False
) -> list[Marker]:
    """A marker wherever a code begins. ``is_status`` is for BioSemi's Status channel."""
    values, seams = np.nan_to_num(values, posinf=0, neginf=0), []
    if is_status:
        bits = np.rint(values).astype(np.int64)
        new_epoch = (bits & _BIOSEMI_NEW_EPOCH_BIT) > 0
        resumed = np.flatnonzero(new_epoch[1:] & ~new_epoch[:-1]) + 1
        values, seams = bits & _BIOSEMI_CODE_BITS, [Marker(SEAM, at / sfreq) for at in resumed]
    codes = read_codes(values, sfreq, name, reading)
    if codes is None or (len(codes) == 1 and codes[0][1:] == (0, len(values))):
        return seams if codes is not None else []
    return seams + [Marker(code, start / sfreq) for code, start, _ in codes]


def read_codes(
    values: np.ndarray, sfreq: float, name: str, reading: Reading
) -> list[tuple[str, int, int]] | None:
    """The code, first sample and end of each run off the idle level. None for analog noise."""
    starts = np.flatnonzero(np.concatenate([[True], values[1:] != values[:-1]]))
    levels, lengths = values[starts], np.diff(starts, append=len(values))
    # A file's scaling can leave a code of 1 as 0.9998.
    is_whole = bool((np.abs(levels - np.rint(levels)) < 0.1).all() and np.abs(levels).max() < 2**53)
    is_whole = is_whole and len(np.unique(np.rint(levels))) == len(np.unique(levels))
    if _is_noise(levels, len(values), sfreq, is_whole):
        if reading.options.marker_channel is not None:
            raise InputError(
                f"{reading.name}: {name} changes all the time, so it holds no trigger codes. "
                "Give --marker-channel another channel, or list the trials' times in a manifest."
            )
        reading.note("Took no markers from channels that hold noise, not codes", [name])
        return None
    if is_whole:
        levels = np.rint(levels).astype(np.int64)
    idle = _idle_level(levels, lengths, sfreq)
    is_code = levels != idle
    if idle != 0:
        # The port is low until its program starts, and the last record is filled with zeros.
        is_code[[0, -1]] &= levels[[0, -1]] != 0
        reading.note("Triggers rest at a level other than 0, which is no marker", [name])
    if is_whole and idle > 0 and (levels[is_code] & idle == idle).all():
        levels = levels - idle  # unconnected lines of the port, which are always high
    return [
        (f"{level:.15g}" if is_whole else f"{level:.6g}", int(start), int(start + length))
        for level, start, length in zip(
            levels[is_code], starts[is_code], lengths[is_code], strict=True
        )
    ]


def _is_noise(levels: np.ndarray, samples: int, sfreq: float, is_whole: bool) -> bool:
    if not is_whole and len(np.unique(levels)) > _MOST_ANALOG_LEVELS:
        return True
    most = min(_MOST_CHANGES_PER_SAMPLE, _MOST_CHANGES_PER_SECOND / sfreq) * samples
    return len(levels) > max(most, 9)


def _idle_level(levels: np.ndarray, lengths: np.ndarray, sfreq: float) -> int | float:
    """The level that a channel returns to between its codes; where codes are held, zero."""
    distinct, which, visits = np.unique(levels, return_inverse=True, return_counts=True)
    lowest = next((level for level in distinct.tolist() if level), 0)
    if lowest > 0 and lowest % 256 == 0 and lowest < distinct[-1] < lowest + 256:
        return lowest  # the port's high byte is not connected
    if (levels[1:-1] == 0).any():
        returned_to = [level for level in distinct[visits > 1].tolist() if level in _ALL_HIGH]
        is_active_low = returned_to and 2 * lengths[levels == returned_to[0]].sum() > lengths.sum()
        return returned_to[0] if is_active_low else 0
    longest = np.bincount(which, weights=lengths).argmax()
    others = lengths[which != longest]
    if visits[longest] > 1 and np.quantile(others, 0.9) < LONGEST_PULSE_SECONDS * sfreq:
        return distinct[longest].item()
    return next((level for level in distinct[visits > 1].tolist() if level in _ALL_HIGH), 0)
