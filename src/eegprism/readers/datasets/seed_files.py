"""What the SEED sets share: the cap, and files of variables named ``<initials>_eeg<trial>``."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from eegprism.readers.datasets.layout import Download, matching
from eegprism.readers.formats.matlab import load_variables
from eegprism.readers.notices import some_of
from eegprism.readers.trial import Context, Trial

FILE_NAME = r"([a-z\d]+)_(20\d{6})\.mat"
SESSION_FOLDERS = ("1", "2", "3")
# These hold features under the same file names as the signals.
_FEATURE_FOLDERS = ("extractedfeatures", "eeg_feature", "eye_")

CHANNELS = (
    "FP1 FPZ FP2 AF3 AF4 F7 F5 F3 F1 FZ F2 F4 F6 F8 FT7 FC5 FC3 FC1 FCZ FC2 FC4 FC6 FT8 "
    "T7 C5 C3 C1 CZ C2 C4 C6 T8 TP7 CP5 CP3 CP1 CPZ CP2 CP4 CP6 TP8 P7 P5 P3 P1 PZ P2 P4 P6 P8 "
    "PO7 PO5 PO3 POZ PO4 PO6 PO8 CB1 O1 OZ O2 CB2"
)
SFREQ = 200.0


def signal_files(files: list[Path]) -> Iterator[Path]:
    for path in matching(files, FILE_NAME):
        folders = path.absolute().parts[-3:-1]
        if not any(folder.lower().startswith(_FEATURE_FOLDERS) for folder in folders):
            yield path


def session_folder(path: Path) -> str | None:
    name = path.absolute().parent.name
    return name if name in SESSION_FOLDERS else None


def session_trials(
    copy: Download, path: Path, ids: tuple[str, str], labels: Sequence[str]
) -> Iterator[Trial]:
    """The trials of one file, whose ``ids`` are its subject and session."""
    variables = load_variables(path)
    numbered = sorted(
        (int(match[1]), name) for name in variables if (match := re.search(r"eeg(\d+)$", name))
    )
    if [number for number, _ in numbered] != list(range(1, len(labels) + 1)):
        expected = f"{len(labels)} variables ending in _eeg1 to _eeg{len(labels)}"
        raise copy.unexpected(path, expected, some_of(variables))
    for (number, name), label in zip(numbered, labels, strict=True):
        signal = copy.array(variables[name], f"{path}, {name}", channels=62, samples=None)
        recording = copy.recording(signal, CHANNELS, SFREQ, path)
        # SEED shows the same clips in every session, and SEED-IV others in each.
        context = Context(str(number) if copy.kind == "SEED" else f"{ids[1]}.{number}", number)
        place = f"{path.name}, trial {number}"
        yield Trial(recording, *ids, str(number), label, place, context=context)
