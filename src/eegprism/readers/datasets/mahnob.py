"""MAHNOB-HCI (Soleymani et al., 2012): ``Sessions/<number>/``, with ``session.xml`` and a BDF."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from eegprism.core.errors import InputError
from eegprism.readers.datasets.layout import UNRATED_NOTICE, Download, matching, without_baseline
from eegprism.readers.excerpts import cut
from eegprism.readers.formats import read_file, readers_of
from eegprism.readers.limits import check_file, parsing
from eegprism.readers.text import parse_number
from eegprism.readers.trial import Context, Recording, Source, Trial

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


def open_files(found: list[Path], copy: Download) -> Source:
    copy.refuse_file_flags(found[0])
    options, classify = copy.options, None
    if (options.label or "").strip().lower() == "emotion":
        replace(copy, options=replace(options, subtract_baseline=False)).choose_category()
    else:
        try:
            classify = copy.choose_rating(list(_RATINGS), top=9)
        except InputError as error:
            raise InputError(f"{error} Its felt emotions are --label emotion.") from None
    matches = matching(found, _FILE_NAME).items()
    files = copy.one_each(((int(match[1]), int(match[2])), path) for path, match in matches)

    def trials() -> Iterator[Trial]:
        for (subject, number), path in files.items():
            session = _read_description(_description(path))
            if classify is not None:
                ratings = (parse_number(session.get(key, "")) for key in _RATINGS.values())
                label = classify([rating or np.nan for rating in ratings], path.name)
            elif not (label := _EMOTIONS.get(session.get("feltEmo", ""))):
                copy.notices.add(UNRATED_NOTICE, path.name)
            if label:
                clip, context = _clip(copy, path), Context(session.get("mediaFile", ""), number)
                yield Trial(clip, str(subject), "1", str(number), label, path.name, context=context)

    source = copy.source([*found, *map(_description, found)], trials)
    return replace(source, readers=readers_of(found))


def _clip(copy: Download, path: Path) -> Recording:
    whole = read_file(path, copy.options.without_labelling(), copy.notices)
    if len(whole.markers) < 2:
        raise copy.unexpected(path, "Status events at the clip's start and end", len(whole.markers))
    start, stop = (marker.onset for marker in whole.markers[:2])
    clip = replace(cut(whole, start, stop), markers=())
    if copy.options.subtract_baseline:
        # Whole seconds that end where the clip begins.
        return without_baseline(clip, cut(whole, start % 1, start), path.name)
    return clip


def _description(recording: Path) -> Path:
    return recording.with_name("session.xml")


def _read_description(path: Path) -> dict[str, str]:
    check_file(path, _MAX_XML_BYTES)
    with parsing(path, "XML"):
        return ElementTree.parse(path).getroot().attrib
