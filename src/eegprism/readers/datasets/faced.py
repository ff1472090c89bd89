"""FACED (Chen et al., 2023), processed: ``sub000.pkl`` to ``sub122.pkl``, signals or features."""

from collections.abc import Iterator
from pathlib import Path

from eegprism.readers.band_features import as_logarithm
from eegprism.readers.datasets.layout import Download, matching
from eegprism.readers.formats.pickles import load_arrays
from eegprism.readers.trial import Context, Recording, Source, Trial

KIND = "FACED"

_CHANNELS = (
    "Fp1 Fp2 Fz F3 F4 F7 F8 FC1 FC2 FC5 FC6 Cz C3 C4 T7 T8 "
    "CP1 CP2 CP5 CP6 Pz P3 P4 P7 P8 PO3 PO4 Oz O1 O2 A2 A1"
)
_SFREQ = 250.0
_FEATURES = ("de", "psd")  # the folders of EEG_Features
_LABELS = {
    "emotion": (
        *(name for name in ("anger", "disgust", "fear", "sadness") for _ in range(3)),
        *["neutral"] * 4,
        *(name for name in ("amusement", "inspiration", "joy", "tenderness") for _ in range(3)),
    ),
    "valence": (*["negative"] * 12, *["neutral"] * 4, *["positive"] * 12),
}


def find(files: list[Path]) -> list[Path]:
    return list(matching(files, r"sub\d{3}(\.pkl){1,2}"))


def open_files(found: list[Path], copy: Download) -> Source:
    labels = _LABELS[copy.choose_category(list(_LABELS))]
    features = [path for path in found if _folder(path) in _FEATURES]
    found = copy.signals_or_features(found, features)
    if found == features:
        kind = copy.choose_features([k for k in _FEATURES if k in map(_folder, found)])
        found = [path for path in found if _folder(path) == kind]
    by_subject = copy.one_each((path.name[:6].lower(), path) for path in found)
    copy.note_missing("people", (f"sub{number:03}" for number in range(123)), by_subject)

    def trials() -> Iterator[Trial]:
        for subject, path in by_subject.items():
            for index, (recording, label) in enumerate(
                zip(_clips(path, copy), labels, strict=True)
            ):
                clip, place = str(index + 1), f"{path.name}, trial {index + 1}"
                yield Trial(recording, subject, "1", clip, label, place, context=Context(clip))

    return copy.source(found, trials, len(labels) * len(found))


def _folder(path: Path) -> str:
    return path.absolute().parent.name.lower()


def _clips(path: Path, copy: Download) -> Iterator[Recording]:
    held = load_arrays(path)
    if _folder(path) in _FEATURES or getattr(held, "ndim", 0) == 4:
        values = copy.array(held, path, trials=28, channels=32, seconds=None, bands=5)
        if _folder(path) == "psd":
            copy.notices.add("Read the features psd, as logarithms")
            values = as_logarithm(values)
        return (copy.features(clip.swapaxes(0, 1), _CHANNELS, 1, path) for clip in values)
    copy.refuse_features(path)
    signals = copy.array(held, path, trials=28, channels=32, samples=None)
    return (copy.recording(signal, _CHANNELS, _SFREQ, path) for signal in signals)
