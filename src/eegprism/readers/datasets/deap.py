"""DEAP (Koelstra et al., 2012), preprocessed: ``s01.dat`` or ``s01.mat`` to ``s32``."""

from collections.abc import Iterator
from pathlib import Path

from eegprism.readers.datasets.layout import Classify, Download, matching, without_baseline
from eegprism.readers.formats.matlab import load_variables, variable_names
from eegprism.readers.formats.pickles import load_arrays
from eegprism.readers.manifests.sheets import read_sheet
from eegprism.readers.trial import Context, Source, Trial

KIND = "DEAP"

_CHANNELS = (
    "Fp1 AF3 F3 F7 FC5 FC1 C3 T7 CP5 CP1 P3 P7 PO3 O1 Oz Pz "
    "Fp2 AF4 Fz F4 F8 FC6 FC2 Cz C4 T8 CP6 CP2 P4 P8 PO4 O2 "
    "hEOG vEOG zEMG tEMG GSR Respiration Plethysmograph Temperature"
)
_SFREQ = 128.0
_RATINGS = ("valence", "arousal", "dominance", "liking")
_BASELINE_SAMPLES = 384
_RATINGS_FILE = "participant_ratings.csv"

ViewingOrder = dict[tuple[float | None, float | None], float | None]  # by person and clip


def find(files: list[Path]) -> list[Path]:
    named = matching(files, r"s(0[1-9]|[12]\d|3[0-2])\.(dat|mat)")
    # Any lab might name a file s01.mat, so those count only with DEAP's variables or folder.
    return [
        path
        for path in named
        if path.suffix.lower() == ".dat"
        or path.absolute().parent.name.lower() == "data_preprocessed_matlab"
        or variable_names(path) in (None, {"data", "labels"})
    ]


def open_files(found: list[Path], copy: Download) -> Source:
    classify = copy.choose_rating(_RATINGS, top=9)
    by_subject: dict[str, Path] = {}
    for suffix in (".mat", ".dat"):  # the same data twice; the pickles load faster
        paths = [path for path in found if path.suffix.lower() == suffix]
        by_subject |= copy.one_each((path.stem.lower(), path) for path in paths)
    copy.note_missing("people", (f"s{number:02}" for number in range(1, 33)), by_subject)
    parents = found[0].absolute().parents[:2]
    nearby = (up / folder / _RATINGS_FILE for up in parents for folder in ("", "metadata_csv"))
    tables = [path for path in nearby if path.is_file()][:1]

    def trials() -> Iterator[Trial]:
        order = _viewing_order(tables[0], copy) if tables else {}
        for subject, path in sorted(by_subject.items()):
            yield from _trials(copy, path, subject, classify, order)

    return copy.source([*sorted(by_subject.values()), *tables], trials, 40 * len(by_subject))


def _viewing_order(table: Path, copy: Download) -> ViewingOrder:
    columns = ("participant_id", "experiment_id", "trial")
    rows = (map(row.number, columns) for row in read_sheet(table, columns, copy.notices).rows)
    return {(person, clip): position for person, clip, position in rows}


def _trials(
    copy: Download, path: Path, subject: str, classify: Classify, viewing_order: ViewingOrder
) -> Iterator[Trial]:
    variables = load_arrays(path) if path.suffix.lower() == ".dat" else load_variables(path)
    signals = copy.variable(variables, "data", path)
    signals = copy.array(signals, path, trials=40, channels=40, samples=None)
    ratings = copy.array(copy.variable(variables, "labels", path), path, trials=40, ratings=4)
    if signals.shape[2] <= _BASELINE_SAMPLES:
        copy.array(signals, path, trials=40, channels=40, samples=8064)
    if signals.shape[2] != 8064:
        copy.notices.add(
            f"Trials have {signals.shape[2]} samples, not DEAP's 8064; "
            "the first 3 s were still taken as the baseline",
            path.name,
        )
    if (ratings < 1).any():
        copy.notices.add(
            "Some ratings are below 1, on a scale from 1 to 9. Copies of DEAP circulate whose "
            "high valence and arousal were replaced by 9 minus the rating: "
            "compare this one with participant_ratings.csv",
            path.name,
        )
    for number, (signal, row) in enumerate(zip(signals, ratings, strict=True), start=1):
        place = f"{path.name}, trial {number}"
        if label := classify(row, place):
            recording = copy.recording(signal[:, _BASELINE_SAMPLES:], _CHANNELS, _SFREQ, path)
            if copy.options.subtract_baseline:
                baseline = copy.recording(signal[:, :_BASELINE_SAMPLES], _CHANNELS, _SFREQ, path)
                recording = without_baseline(recording, baseline, place)
            # The trials are in the order of the clips, which is not the order of viewing.
            context = Context(str(number), viewing_order.get((int(subject[1:]), number)))
            yield Trial(recording, subject, "1", str(number), label, place, context=context)
