"""FACED (Chen et al., 2023), processed: ``Processed_data/sub000.pkl`` to ``sub122.pkl``."""

from collections.abc import Iterator
from pathlib import Path

from eegprism.readers.datasets.layout import Download, matching
from eegprism.readers.formats.pickles import load_arrays
from eegprism.readers.trial import Context, Source, Trial

KIND = "FACED"

_CHANNELS = (
    "Fp1 Fp2 Fz F3 F4 F7 F8 FC1 FC2 FC5 FC6 Cz C3 C4 T7 T8 "
    "CP1 CP2 CP5 CP6 Pz P3 P4 P7 P8 PO3 PO4 Oz O1 O2 A2 A1"
)
_SFREQ = 250.0
_LABELS = {
    "emotion": (
        *(name for name in ("anger", "disgust", "fear", "sadness") for _ in range(3)),
        *["neutral"] * 4,
        *(name for name in ("amusement", "inspiration", "joy", "tenderness") for _ in range(3)),
    ),
    "valence": (*["negative"] * 12, *["neutral"] * 4, *["positive"] * 12),
}


def find(files: list[Path]) -> list[Path]:
    named = matching(files, r"sub\d{3}\.pkl")
    # The download's feature folders use the same file names.
    return [path for path in named if path.absolute().parent.name.upper() not in ("DE", "PSD")]


def open_files(found: list[Path], copy: Download) -> Source:
    labels = _LABELS[copy.choose_category(list(_LABELS))]
    by_subject = copy.one_each((path.stem.lower(), path) for path in found)
    copy.note_missing("people", (f"sub{number:03}" for number in range(123)), by_subject)

    def trials() -> Iterator[Trial]:
        for subject, path in by_subject.items():
            signals = copy.array(load_arrays(path), path, trials=28, channels=32, samples=None)
            for index, label in enumerate(labels):
                recording = copy.recording(signals[index], _CHANNELS, _SFREQ, path)
                clip, place = str(index + 1), f"{path.name}, trial {index + 1}"
                yield Trial(recording, subject, "1", clip, label, place, context=Context(clip))

    return copy.source(found, trials, len(labels) * len(found))
