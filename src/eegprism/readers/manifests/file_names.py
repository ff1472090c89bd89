"""Guessing each recording's person, session, trial and label from its path."""

import re
from collections import Counter
from collections.abc import Sequence

_SUBJECT_WORDS = "subject|subj|sub|participant|patient|person|user|pp"
_PATTERNS = {
    "session": re.compile(
        r"(?<![a-z])(?:session|sess|ses|day|visit)[ _-]?(\d+)|\bses-([a-z\d]+)", re.IGNORECASE
    ),
    "trial": re.compile(r"(?<![a-z])(?:trial|run|take|rep)[ _-]?(\d+)", re.IGNORECASE),
    "subject": re.compile(
        rf"(?<![a-z])(?:(?:{_SUBJECT_WORDS})[ _-]?(\d+)|sub-([a-z\d]+)|([sp]\d+))", re.IGNORECASE
    ),
}
_CODE = re.compile(r"(?<![^/])([a-z]+\d+)(?![a-z])(?=[^/]*$)", re.IGNORECASE)
_DATE = re.compile(
    r"(?<!\d)((19|20)\d\d[-_.]?[01]\d[-_.]?[0-3]\d|[0-3]\d[-.][0-3]\d[-.](19|20)\d\d)"
    r"([ T_-]+[0-2]\d[-_.:]?[0-5]\d([-_.:]?[0-5]\d)?)?(?!\d)"
)
_FILLER = frozenset({"eeg", "raw", "data", "task", "recording", "epo", "train", "test"})
# A person is in one group, so the same number in two groups is two people.
_GROUP = re.compile(
    r"(patient|control|case|group|site|cohort)s?[a-z]?\d*|healthy|normal|norm|hc|h|ctrl?|mdd|adhd"
    r"|depress\w*|schizo\w*|sch|sz|autis\w*|asd|td|epilep\w*|alzheimer\w*|ad|mci|ftd|dementia"
    r"|parkinson\w*|pd|ptsd|alcoholics?|(fe)?males?|(wo)?men|young|old|elderly|adults?|children"
    r"|experts?|novices?",
    re.IGNORECASE,
)
_STATE = re.compile(
    r"happy|happiness|joy|sad|sadness|calm|fear|anger|angry|disgust|surprise|neutral|positive"
    r"|negative|relax\w*|stress\w*|rest\w*|baseline|bor(ed|ing)|excited|eyes|open|closed|ec|eo",
    re.IGNORECASE,
)

Words = list[list[str]]


def guess_columns(names: Sequence[str]) -> dict[str, list[str]]:
    """A manifest's columns for relative paths without their endings; "" where nothing settles one.

    Ids come from words such as "sub-01", and the label from whatever else tells the paths apart.
    """
    columns, names = {}, [_DATE.sub("_", name) for name in names]
    written = [name.split("/") for name in names]
    for column, pattern in _PATTERNS.items():
        matches = [pattern.search(name) for name in names]
        if column == "subject" and _are_coded_by_group(names, any(matches) != all(matches)):
            pattern = _CODE
            matches = [pattern.search(name) for name in names]
        columns[column] = [match[match.lastindex or 0] if match else "" for match in matches]
        names = [pattern.sub("_", name) for name in names]
    parts = [name.split("/") for name in names]
    folders = _folder_names(parts, written)
    words = _telling_words([each[-1] for each in parts], folders)
    if not any(columns["subject"]):
        columns["subject"], folders, words = _find_people(folders, words)
    folders = [folder.replace("/", "_") for folder in folders]
    # Beside a word, a number is more likely a repeat than a class.
    states = ["_".join([word for word in each if not word.isdigit()] or each) for each in words]
    groups = [_group(folder, each) for folder, each in zip(folders, words, strict=True)]
    if _shares_numbers(columns["subject"], groups):
        people = zip(groups, columns["subject"], strict=True)
        columns["subject"] = ["_".join(person) if all(person) else person[1] for person in people]
    columns |= _labels(folders, states)
    ids = list(zip(columns["subject"], columns["session"], columns["trial"], strict=True))
    if len(set(ids)) < len(ids):
        columns["trial"] = []
    order = ("subject", "session", "trial", "label", "group", "condition")
    return {
        column: columns[column]
        for column in order
        if column in ("subject", "label") or any(columns.get(column, []))
    }


def _are_coded_by_group(names: Sequence[str], only_some_say_subject: bool) -> bool:
    """Whether each file's name begins with a person's code, as h01 and s01 do in two groups."""
    codes = [match[1].rstrip("0123456789") for name in names if (match := _CODE.search(name))]
    groups = {code.casefold() for code in codes}
    has_group = only_some_say_subject or any(map(_GROUP.fullmatch, groups))
    return len(codes) == len(names) and has_group and (len(groups) > 1 or groups == {"h"})


def _words(text: str) -> list[str]:
    return [word for word in re.findall(r"[^\W_]+", text) if word.lower() not in _FILLER]


def _folder_names(parts: Words, written: Words) -> list[str]:
    """The folders of each path that are neither ids nor common to all, as they are written."""
    named = [
        [
            whole if part == whole else "_".join(_words(part))
            for part, whole in zip(path[:-1], wholes, strict=False)
            if _words(part)
        ]
        for path, wholes in zip(parts, written, strict=True)
    ]
    shared = set.intersection(*map(set, named))
    return ["/".join(name for name in path if name not in shared) for path in named]


def _telling_words(stems: list[str], folders: list[str]) -> Words:
    """The words of each file name that neither repeat its folder nor occur in every name."""
    words = []
    for stem, folder in zip(stems, folders, strict=True):
        repeated = {word.casefold() for word in _words(folder)}
        repeated |= {"".join(_words(folder)).casefold(), folder.casefold().removesuffix("s")}
        kept = []
        for word in _words(stem):
            letters = word.rstrip("0123456789")  # "calm01" in the folder calm is its number 01
            kept.append(word.removeprefix(letters) if letters.casefold() in repeated else word)
        words.append(list(dict.fromkeys(filter(None, kept))))
    counts = Counter(word for each in words for word in {word.casefold() for word in each})
    shared = {word for word, count in counts.items() if count == len(words) > 1}
    return [[word for word in each if word.casefold() not in shared] for each in words]


def _find_people(folders: list[str], words: Words) -> tuple[list[str], list[str], Words]:
    """Where no word says "subject": the people, and the folders and words that are left."""
    nobody = [""] * len(words)
    no_words: Words = [[] for _ in words]
    if not any(folders):
        if {len(each) for each in words} != {2}:
            return nobody, folders, no_words
        people, rest = _take_people(words)
        return people, folders, rest
    in_folders, other_folders = _take_people([folder.split("/") for folder in folders])
    in_stems, other_words = _take_people(words)
    if any(in_stems) and _likeness_to_people(in_stems) >= _likeness_to_people(in_folders):
        return in_stems, folders, other_words
    if not any(in_stems) and _likeness_to_people(in_folders)[0] < 0:
        return nobody, folders, words
    return in_folders, ["/".join(each) for each in other_folders], words


def _take_people(words: Words) -> tuple[list[str], Words]:
    """The words at the position that is most like people, and the other words."""
    if len({len(each) for each in words}) > 1 or not words[0]:
        return ["_".join(each) for each in words], [[] for _ in words]
    by_position = [list(column) for column in zip(*words, strict=True)]
    at = by_position.index(max(by_position, key=_likeness_to_people))
    return by_position[at], [each[:at] + each[at + 1 :] for each in words]


def _likeness_to_people(names: list[str]) -> tuple[int, bool, int]:
    """Known classes are not people; numbers more likely are; else there are more of people."""
    is_class = any(_is_among(_STATE, name) or _is_among(_GROUP, name) for name in names)
    is_numbered = all(re.search(r"\d", name) for name in names)
    return -1 if is_class and not is_numbered else 0, is_numbered, len(set(names))


def _is_among(pattern: re.Pattern[str], name: str) -> bool:
    return any(map(pattern.fullmatch, _words(name)))


def _group(folder: str, words: list[str]) -> str:
    return folder if _is_among(_GROUP, folder) else next(filter(_GROUP.fullmatch, words), "")


def _shares_numbers(subjects: list[str], groups: list[str]) -> bool:
    return len(set(zip(subjects, groups, strict=True))) > len(set(subjects))


def _labels(folders: list[str], states: list[str]) -> dict[str, list[str]]:
    """The folder is the label, unless the files in it are named after states and it is not."""
    if not any(folders):
        return {"label": states}
    has_states = all(_is_among(_STATE, state) for state in states) and len(set(states)) > 1
    if has_states and not any(_is_among(_STATE, folder) for folder in folders):
        return {"label": states, "group": folders}
    return {"label": folders, "condition": ["" if state.isdigit() else state for state in states]}
