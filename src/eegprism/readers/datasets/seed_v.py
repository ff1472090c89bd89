"""SEED-V (Liu et al., 2021): ``EEG_raw/<subject>_<session>_<date>.cnt``."""

from pathlib import Path

from eegprism.readers.datasets.layout import Download, matching
from eegprism.readers.excerpts import Excerpt
from eegprism.readers.trial import Context, Source

KIND = "SEED-V"

_FILE_NAME = r"(\d{1,2})_([123])_20\d{6}(_repaired)?\.cnt"
_CLASSES = ("disgust", "fear", "sad", "neutral", "happy")
_LATER_LABELS = (2, 1, 3, 0, 4, 4, 0, 3, 2, 1, 3, 4, 1, 2, 0)
_LABELS = {1: (4, 1, 3, 2, 0) * 3, 2: _LATER_LABELS, 3: _LATER_LABELS}
_STARTS = {  # in seconds, by session
    1: (30, 132, 287, 555, 773, 982, 1271, 1628, 1730, 2025, 2227, 2435, 2667, 2932, 3204),
    2: (30, 299, 548, 646, 836, 1000, 1091, 1392, 1657, 1809, 1966, 2186, 2333, 2490, 2741),
    3: (30, 353, 478, 674, 825, 908, 1200, 1346, 1451, 1711, 2055, 2307, 2457, 2726, 2888),
}
_STOPS = {
    1: (102, 228, 524, 742, 920, 1240, 1568, 1697, 1994, 2166, 2401, 2607, 2901, 3172, 3359),
    2: (267, 488, 614, 773, 967, 1059, 1331, 1622, 1777, 1908, 2153, 2302, 2428, 2709, 2817),
    3: (321, 418, 643, 764, 877, 1147, 1284, 1418, 1679, 1996, 2275, 2425, 2664, 2857, 3066),
}


def find(files: list[Path]) -> list[Path]:
    return list(matching(files, _FILE_NAME))


def open_files(found: list[Path], copy: Download) -> Source:
    copy.choose_category()
    copy.refuse_file_flags(found[0])
    matches = matching(found, _FILE_NAME)
    keyed = {path: (int(match[1]), int(match[2])) for path, match in matches.items()}
    files = copy.one_each((key, path) for path, key in keyed.items() if not matches[path][3])
    for path, key in keyed.items():
        if files.setdefault(key, path) != path:
            copy.notices.add("Read the original, since the repaired copy lacks channels", path.name)
    expected = (f"{subject}_{session}" for subject in range(1, 17) for session in _LABELS)
    present = (f"{subject}_{session}" for subject, session in files)
    copy.note_missing("files (person_session)", expected, present)
    excerpts = [
        Excerpt(
            path,
            copy.options.without_labelling(),
            f"{path.name}, trial {index + 1}",
            str(subject),
            _CLASSES[label],
            str(session),
            str(index + 1),
            _STARTS[session][index],
            _STOPS[session][index],
            recorded=True,
            context=Context(f"{session}.{index + 1}", index + 1),
        )
        for (subject, session), path in sorted(files.items())
        for index, label in enumerate(_LABELS[session])
    ]
    return copy.source_of(excerpts)
