"""Telling EEG from the other channels of a file, and making a ``Recording`` of it."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import compress

import numpy as np

from eegprism.errors import InputError
from eegprism.readers.limits import check_sfreq, check_shape
from eegprism.readers.notices import Notices, some_of
from eegprism.readers.trial import ReadOptions, Recording
from eegprism.scalp import has_position, normalise_name

_OTHER_WORDS = (
    r"[a-z]?(ecg|ekg|eog|emg)[a-z]?|[hv]eo[lrud]?|loc|roc|exg|erg|gsr|eda|ppg|bvp|pleth?\w*|pulse"
    r"|hr|heart\w*|resp\w*|temp\w*|sp?o|sao|chin|aux\w*|misc|analog|digital|photic|audio|other"
    r"|status|stim\w*|sti|trig\w*|trg|marker\w*|mark|mk|events?|annotations?|sync\w*|elements"
    r"|\w*counter|count|index|idx|samples?|packet\w*|package\w*|frame|seq\w*|row|id|unnamed"
    r"|\w*time\w*|date|secs?|seconds|ms|clock|epoch|interpolated|battery\w*|validation"
    r"|\w*quality|\w*cq|eq|hsi|imp|impedance\w*|contact|rssi|headband\w*|pm|pow"
    r"|acc[xyz]?|accel\w*|gyr\w*|mag[xyz]?|magnet\w*|mot|motion|quat\w*"
    r"|delta|theta|alpha|beta|gamma|attention|meditation"
    r"|labels?|class|target|condition|emotion|valence|arousal|subject|participant|session|trial"
)
_OTHER = re.compile(rf"(?<![a-z])({_OTHER_WORDS})(?![a-z])|^[ntxyz#-]?$", re.IGNORECASE)
_REFERENCE = re.compile(
    r"(EEG[\s._:-]+)?([AM][12]|[LR]PA|(re)?ref|gnd|cms|drl)([\s_-]+([AM][12]|ref|le))?\.*",
    re.IGNORECASE,
)
_NUMBERED = re.compile(r"((eeg|exg)[\s._-]*)?(ch|chan|channel|e|eeg)[\s._-]*\d+", re.IGNORECASE)


def is_numbered(name: str) -> bool:
    """Whether a name such as "Ch3" or "EXG Channel 0" stands for an unnamed electrode."""
    return _NUMBERED.fullmatch(name.strip()) is not None


def eeg_mask(names: Sequence[str]) -> np.ndarray:
    """Which channels are scalp EEG, going by their names. Unknown names count as EEG."""
    lettered_cap = "A3" in names  # BioSemi's A1 to A32: there A1 is not an ear

    def is_eeg(name: str) -> bool:
        if _REFERENCE.fullmatch(name):
            return lettered_cap and name in ("A1", "A2")
        if has_position(normalise_name(name)) or is_numbered(name):
            return True
        return not _OTHER.search(name)

    return np.array([is_eeg(name.strip()) for name in names], dtype=bool)


def numbered_names(count: int) -> list[str]:
    return [f"Ch{number}" for number in range(1, count + 1)]


def note_left_out(names: Sequence[str], place: object, notices: Notices) -> None:
    if names:
        notices.add(f"Left out as not scalp EEG: {some_of(dict.fromkeys(names))}", place)


def choose_sfreq(
    stated: float | None, options: ReadOptions, place: object, notices: Notices
) -> float:
    """The rate that a file states, or else the one that the user gave."""
    if stated is None:
        if options.sfreq is None:
            raise InputError(
                f"{place} does not state its sampling rate. "
                "Give it with --sfreq, or in the manifest's sfreq column."
            )
        return options.sfreq
    if options.sfreq is not None and not np.isclose(stated, options.sfreq, rtol=1e-3):
        notices.add(f"Used the file's own rate, {stated:g} Hz, not {options.sfreq:g} Hz", place)
    return stated


def make_recording(
    signal: np.ndarray,
    names: Sequence[str],
    sfreq: float,
    place: object,
    notices: Notices,
    *,
    given_names: Sequence[str] | None = None,
    usable: np.ndarray | None = None,
) -> Recording:
    """The scalp EEG in ``(channel, time)`` microvolts.

    ``given_names`` replace names that are not electrodes'. ``usable`` is False for channels that
    the file itself declares to be something else.
    """
    check_shape(place, *signal.shape)
    check_sfreq(place, sfreq)
    usable = np.ones(len(names), dtype=bool) if usable is None else usable
    if given_names:
        names = _renamed(names, eeg_mask(names) & usable, given_names, place, notices)
    keep = eeg_mask(names) & usable
    if not keep.any():
        raise InputError(
            f"{place} has no EEG channel (it has {some_of(names)}). If these are electrodes, "
            "name them with --channel-names, or in the manifest's channels column."
        )
    note_left_out(list(compress(names, ~keep)), place, notices)
    channels = tuple(map(normalise_name, compress(names, keep)))
    _refuse_repeats(channels, place)
    with np.errstate(over="ignore", invalid="ignore"):
        eeg = np.ascontiguousarray(signal[keep], dtype=np.float32)
    eeg[np.isinf(eeg)] = np.nan
    return Recording(eeg, channels, float(sfreq))


def _renamed(
    names: Sequence[str], eeg: np.ndarray, given: Sequence[str], place: object, notices: Notices
) -> Sequence[str]:
    own = [normalise_name(name) for name in compress(names, eeg)]
    if 2 * sum(map(has_position, own)) > len(own):
        if own != [normalise_name(name) for name in compress(given, eeg_mask(given))]:
            notices.add("Used the file's own channel names, not the ones given", place)
        return names
    if len(given) == len(names):
        return given
    if len(given) != len(own):
        raise InputError(
            f"{place} has {len(own)} EEG channels, and {len(given)} names were given "
            f"({some_of(given)}). Give one name for each, and - for a channel to leave out."
        )
    replacements = iter(given)
    return [next(replacements) if is_eeg else name for name, is_eeg in zip(names, eeg, strict=True)]


def _refuse_repeats(channels: Sequence[str], place: object) -> None:
    counts = Counter(name.casefold() for name in channels)
    repeated = dict.fromkeys(name for name in channels if counts[name.casefold()] > 1)
    if repeated:
        raise InputError(
            f"{place} has more than one channel named {some_of(repeated)}. "
            "Give each channel a name of its own."
        )
