"""What the SEED sets share: the cap, and files with a numbered variable for each trial."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from string import digits

from eegprism.core.errors import InputError
from eegprism.readers.band_features import as_logarithm
from eegprism.readers.datasets.layout import Download, matching
from eegprism.readers.formats.matlab import load_variables
from eegprism.readers.notices import some_of
from eegprism.readers.trial import Context, Recording, Trial

FILE_NAME = r"([a-z\d]+)_(20\d{6})\.mat"
SESSION_FOLDERS = ("1", "2", "3")
# These hold features under the same file names as the signals.
_FEATURE_FOLDERS = ("extractedfeatures", "eeg_feature")
_FEATURES = ("de_LDS", "de_movingAve", "psd_LDS", "psd_movingAve")

CHANNELS = (
    "FP1 FPZ FP2 AF3 AF4 F7 F5 F3 F1 FZ F2 F4 F6 F8 FT7 FC5 FC3 FC1 FCZ FC2 FC4 FC6 FT8 "
    "T7 C5 C3 C1 CZ C2 C4 C6 T8 TP7 CP5 CP3 CP1 CPZ CP2 CP4 CP6 TP8 P7 P5 P3 P1 PZ P2 P4 P6 P8 "
    "PO7 PO5 PO3 POZ PO4 PO6 PO8 CB1 O1 OZ O2 CB2"
)
SFREQ = 200.0


def eeg_files(files: list[Path]) -> list[Path]:
    return [path for path in matching(files, FILE_NAME) if not _is_in(path, ("eye_",))]


def files_to_read(found: list[Path], copy: Download) -> list[Path]:
    return copy.signals_or_features(found, [p for p in found if _is_in(p, _FEATURE_FOLDERS)])


def _is_in(path: Path, folders: tuple[str, ...]) -> bool:
    return any(folder.lower().startswith(folders) for folder in path.absolute().parts[-3:-1])


def session_folder(path: Path) -> str | None:
    """SEED-IV's. Some loaders sort SEED's own files into such folders too."""
    name, is_seed = (
        path.absolute().parent.name,
        _is_in(path, ("extractedfeatures", "preprocessed_eeg")),
    )
    return name if name in SESSION_FOLDERS and not is_seed else None


def session_trials(
    copy: Download, path: Path, ids: tuple[str, str], labels: Sequence[str]
) -> Iterator[Trial]:
    """The trials of one file, whose ``ids`` are its subject and session."""
    variables = load_variables(path)
    has_features = any(name.startswith(_FEATURES) for name in variables)
    stem = copy.choose_features(_FEATURES) if has_features else "eeg"
    numbered = sorted(
        (int(match[1]), name) for name in variables if (match := re.search(rf"{stem}(\d+)$", name))
    )
    if (len(numbered), len(labels)) == (24, 15):
        raise InputError(
            f"{path} has the 24 trials of SEED-IV, whose labels depend on the session. Put it in "
            "its folder 1, 2 or 3."
        )
    if [number for number, _ in numbered] != list(range(1, len(labels) + 1)):
        ending = stem if has_features else f"_{stem}"
        expected = f"{len(labels)} variables ending in {ending}1 to {ending}{len(labels)}"
        raise copy.unexpected(path, expected, some_of(variables))
    for (number, name), label in zip(numbered, labels, strict=True):
        if has_features:
            recording = _features(variables[name], name, path, copy)
        else:
            copy.refuse_features(path)
            signal = copy.array(variables[name], f"{path}, {name}", channels=62, samples=None)
            recording = copy.recording(signal, CHANNELS, SFREQ, path)
        # SEED shows the same clips in every session, and SEED-IV others in each.
        context = Context(str(number) if copy.kind == "SEED" else f"{ids[1]}.{number}", number)
        place = f"{path.name}, trial {number}"
        yield Trial(recording, *ids, str(number), label, place, context=context)


def _features(value: object, name: str, path: Path, copy: Download) -> Recording:
    values = copy.array(value, f"{path}, {name}", channels=62, windows=None, bands=5).swapaxes(0, 1)
    is_long = copy.kind == "SEED-IV" or path.absolute().parent.name.endswith("_4s")
    is_power = name.startswith("psd")
    logarithms = ", as logarithms" if is_power else ""
    copy.notices.add(f"Read the features {name.rstrip(digits)}{logarithms}; --features chooses")
    values = as_logarithm(values) if is_power else values
    return replace(copy.features(values, CHANNELS, 4 if is_long else 1, path), is_smoothed=True)
