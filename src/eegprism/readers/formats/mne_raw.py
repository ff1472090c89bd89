"""From MNE's ``Raw`` to a ``Recording``: the step shared by every format that MNE reads."""

from collections.abc import Sequence
from dataclasses import replace

import mne
import numpy as np

from eegprism.readers.eeg_channels import choose_sfreq, make_recording
from eegprism.readers.limits import check_sfreq, check_shape
from eegprism.readers.notices import Notices, some_of
from eegprism.readers.trial import Marker, ReadOptions, Recording

MICROVOLTS_PER_VOLT = 1e6
_VALUES_PER_READ = 2**24  # MNE reads float64; a block at a time keeps that copy small
_BREAKS = ("bad", "edge", "boundary", "new segment")
_TRIGGER_BITS = 0xFFFF  # BioSemi keeps the amplifier's state in the higher ones


def recording_from_raw(
    raw: mne.io.BaseRaw,
    place: object,
    options: ReadOptions,
    notices: Notices,
    scales: Sequence[float] | None = None,
) -> Recording:
    """``scales`` turns each channel into microvolts, where MNE has not made volts of it."""
    sfreq = choose_sfreq(raw.info["sfreq"], options, place, notices)
    check_sfreq(place, sfreq)
    check_shape(place, len(raw.ch_names), int(raw.n_times))
    types = np.array(raw.get_channel_types())
    factors = np.full(len(types), MICROVOLTS_PER_VOLT) if scales is None else np.array(scales)
    factors[types == "stim"] = 1.0
    signal = np.empty((len(types), raw.n_times), dtype=np.float32)
    step = _VALUES_PER_READ // len(types)
    for start in range(0, raw.n_times, step):
        block = raw.get_data(start=start, stop=min(start + step, raw.n_times), verbose="error")
        signal[:, start : start + step] = block * factors[:, None]
    recording = make_recording(
        signal,
        raw.ch_names,
        sfreq,
        place,
        notices,
        given_names=options.channel_names,
        usable=types == "eeg",
    )
    note_marked_bad(raw.info["bads"], place, notices)
    markers = []
    for marker in _annotations(raw):
        if _is_break(marker.name):
            _blank(recording, marker, place, notices)
        else:
            markers.append(marker)
    for codes in signal[types == "stim"]:
        markers += _triggers(codes, sfreq)
    return replace(recording, markers=tuple(sorted(set(markers), key=lambda m: (m.onset, m.name))))


def note_marked_bad(channels: Sequence[str], place: object, notices: Notices) -> None:
    if channels:
        notices.add(
            "Kept channels that are marked bad; --channels can leave them out",
            f"{some_of(channels)} in {place}",
        )


def _annotations(raw: mne.io.BaseRaw) -> list[Marker]:
    notes = raw.annotations
    onsets = (notes.onset - raw.first_time).tolist()
    return list(map(Marker, map(str, notes.description), onsets, notes.duration.tolist()))


def _is_break(name: str) -> bool:
    """MNE's own convention is a prefix; "badminton" is still a label."""
    name = name.casefold()
    return any(
        name.startswith(word) and not name[len(word) : len(word) + 1].isalpha() for word in _BREAKS
    )


def _blank(recording: Recording, marker: Marker, place: object, notices: Notices) -> None:
    """Make a gap of a stretch marked bad, or of the seam between two joined recordings."""
    first = max(round(marker.onset * recording.sfreq), 0)
    # The duration of EEGLAB's boundary is that of the data removed there.
    is_span = marker.name.casefold().startswith("bad")
    length = round(marker.duration * recording.sfreq) if is_span else 0
    if first or length:
        recording.signal[:, first : first + max(length, 1)] = np.nan
        notices.add("Stretches marked bad and seams between segments count as gaps", place)


def _triggers(channel: np.ndarray, sfreq: float) -> list[Marker]:
    codes = np.nan_to_num(channel).astype(np.int64) & _TRIGGER_BITS
    onsets = np.flatnonzero((np.diff(codes, prepend=0) != 0) & (codes != 0))
    return [Marker(str(codes[index]), float(index / sfreq)) for index in onsets]
