"""The tables that headsets' programs write.

Each function in ``DEVICES`` names the columns of a table that it recognises, or returns None.
"""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from eegprism.core.errors import InputError
from eegprism.readers.formats.tables.brainflow import brainflow
from eegprism.readers.formats.tables.layout import Layout
from eegprism.readers.signals.channel_names import is_numbered, numbered_names
from eegprism.readers.signals.clocks import is_unix_time
from eegprism.readers.text import parse_number, read_head

_EMOTIV_RATE = re.compile(r"sampling(?:[ _]rate)?\s*:\s*(?:[^,]*?eeg_)?(\d+)", re.IGNORECASE)
_EMOTIV_LABELS = re.compile(r'labels\s*:\s*([^,;"\t\n]+)', re.IGNORECASE)
_MUSE_RAW = re.compile(r"^RAW[_ ](?=TP9|AF7|AF8|TP10)", re.IGNORECASE)
_MUSELSL_COLUMNS = ["timestamps", "tp9", "af7", "af8", "tp10"]
_OPENBCI_CHANNELS = (16, 8, 4)  # Cyton with Daisy, Cyton, Ganglion
_MOST_AUXILIARY = 5  # the accelerometer's three, or five digital inputs
_ENOBIO_CHANNELS = (8, 20, 32)
_ENOBIO_OTHERS = (2, 3, 5, 6)  # with or without the accelerometer's three and an added input
_EEG = tuple(f"EEG {number}" for number in range(1, 9))
_MOTION = tuple(f"{sensor} {axis}" for sensor in ("ACC", "GYR") for axis in "XYZ")
_UNICORN_LAYOUTS = (
    (*_EEG, *_MOTION, "BAT", "CNT", "VALID"),
    (*_EEG, *_MOTION, "CNT", "BAT", "VALID"),
    (*_EEG, *_MOTION, "BAT", "CNT", "VALID", "DT", "STATUS"),
    (*_EEG, *_MOTION, "CNT", "BAT", "VALID", "DT", "STATUS"),
)
_UNICORN_ROLES = {
    "Counter": r"cnt|counter",
    "Valid": r"valid|validation[ _]?indicator",
    "DT": r"delta[ _]?time",  # the time since the row before, which is no clock
    "Trigger": r"status|status ?/ ?trigger.*",
}


def _emotiv(layout: Layout, path: Path) -> Layout | None:
    """Emotiv's exports: a line of ``key:value`` pairs above the samples.

    EmotivPRO names its columns on the next line, as ``EEG.AF3``. TestBench and the other older
    programs list them in the first line, after ``labels:``.
    """
    rate, labels = _EMOTIV_RATE.search(layout.preamble), _EMOTIV_LABELS.search(layout.preamble)
    is_titled = rate and (labels or re.search(r"(?im)^\W*title\s*:", layout.preamble))
    if "eeg.counter" not in map(str.lower, layout.names) and not is_titled:
        return None
    names = layout.names or (tuple(labels[1].split()) if labels else ())
    if names and not layout.names and not layout.width <= len(names) <= layout.widest_line:
        raise InputError(
            f"{path} lists {len(names)} labels in its first line, and its rows have "
            f"{layout.width} cells. Correct the labels, or export it again."
        )
    prefixed = tuple(index for index, name in enumerate(names) if name.upper().startswith("EEG."))
    return replace(
        layout, names=names, sfreq=float(rate[1]) if rate else None, electrodes=prefixed or None
    )


def _mind_monitor(layout: Layout, path: Path) -> Layout | None:
    """Mind Monitor exports from a Muse: band powers and sensors around the ``RAW_`` columns."""
    raw = tuple(index for index, name in enumerate(layout.names) if _MUSE_RAW.match(name))
    if not raw:
        return None
    names = tuple(_MUSE_RAW.sub("", name) for name in layout.names)
    return replace(layout, names=names, electrodes=raw, device_rates=(256, 220, 500))


def _muselsl(layout: Layout, path: Path) -> Layout | None:
    """muse-lsl's recordings. Some versions add columns of markers that the header does not name."""
    if [name.casefold() for name in layout.names[:5]] != _MUSELSL_COLUMNS:
        return None
    # The unnamed column begins with the first marker, which may be far down.
    return replace(layout, names=(*layout.names, "Marker"), device_rates=(256,))


def _openbci(layout: Layout, path: Path) -> Layout | None:
    """OpenBCI GUI recordings: ``%`` lines, then a sample index, the channels and other columns."""
    has_title = re.search(r"%\s*(OpenBCI|OBCI SD)", layout.preamble, re.IGNORECASE)
    if not (
        has_title
        or layout.names[:2] == ("Sample Index", "EXG Channel 0")
        or _is_converted_card(layout)
    ):
        return None
    # Without the title, the names stay as the header gives them.
    stated = [_counted_from_one(name) if has_title else name for name in layout.names]
    names = stated or _openbci_names(layout)
    if not names:
        return None
    electrodes = tuple(index for index, name in enumerate(names) if is_numbered(name))
    # Version 5 can leave a row of zeros where the header belongs.
    is_filler = all(parse_number(cell) == 0 for cell in layout.first_rows[0])
    return replace(
        layout,
        names=tuple(names),
        electrodes=electrodes or None,
        first_line=layout.first_line + 1 if is_filler else layout.first_line,
        # A Ganglion numbers its packets, which hold two samples each.
        counter=0 if len(electrodes) > 4 and 0 not in electrodes else None,
        device_rates=(250, 125, 1000) if len(electrodes) > 4 else (200, 1600),
    )


def _is_converted_card(layout: Layout) -> bool:
    """The GUI's CSV of an SD card may have no title, and motion ends only some of its rows."""
    rows = [row for row in layout.first_rows if len(row) > 2]
    widths = sorted({len(row) for row in rows})
    if layout.names or widths not in ([9, 12], [17, 20]):
        return False
    counter = [parse_number(row[0]) or 0 for row in rows]
    return 2 * sum((second - first) % 256 == 1 for first, second in pairwise(counter)) > len(rows)


def _counted_from_one(name: str) -> str:
    """The GUI and the board count channels from 1, and the header from 0."""
    match = re.fullmatch(r"EXG[ _]?Channel[ _]?(\d+)", name, re.IGNORECASE)
    return f"Ch{int(match[1]) + 1}" if match else name


def _openbci_names(layout: Layout) -> list[str]:
    """Older files name no columns, and the oldest do not count their channels either."""
    row = max(reversed(layout.first_rows), key=len)
    numbers = [parse_number(cell) for cell in row]
    is_time = [":" in cell or is_unix_time(n or 0) for cell, n in zip(row, numbers, strict=True)]
    inputs = (is_time.index(True) if any(is_time) else len(row)) - 1
    stated = re.search(r"Number of channels\W*(\d{1,3})\b", layout.preamble, re.IGNORECASE)
    fitting = (each for each in _OPENBCI_CHANNELS if 0 <= inputs - each <= _MOST_AUXILIARY)
    count = int(stated[1]) if stated else next(fitting, 0)
    if not 0 < count <= inputs:
        return []
    names = ["Sample Index", *numbered_names(count)]
    for column in range(len(names), len(row)):
        # From version 5.1, a marker stands between the two timestamps.
        is_marker = column == len(row) - 2 and is_time[column - 1] and is_time[-1]
        names.append("Timestamp" if is_time[column] else "Marker" if is_marker else "Other")
    return names


def _enobio(layout: Layout, path: Path) -> Layout | None:
    """Neuroelectrics' ``.easy``: nanovolts, perhaps an accelerometer, a trigger and a timestamp.

    The ``.info`` file beside it names the electrodes and the rate.
    """
    is_easy = path.suffix.lower() == ".easy"
    if layout.names or not (is_easy or _is_renamed_easy(layout)):
        return None
    info_file = path.with_suffix(".info")
    info = read_head(info_file) if info_file.is_file() else ""
    stated = re.search(r"Number of EEG channels\s*:\s*(\d+)", info)
    montage = dict(re.findall(r"(?m)^\s*Channel (\d+)[ \t]*:[ \t]*(\S+)", info))
    counts = [int(stated[1])] if stated else [len(montage)] if montage else _ENOBIO_CHANNELS
    count = next((each for each in counts if layout.width - each in _ENOBIO_OTHERS), None)
    if count is None:
        raise InputError(
            f"{path} has {layout.width} columns, which are not {' or '.join(map(str, counts))} "
            f"channels, a trigger and a timestamp. Put its own {info_file.name} beside it."
        )
    names = [montage.get(name.removeprefix("Ch"), name) for name in numbered_names(count)]
    others = ["Other"] * (layout.width - count - 2)
    rate = re.search(r"(?m)^\s*EEG sampling rate\s*:\s*(\d+(?:\.\d+)?)", info)
    unit = re.search(r"EEG units\s*:[ \t]*(\S+)", info)
    return replace(
        layout,
        names=(*names, *others, "Trigger", "Timestamp"),
        units=(unit[1] if unit else "nV",) * count,
        electrodes=tuple(range(count)),
        sfreq=float(rate[1]) if rate else None,
        device_rates=(500,),
    )


def _is_renamed_easy(layout: Layout) -> bool:
    """Whole numbers in this layout, stamped every 2 ms, under another ending."""
    rows = layout.first_rows[:2]
    is_whole = all(re.fullmatch(r"-?\d+", cell) for row in rows for cell in row)
    if not is_whole or len(rows) < 2 or layout.width not in (10, 13, 22, 25, 34, 37):
        return False
    first, second = (int(row[-1]) for row in rows)
    return is_unix_time(first) and second - first == 2 and abs(int(rows[0][-2])) < 256


def _unicorn(layout: Layout, path: Path) -> Layout | None:
    """g.tec's Unicorn: eight channels, then motion, battery, a counter and a valid flag."""
    names = [_unicorn_role(name) for name in layout.names or _unicorn_names(layout)]
    has_channels = set(_EEG) <= {re.sub(r"(?i)^eeg[ _]?", "EEG ", name) for name in names}
    if not (has_channels and ("Valid" in names or "unicorn" in path.name.lower())):
        return None
    return replace(
        layout,
        names=tuple(names),
        electrodes=tuple(i for i, name in enumerate(names) if name.upper().startswith("EEG")),
        device_rates=(250,),
        counter=names.index("Counter") if "Counter" in names else None,
        validity=names.index("Valid") if "Valid" in names else None,
    )


def _unicorn_role(name: str) -> str:
    roles = (
        role
        for role, pattern in _UNICORN_ROLES.items()
        if re.fullmatch(pattern, name, re.IGNORECASE)
    )
    return next(roles, name)


def _unicorn_names(layout: Layout) -> tuple[str, ...]:
    """The layout of this width whose counter counts and whose flag is 0 or 1."""
    rows = [row for row in layout.first_rows if len(row) == layout.width]
    for names in _UNICORN_LAYOUTS:
        if len(names) == layout.width:
            counter, valid = (
                [parse_number(row[names.index(name)]) or 0 for row in rows]
                for name in ("CNT", "VALID")
            )
            counted = sum(second - first == 1 for first, second in pairwise(counter))
            if 2 * counted > len(rows) and set(valid) in ({1}, {0, 1}):
                return names
    return ()


DEVICES = (_emotiv, _mind_monitor, _muselsl, _openbci, _enobio, brainflow, _unicorn)
