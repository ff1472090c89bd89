"""MAHNOB-HCI (Soleymani et al., 2012): ``Sessions/<number>/``, with ``session.xml`` and a BDF."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from eegprism.core.errors import InputError
from eegprism.readers.datasets.layout import (
    RatingScale,
    choose_category,
    matching,
    one_each,
    refuse_file_flags,
    unexpected,
    without_baseline,
)
from eegprism.readers.excerpts import cut
from eegprism.readers.formats import read_file, readers_of
from eegprism.readers.limits import check_file, parsing
from eegprism.readers.notices import Notices
from eegprism.readers.text import parse_number
from eegprism.readers.trial import Context, ReadOptions, Source, Trial

KIND = "MAHNOB-HCI"

_FILE_NAME = r"Part_(\d+)_S_Trial(\d+)_emotion\.bdf"
_RATINGS = {
    "valence": "feltVlnc",
    "arousal": "feltArsl",
    "dominance": "feltCtrl",
    "predictability": "feltPred",
}
_EMOTIONS = {
    "0": "neutral",
    "1": "anger",
    "2": "disgust",
    "3": "fear",
    "4": "joy",
    "5": "sadness",
    "6": "surprise",
    "11": "amusement",
    "12": "anxiety",
}
_MAX_XML_BYTES = 2**20


def find(files: list[Path]) -> list[Path]:
    return [path for path in matching(files, _FILE_NAME) if _description(path).is_file()]


def open_files(found: list[Path], name: str, options: ReadOptions) -> Source:
    refuse_file_flags(found[0], options)
    notices, scale = Notices(), None
    if (options.label or "").strip().lower() == "emotion":
        choose_category(KIND, replace(options, subtract_baseline=False), ["emotion"])
    else:
        try:
            scale = RatingScale.chosen(KIND, list(_RATINGS), 9, options)
        except InputError as error:
            raise InputError(f"{error} Its felt emotions are --label emotion.") from None
        notices.add(scale.describe())
    matches = matching(found, _FILE_NAME)
    files = one_each(KIND, (((int(match[1]), int(match[2])), p) for p, match in matches.items()))

    def trials() -> Iterator[Trial]:
        for (subject, number), path in files.items():
            session = _read_description(_description(path))
            label = _label(session, scale)
            if label is None:
                notices.add("Left out trials without a rating", path.name)
                continue
            whole = read_file(path, options.without_labelling(), notices)
            if len(whole.markers) < 2:
                expected = "Status events at the clip's start and end"
                raise unexpected(path, KIND, expected, len(whole.markers))
            start, stop = (marker.onset for marker in whole.markers[:2])
            clip = replace(cut(whole, start, stop), markers=())
            if options.subtract_baseline:
                # Whole seconds that end where the clip begins.
                clip = without_baseline(clip, cut(whole, start % 1, start), path.name)
            yield Trial(
                clip,
                str(subject),
                "1",
                str(number),
                label,
                path.name,
                context=Context(session.get("mediaFile", ""), number),
            )

    paths = (*found, *map(_description, found))
    return Source(KIND, name, paths, trials, notices.lines, readers=readers_of(found))


def _description(recording: Path) -> Path:
    return recording.with_name("session.xml")


def _read_description(path: Path) -> dict[str, str]:
    check_file(path, _MAX_XML_BYTES)
    with parsing(path, "XML"):
        return ElementTree.parse(path).getroot().attrib


def _label(session: dict[str, str], scale: RatingScale | None) -> str | None:
    if scale is None:
        return _EMOTIONS.get(session.get("feltEmo", ""))
    return scale.classify(
        [parse_number(session.get(key, "")) or np.nan for key in _RATINGS.values()]
    )
