"""Cutting trials out of recordings, by seconds or by markers."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from eegprism.errors import InputError
from eegprism.readers.formats import companions, read_file
from eegprism.readers.notices import Notices, some_of
from eegprism.readers.trial import Marker, ReadOptions, Recording, Source, Trial

EVERY_MARKER = "*"
_OVERRUN_SECONDS = 0.5  # a typed stop is often rounded up past the last sample


@dataclass(frozen=True)
class Excerpt:
    """Where a trial lies in a file. With ``marker``, seconds count from each such marker."""

    path: Path
    options: ReadOptions
    place: str
    subject: str
    label: str
    session: str = "1"
    trial: str = ""
    start: float | None = None
    stop: float | None = None
    marker: str = ""
    recorded: bool = False  # its times were logged, not typed, and may overrun the file


def source_of_excerpts(
    kind: str,
    name: str,
    excerpts: Sequence[Excerpt],
    tables: Iterable[Path],
    notices: Notices,
    read: Callable[[Path, ReadOptions, Notices], Recording] = read_file,
) -> Source:
    """A source that reads each file once. ``tables`` are the files that the excerpts came from."""
    by_file: dict[tuple[Path, ReadOptions], list[Excerpt]] = defaultdict(list)
    for excerpt in excerpts:
        by_file[excerpt.path, excerpt.options].append(excerpt)

    def trials() -> Iterator[Trial]:
        counts: Counter[tuple[str, str]] = Counter()
        taken = {(each.subject, each.session, each.trial) for each in excerpts}

        def next_id(excerpt: Excerpt) -> str:
            group = (excerpt.subject, excerpt.session)
            counts[group] += 1
            while (*group, str(counts[group])) in taken:
                counts[group] += 1
            return str(counts[group])

        for (path, options), in_file in by_file.items():
            try:
                recording = read(path, options, notices)
            except InputError as error:
                if in_file[0].place == path.name:
                    raise
                raise InputError(f"{in_file[0].place}: {error}") from error
            for excerpt in in_file:
                spans = _spans(excerpt, recording, notices)
                for count, (start, stop, label) in enumerate(spans, start=1):
                    suffix = f".{count}" if len(spans) > 1 else ""
                    yield Trial(
                        cut(recording, start, stop),
                        excerpt.subject,
                        excerpt.session,
                        excerpt.trial + suffix if excerpt.trial else next_id(excerpt),
                        label,
                        excerpt.place,
                        str(path.resolve()),
                        start,
                    )

    paths = dict.fromkeys(path for path, _ in by_file)
    files = [*tables, *paths, *(other for path in paths for other in companions(path))]
    count = None if any(excerpt.marker for excerpt in excerpts) else len(excerpts)
    return Source(kind, name, tuple(dict.fromkeys(files)), trials, notices.lines, count)


def cut(recording: Recording, start: float, stop: float) -> Recording:
    first, last = (round(seconds * recording.sfreq) for seconds in (start, stop))
    return Recording(recording.signal[:, first:last], recording.channels, recording.sfreq)


def marker_end(marker: Marker, recording: Recording) -> float:
    """Where a marker's stretch ends: after its duration, or else at the next marker."""
    if marker.duration > 1.5 / recording.sfreq:  # some formats give an instant one sample
        return marker.onset + marker.duration
    after = bisect_right(recording.markers, marker.onset, key=lambda other: other.onset)
    return recording.markers[after].onset if after < len(recording.markers) else recording.seconds


def refuse_baseline(name: object, options: ReadOptions) -> None:
    if options.subtract_baseline:
        raise InputError(
            f"{name} has no baseline recordings to subtract; DEAP, DREAMER and AMIGOS do. "
            "Drop --subtract-baseline."
        )


def _spans(
    excerpt: Excerpt, recording: Recording, notices: Notices
) -> list[tuple[float, float, str]]:
    """The start, stop and label of each trial that an excerpt stands for."""
    if excerpt.marker:
        wanted = [
            (
                marker.onset + (excerpt.start or 0.0),
                marker_end(marker, recording)
                if excerpt.stop is None
                else marker.onset + excerpt.stop,
                excerpt.label or marker.name,
            )
            for marker in _matching_markers(excerpt, recording)
        ]
    elif excerpt.recorded:
        stop = recording.seconds if excerpt.stop is None else excerpt.stop
        wanted = [(excerpt.start or 0.0, stop, excerpt.label)]
    else:
        return [(*_timed_span(excerpt, recording), excerpt.label)]
    spans = []
    for start, stop, label in wanted:
        place = f"{excerpt.path.name} at {start:g} s"
        first, last = max(start, 0.0), min(stop, recording.seconds)
        if (last - first) * recording.sfreq < 1:
            notices.add("Left out events whose trial holds no samples", place)
            continue
        if start < 0 or stop > last + 1 / recording.sfreq:
            notices.add("Shortened trials that reach outside their recording", place)
        spans.append((first, last, label))
    return spans


def _timed_span(excerpt: Excerpt, recording: Recording) -> tuple[float, float]:
    start = excerpt.start or 0.0
    stop = recording.seconds if excerpt.stop is None else excerpt.stop
    if max(start, excerpt.stop or 0.0) > recording.timed_until:
        raise InputError(
            f"{excerpt.place}: the timestamps of {excerpt.path.name} jump at "
            f"{recording.timed_until:g} s, so later times are uncertain. "
            "Split the file there, or cut it by markers."
        )
    if start >= recording.seconds or stop > recording.seconds + _OVERRUN_SECONDS:
        raise InputError(
            f"{excerpt.place}: the trial runs from {start:g} to {stop:g} s, and "
            f"{excerpt.path.name} lasts {recording.seconds:g} s. Give seconds within the file."
        )
    return start, min(stop, recording.seconds)


def _matching_markers(excerpt: Excerpt, recording: Recording) -> list[Marker]:
    def key(name: str) -> str:
        return "".join(name.casefold().split())

    # BrainVision's "Stimulus/S  1" also answers to "S1".
    found = [
        marker
        for marker in recording.markers
        if key(excerpt.marker) in (EVERY_MARKER, key(marker.name), key(marker.name).split("/")[-1])
    ]
    if not found:
        names = dict.fromkeys(marker.name for marker in recording.markers)
        raise InputError(
            f"{excerpt.place}: {excerpt.path.name} has no marker {excerpt.marker!r} "
            f"(it has {some_of(names)}). Name one that it has, or give start and stop instead."
        )
    return found
