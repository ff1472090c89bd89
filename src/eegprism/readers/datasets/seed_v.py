"""SEED-V (Liu et al., 2021): ``EEG_raw/<subject>_<session>_<date>.cnt``, or its features."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from eegprism.readers.datasets import seed_files
from eegprism.readers.datasets.layout import Download, matching
from eegprism.readers.events import Event
from eegprism.readers.excerpts import Excerpt
from eegprism.readers.formats.pickles import load_archive
from eegprism.readers.trial import Context, Source, Trial

KIND = "SEED-V"

_FILE_NAME = r"(\d{1,2})_([123])_20\d{6}(_repaired)?\.cnt"
_FEATURE_FILE = r"(\d{1,2})_123\.npz"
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
    # The download's features of eye movements have the same file names.
    features = matching(files, _FEATURE_FILE)
    of_eeg = [path for path in features if "eye" not in path.absolute().parent.name.lower()]
    return [*matching(files, _FILE_NAME), *of_eeg]


def open_files(found: list[Path], copy: Download) -> Source:
    copy.choose_category()
    copy.refuse_file_flags(found[0])
    found = copy.signals_or_features(found, matching(found, _FEATURE_FILE))
    if features := matching(found, _FEATURE_FILE):
        return _open_features(copy.one_each((int(m[1]), p) for p, m in features.items()), copy)
    copy.refuse_features(found[0])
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
            event=Event(start, stop - start, _CLASSES[label], ()),
            context=Context(f"{session}.{index + 1}", index + 1),
        )
        for (subject, session), path in sorted(files.items())
        for index, (label, start, stop) in enumerate(
            zip(_LABELS[session], _STARTS[session], _STOPS[session], strict=True)
        )
    ]
    return copy.source_of(excerpts)


def _open_features(files: dict[int, Path], copy: Download) -> Source:
    """``EEG_DE_features/<subject>_123.npz``: pickled dicts of 45 trials, 15 to a session."""
    copy.choose_features(["de"])
    copy.note_missing("people", range(1, 17), files)

    def trials() -> Iterator[Trial]:
        for subject, path in files.items():
            archive = load_archive(path)
            data, labels = (_by_trial(archive, name, path, copy) for name in ("data", "label"))
            rows = [copy.array(each, path, windows=None, features=310) for each in data]
            is_by_band = _runs_band_after_band(np.concatenate(rows))
            order = "band after band" if is_by_band else "electrode after electrode"
            copy.notices.add(f"By their means, the 310 features run {order}", path.name)
            for index, (flat, given) in enumerate(zip(rows, labels, strict=True)):
                values = flat.reshape(-1, 62, 5, order="F" if is_by_band else "C")
                if len(found := np.unique(given)) != 1 or found[0] not in range(len(_CLASSES)):
                    raise copy.unexpected(path, "one label from 0 to 4 a trial", found.tolist())
                session, number = (count + 1 for count in divmod(index, 15))
                yield Trial(
                    copy.features(values, seed_files.CHANNELS, 4, path),
                    str(subject),
                    str(session),
                    str(number),
                    _CLASSES[int(found[0])],
                    f"{path.name}, trial {index + 1}",
                    context=Context(f"{session}.{number}", number),
                )

    return copy.source(files.values(), trials, 45 * len(files))


def _by_trial(
    archive: dict[str, object], name: str, path: Path, copy: Download
) -> list[np.ndarray]:
    held = copy.variable(archive, name, path)
    if not isinstance(held, dict) or set(held) != set(range(45)):
        found = f"{len(held)} entries" if isinstance(held, dict) else type(held).__name__
        raise copy.unexpected(path, f"{name} as a dict of the trials 0 to 44", found)
    return [held[index] for index in range(45)]


def _runs_band_after_band(rows: np.ndarray) -> bool:
    """Public loaders disagree on it. Bands differ far more in their means than electrodes do."""
    means = np.nanmean(rows, axis=0)
    return bool(means.reshape(5, 62).mean(axis=1).var() > means.reshape(62, 5).mean(axis=0).var())
