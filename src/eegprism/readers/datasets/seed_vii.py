"""SEED-VII (Jiang et al., 2024): ``EEG_preprocessed/<subject>.mat``, with variables 1 to 80."""

from collections.abc import Iterator
from pathlib import Path

from eegprism.readers.datasets.layout import Download, matching
from eegprism.readers.datasets.seed_files import CHANNELS, SFREQ
from eegprism.readers.formats.matlab import load_variables
from eegprism.readers.manifests.sheets import workbook_grids
from eegprism.readers.notices import some_of
from eegprism.readers.trial import Context, Source, Trial

KIND = "SEED-VII"

_LABEL_FILE = "emotion_label_and_stimuli_order.xlsx"
_SESSION_EMOTIONS = (
    ("happy", "neutral", "disgust", "sad", "anger"),
    ("anger", "sad", "fear", "neutral", "surprise"),
    ("happy", "surprise", "disgust", "fear", "anger"),
    ("disgust", "sad", "fear", "surprise", "happy"),
)
# Each session plays its five emotions forwards, backwards, forwards and backwards.
_PUBLISHED_LABELS = [label for five in _SESSION_EMOTIONS for label in (*five, *five[::-1]) * 2]
_CLIPS, _CLIPS_PER_SESSION = 80, 20


def find(files: list[Path]) -> list[Path]:
    numbered = matching(files, r"([1-9]|1\d|20)\.mat")
    return [path for path in numbered if path.absolute().parent.name.lower() == "eeg_preprocessed"]


def open_files(found: list[Path], copy: Download) -> Source:
    copy.choose_category()
    by_subject = copy.one_each((int(path.stem), path) for path in found)
    copy.note_missing("people", range(1, 21), by_subject)
    nearby = (folder / _LABEL_FILE for folder in found[0].absolute().parents[:2])
    label_files = [path for path in nearby if path.is_file()][:1]
    if not label_files:
        message = f"There is no {_LABEL_FILE}, so SEED-VII's published order of labels was used"
        copy.notices.add(message)

    def trials() -> Iterator[Trial]:
        labels = _labels(copy, label_files[0]) if label_files else _PUBLISHED_LABELS
        for subject, path in by_subject.items():
            variables = load_variables(path)
            for index, label in enumerate(labels):
                clip, session = str(index + 1), str(index // _CLIPS_PER_SESSION + 1)
                if clip not in variables:
                    raise copy.unexpected(path, "variables named 1 to 80", some_of(variables))
                place, context = f"{path.name}, trial {clip}", Context(clip, index + 1)
                signal = copy.array(variables[clip], place, channels=62, samples=None)
                recording = copy.recording(signal, CHANNELS, SFREQ, path)
                yield Trial(recording, str(subject), session, clip, label, place, context=context)

    return copy.source([*found, *label_files], trials, _CLIPS * len(found))


def _labels(copy: Download, path: Path) -> list[str]:
    """The sheet has a row of clip numbers and a row of emotions for each session."""
    cells = [cell.casefold() for row in workbook_grids(path)[0] for cell in row[1:]]
    labels = [cell for cell in cells if cell in _PUBLISHED_LABELS]
    if len(labels) != _CLIPS:
        raise copy.unexpected(path, f"the emotions of {_CLIPS} clips", len(labels))
    return labels
