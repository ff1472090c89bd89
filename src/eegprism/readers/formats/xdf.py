"""XDF, as LabRecorder writes it: one stream of EEG, and any streams of markers."""

import io
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from eegprism.core.errors import InputError
from eegprism.electrodes.scalp import name_key
from eegprism.readers.limits import check_sfreq, check_shape, parsing, truncated
from eegprism.readers.notices import some_of
from eegprism.readers.segments import cell_text
from eegprism.readers.signals.channel_names import is_electrode, numbered_names
from eegprism.readers.signals.clocks import nominal_rate, read_clock
from eegprism.readers.signals.eeg_channels import choose_channels, choose_sfreq
from eegprism.readers.signals.gaps import Timing, place_rows
from eegprism.readers.signals.markers import with_markers
from eegprism.readers.signals.triggers import find_triggers, trigger_markers
from eegprism.readers.signals.units import channel_scales
from eegprism.readers.trial import Marker, Reading, ReadOptions, Recording

_LARGEST_CHUNK = 2**24
_STREAM_HEADER, _SAMPLES = 2, 3  # the tags of those chunks
_EEG_TYPES = ("eeg", "exg")
_MARKER_TYPE = re.compile(r"marker|event|trigger|stim", re.IGNORECASE)
_ABOUT_MARKERS = re.compile(r"time|index|trial$|count|duration|latency|onset", re.IGNORECASE)
_SHORTEST_RUN = 64  # samples between real gaps, on average
_ANCHOR_SAMPLES = 2048  # the stamps of this many samples are averaged to place markers


@dataclass(frozen=True)
class _Stream:
    name: str
    kind: str
    sfreq: float  # 0 for irregular streams
    channels: list[dict[str, Any]]
    times: np.ndarray
    values: Any  # (sample, channel): an array of numbers, or lists of text

    @property
    def is_signal(self) -> bool:
        """Some amplifiers' streams state no rate."""
        is_sampled = self.sfreq > 0 or self.kind.casefold() in _EEG_TYPES or self.has_electrodes
        return is_sampled and isinstance(self.values, np.ndarray)

    @property
    def has_electrodes(self) -> bool:
        return any(map(is_electrode, self.field("label")))

    def field(self, key: str) -> list[str]:
        """Each channel's label, unit or type; "" where the stream does not describe it."""
        count = len(self.values[0])
        described = [_first(channel, key) or "" for channel in self.channels]
        return described if len(described) == count else [""] * count


def read(reading: Reading) -> Recording:
    path = reading.path
    with parsing(path, "XDF"):
        streams = _load(reading)
        eeg, place = _eeg_stream(streams, reading), path.name
        check_shape(place, *eeg.values.shape[::-1])
        labels = eeg.field("label")
        names = labels if all(labels) else numbered_names(len(labels))
        marking = _marker_streams(streams, eeg, reading.options)
        is_settled = reading.options.marker_channel is not None and marking
        triggers = [] if is_settled else find_triggers(names, reading.options, place)
        usable = [
            kind.casefold() in ("", "eeg", eeg.kind.casefold()) and index not in triggers
            for index, kind in enumerate(eeg.field("type"))
        ]
        kept = choose_channels(names, reading, usable)
        units = [eeg.field("unit")[index] for index in kept]
        scales = np.array(channel_scales(units, reading))
        timing = _timing(eeg, reading)
        rows = eeg.values[:, list(kept)].T * scales[:, None]
        recording = replace(timing.recording(rows, list(kept.values()), place), units=tuple(units))
        markers = []
        for index in triggers:
            values = eeg.values[:, index]
            for each in trigger_markers(values, timing.sfreq, names[index], reading):
                position = timing.positions[round(each.onset * timing.sfreq)]
                markers.append(replace(each, onset=float(position / timing.sfreq)))
        for stream in marking:
            markers += _stream_markers(stream, eeg, timing, reading)
        return with_markers(recording, markers, reading)


def _first(element: Any, key: str) -> Any:
    """pyxdf gives each XML element as a list of its occurrences, and None for an empty one."""
    return (element.get(key) or [None])[0] if isinstance(element, dict) else None


def _load(reading: Reading) -> list[_Stream]:
    import pyxdf

    source: Path | IO[bytes] = reading.path
    if (whole := _whole_chunks(reading.path)) < reading.path.stat().st_size:
        reading.note("The recorder stopped within a chunk, and the file was read up to there")
        with reading.path.open("rb") as file:
            source = io.BytesIO(file.read(whole))
    with _refusing_damage():
        # pyxdf's own smoothing of timestamps would hide every gap under a second.
        loaded, _ = pyxdf.load_xdf(source, dejitter_timestamps=False)
    streams = []
    for stream in loaded:
        info = stream["info"]
        channels = _first(_first(info, "desc"), "channels") or {}
        streams.append(
            _Stream(
                _first(info, "name") or "",
                _first(info, "type") or "",
                float(_first(info, "nominal_srate") or 0),
                channels.get("channel", []) if isinstance(channels, dict) else [],
                stream["time_stamps"],
                stream["time_series"],
            )
        )
    return [stream for stream in streams if len(stream.times)]


def _whole_chunks(path: Path) -> int:
    """Their bytes. pyxdf would take time and memory for whatever a chunk claims."""
    size, widths, has_samples = path.stat().st_size, {}, False
    with path.open("rb") as file:
        if file.read(4) != b"XDF:":
            raise ValueError("it does not begin with that format's header")
        while (start := file.tell()) < size:
            if has_samples and file.peek(1)[:1] == b"\0" and not file.read().strip(b"\0"):
                return start  # a crash can leave the end of a file unwritten
            file.seek(start)
            length = _counted_number(file)
            end = file.tell() + length
            if end > size or (not length and file.tell() == size):
                # A recorder writes small chunks. A large claim is damage, with more behind it.
                if has_samples and end - size < _LARGEST_CHUNK:
                    return start
                raise truncated(path, end, size)
            tag, stream = int.from_bytes(file.read(2), "little"), file.read(4)
            if tag == _STREAM_HEADER:
                count = re.search(rb"<channel_count>\s*(\d+)", file.read(max(length - 6, 0)))
                widths[stream] = int(count[1]) if count else 0
            elif tag == _SAMPLES and _counted_number(file) * (widths.get(stream, 0) + 1) > length:
                raise ValueError("a chunk claims more samples than it holds")
            has_samples |= tag == _SAMPLES
            file.seek(end)
    return size


def _counted_number(file: IO[bytes]) -> int:
    width = int.from_bytes(file.read(1), "little")
    if width not in (1, 4, 8):
        raise ValueError(f"it is damaged at byte {file.tell():,}")
    return int.from_bytes(file.read(width), "little")


@contextmanager
def _refusing_damage() -> Iterator[None]:
    """pyxdf logs a damaged chunk, skips what follows it, and goes on."""
    logger, errors = logging.getLogger("pyxdf.pyxdf"), []

    def keep_errors(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            errors.append(record.getMessage())
        return False

    logger.addFilter(keep_errors)
    try:
        yield
    finally:
        logger.removeFilter(keep_errors)
    if errors:
        raise ValueError(errors[0])


def _eeg_stream(streams: list[_Stream], reading: Reading) -> _Stream:
    options = reading.options
    signals = [stream for stream in streams if stream.is_signal]
    if options.stream is not None:
        found = [each for each in signals if name_key(each.name) == name_key(options.stream)]
        numbered = [each for n, each in enumerate(signals, start=1) if str(n) == options.stream]
        found = found if len(found) == 1 else numbered or found
    else:
        found = [each for each in signals if each.kind.casefold() in _EEG_TYPES]
        found = found or [each for each in signals if each.has_electrodes]
        found = [each for each in found if each.sfreq] or found
    if len(found) != 1:
        listed = some_of(f"{n}: {s.name} ({s.kind or 'no type'})" for n, s in enumerate(signals, 1))
        wanted = "of EEG" if options.stream is None else f"named {options.stream}"
        raise InputError(
            f"{reading.path} has {len(found) or 'no'} streams {wanted}. Its sampled streams are: "
            f"{listed}. Give --stream the name or the number of the one to read."
        )
    return found[0]


def _marker_streams(streams: list[_Stream], eeg: _Stream, options: ReadOptions) -> list[_Stream]:
    others = [stream for stream in streams if stream is not eeg]
    if options.marker_channel is not None:
        return [each for each in others if name_key(each.name) == name_key(options.marker_channel)]
    return [
        each
        for each in others
        if _MARKER_TYPE.search(f"{each.kind} {'' if each.has_electrodes else each.name}")
        or isinstance(each.values, list)
    ]


def _timing(eeg: _Stream, reading: Reading) -> Timing:
    clock, given = read_clock(eeg.times), reading.options.sfreq
    if clock is not None and len(clock.gaps) > len(eeg.times) / _SHORTEST_RUN:
        # Each packet was stamped as it arrived, so only the mean rate means anything.
        clock = replace(clock, step=float(np.ptp(eeg.times)) / len(eeg.times), gaps={}, exact=False)
    measured = None if clock is None else nominal_rate(1 / clock.step, clock.exact, ())

    def is_measured(rate: float | None) -> bool:
        return bool(rate and measured and abs(rate / measured - 1) <= 0.02)

    if given is not None and is_measured(given) and not is_measured(eeg.sfreq):
        sfreq = given
    else:
        sfreq = choose_sfreq(eeg.sfreq or measured, reading)
    check_sfreq(reading.name, sfreq)
    if measured and not is_measured(sfreq):
        reading.note(
            f"Used the stated rate, {sfreq:g} Hz, although the timestamps show {measured:.4g} Hz. "
            f"If they are right, give --sfreq {measured:.4g}"
        )
    elif not eeg.sfreq and given is None:
        reading.note(f"The stream states no rate, and its timestamps show {sfreq:g} Hz")
    lost = {} if clock is None else clock.gaps
    return place_rows(len(eeg.times), lost, sfreq, eeg.values.shape[1], reading)


def _stream_markers(
    stream: _Stream, eeg: _Stream, timing: Timing, reading: Reading
) -> list[Marker]:
    labels = stream.field("label")
    used = [n for n, label in enumerate(labels) if not _ABOUT_MARKERS.search(label)] or [0]
    marked = [each for channel in used for each in _marked(stream, channel, len(used), reading)]
    names, times = [name for name, _ in marked], stream.times[[row for _, row in marked]]
    onsets = _onsets(times, eeg.times, timing)
    inside = (onsets > -1) & (onsets <= (timing.positions[-1] + 1) / timing.sfreq)
    if not inside.all():
        reading.note("Left out markers that lie outside the EEG's time", [stream.name])
    return [
        Marker(name, max(onset, 0.0))
        for name, onset, keep in zip(names, onsets.tolist(), inside, strict=True)
        if name and keep
    ]


def _marked(stream: _Stream, channel: int, count: int, reading: Reading) -> list[tuple[str, int]]:
    """Each marker's name and row in one of a stream's ``count`` channels of markers."""
    cells = [sample[channel] for sample in stream.values]
    # Many programs state a rate for a stream that has a sample only when something happens.
    is_sampled = (len(cells) - 1) > max(np.ptp(stream.times) * stream.sfreq / 2, 0) > 0
    if isinstance(stream.values, np.ndarray):
        if is_sampled and 2 * np.mean(np.diff(cells) == 0) > 1:
            coded = trigger_markers(np.array(cells), stream.sfreq, stream.name, reading)
            return [(marker.name, round(marker.onset * stream.sfreq)) for marker in coded]
        if count > 1 and any(cell % 1 for cell in cells):
            return []  # times or measurements, beside the codes
        if is_sampled and any(cell % 1 for cell in cells):
            reading.note("Took no markers from a stream of measurements", [stream.name])
            return []
    texts = list(map(cell_text, cells))
    idle = ("", "0") if count > 1 or is_sampled else ("",)
    return [
        (text, row)
        for row, text in enumerate(texts)
        if text not in idle and not (is_sampled and row and text == texts[row - 1])
    ]


def _onsets(times: np.ndarray, stamps: np.ndarray, timing: Timing) -> np.ndarray:
    """Seconds in the recording. The device's clock drifts, so nearby samples set the offset."""
    offsets = stamps - timing.positions / timing.sfreq
    rows = np.maximum.accumulate(stamps).searchsorted(times).clip(0, len(stamps) - 1)
    edges = np.concatenate([[0], np.flatnonzero(np.diff(timing.positions) > 1) + 1, [len(stamps)]])
    onsets = np.empty(len(times))
    for index, row in enumerate(rows):
        after = edges.searchsorted(row, side="right")
        first = max(edges[after - 1], row - _ANCHOR_SAMPLES // 2)
        last = min(edges[after], row + _ANCHOR_SAMPLES // 2)
        line = np.polyfit(
            np.arange(first, last) - row, offsets[first:last], min(last - first - 1, 1)
        )
        onsets[index] = times[index] - line[-1]
    return onsets
