"""What a channel's name says about it: EEG, something else, a trigger, or nothing."""

import re
from collections.abc import Sequence
from enum import Enum

from eegprism.electrodes.biosemi import cap_of
from eegprism.electrodes.scalp import has_position, normalise_name

_OTHER_WORDS = (
    r"[a-z]?(ecg|ekg|eog|emg)[a-z]?|[hv]eo[lrud]?|loc|roc|exg?|erg|gsr|eda|ppg|bvp|pleth?\w*|pulse"
    r"|hr|heart\w*|resp\w*|temp\w*|sp?o|sao|chin|aux\w*|misc|analog|digital|photic|audio|other"
    r"|(air)?flow|thor|thorax|abdo?|abdomen|effort|snor\w*|legs?|position"
    r"|status|stim\w*|sti|trig\w*|trg|ttl|marker\w*|mark|mk|events?|annotations?|sync\w*|elements"
    r"|\w*counter|count|cnt|index|idx|samples?|sampling|packet\w*|package\w*|frame|seq\w*|row|id"
    r"|unnamed|\w*time\w*|dt|date|secs?|seconds|ms|clock|epoch|interpolated|bat|battery\w*"
    r"|valid|validation|\w*quality|\w*cq|eq|hsi|imp|impedance\w*|contact|rssi|headband\w*|pm|pow"
    r"|acc[xyz]?|accel\w*|gyr\w*|mag[xyz]?|magnet\w*|mot|motion|quat\w*"
    r"|delta|theta|alpha|beta|gamma|attention|meditation"
    r"|labels?|class|target|condition|emotion|valence|arousal|subject|participant|session|trial"
)
_OTHER = re.compile(rf"(?<![a-z])({_OTHER_WORDS})(?![a-z])|^[ntxyz]?$|^\W+\d?$", re.IGNORECASE)
_REFERENCE = re.compile(
    r"(EEG[\s._:-]+)?([AM][12]|[LR]PA|(re)?ref|gnd|cms|drl)([\s_-]+([AM][12]|ref|le))?\.*",
    re.IGNORECASE,
)
_NUMBERED = re.compile(r"((eeg|exg)[\s._-]*)?(ch|chan|channel|e|eeg)[\s._-]*\d+", re.IGNORECASE)
_LETTERED = re.compile(r"[A-H]\d{1,2}")
_DERIVATION = re.compile(r"(?:EEG[\s._:-]+)?(\w+) ?[-:/] ?(\w+)(?:-\d+)?", re.IGNORECASE)
_TRIGGER = re.compile(
    r"(?<![a-z])(trig(gers?)?|trg|ttl|markers?|mark|mk|mrk|events?|evt|stim(ulus)?|sti|din)"
    r"(code|channel|id|value(int)?|hardware|in)?(?![a-z])",
    re.IGNORECASE,
)
_ABOUT_TRIGGERS = re.compile(r"index|type|date|duration|time|onset|latency|count", re.IGNORECASE)


class Kind(Enum):
    EEG = "EEG"
    OTHER = "other"
    UNKNOWN = "unknown"  # beside electrodes' names, and so not EEG unless the user says it is


def is_numbered(name: str) -> bool:
    """Whether a name such as "Ch3" or "EXG Channel 0" stands for an unnamed electrode."""
    return _NUMBERED.fullmatch(name.strip()) is not None


def is_electrode(name: str) -> bool:
    """Whether a name is of the 10-05 system: alone, with a reference, or as a bipolar pair."""
    if has_position(normalise_name(name)):
        return True
    pair = _DERIVATION.fullmatch(name.strip())
    if pair is None:
        return False
    first, second = (has_position(normalise_name(side)) for side in pair.groups())
    # "C3-0" and "C3-1" are how two channels of one name are told apart.
    return (first and not _OTHER.search(pair[2])) or (second and not _OTHER.search(pair[1]))


def is_other(name: str) -> bool:
    """Whether a name is known for a reference, another sensor or a device's bookkeeping."""
    if _REFERENCE.fullmatch(name):
        return True
    return bool(_OTHER.search(name)) and not is_electrode(name) and not is_numbered(name)


def is_trigger(name: str) -> bool:
    return bool(_TRIGGER.search(name)) and not _ABOUT_TRIGGERS.search(name)


def numbered_names(count: int) -> list[str]:
    return [f"Ch{number}" for number in range(1, count + 1)]


def classify(names: Sequence[str]) -> list[Kind]:
    """Each channel's kind. Unknown names are EEG only in a file that names no electrodes."""
    names = [name.replace("\0", " ").strip() for name in names]
    # On BioSemi's caps of A1 to H32, A1 is not an ear and C3 is not the 10-20 system's.
    lettered = {name for name in names if _LETTERED.fullmatch(name)} if cap_of(names) else set()
    electrodes = {name for name in names if name not in lettered and is_electrode(name)}
    numbered = {name for name in names if is_numbered(name)}
    # EGI's nets are E1 to E128 beside a Cz; in a sleep study, E1 and E2 are the eyes.
    cap = numbered if len(numbered) > max(len(electrodes), 2) else set()

    def kind(name: str) -> Kind:
        if name in electrodes or name in lettered or name in cap:
            return Kind.EEG
        if is_other(name):
            return Kind.OTHER
        return Kind.UNKNOWN if electrodes else Kind.EEG

    return [kind(name) for name in names]
