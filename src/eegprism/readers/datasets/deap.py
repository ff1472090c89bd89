"""DEAP (Koelstra et al., 2012), preprocessed: ``s01.dat`` or ``s01.mat`` to ``s32``."""

from collections.abc import Iterator
from pathlib import Path

from eegprism.readers.datasets.layout import (
    Headset,
    RatingScale,
    matching,
    note_missing,
    one_each,
    shaped,
    variable,
    without_baseline,
)
from eegprism.readers.formats.matlab import load_variables, variable_names
from eegprism.readers.formats.pickles import load_arrays
from eegprism.readers.manifests.sheets import read_sheet
from eegprism.readers.notices import Notices
from eegprism.readers.trial import Context, ReadOptions, Source, Trial

KIND = "DEAP"

_HEADSET = Headset(
    "Fp1 AF3 F3 F7 FC5 FC1 C3 T7 CP5 CP1 P3 P7 PO3 O1 Oz Pz "
    "Fp2 AF4 Fz F4 F8 FC6 FC2 Cz C4 T8 CP6 CP2 P4 P8 PO4 O2 "
    "hEOG vEOG zEMG tEMG GSR Respiration Plethysmograph Temperature",
    sfreq=128.0,
)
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


def open_files(found: list[Path], name: str, options: ReadOptions) -> Source:
    scale = RatingScale.chosen(KIND, _RATINGS, 9, options)
    notices = Notices()
    notices.add(scale.describe())
    by_subject: dict[str, Path] = {}
    for suffix in (".mat", ".dat"):  # the same data twice; the pickles load faster
        copies = [(path.stem.lower(), path) for path in found if path.suffix.lower() == suffix]
        by_subject |= one_each(KIND, copies)
    note_missing(KIND, "people", (f"s{number:02}" for number in range(1, 33)), by_subject, notices)

    nearby = found[0].absolute().parents[:2]
    tables = [
        path for up in nearby for path in (up / _RATINGS_FILE, up / "metadata_csv" / _RATINGS_FILE)
    ]
    tables = [path for path in tables if path.is_file()][:1]

    def trials() -> Iterator[Trial]:
        order = _viewing_order(tables[0], notices) if tables else {}
        for subject, path in sorted(by_subject.items()):
            yield from _trials(path, subject, scale, order, options, notices)

    files = tuple(sorted(by_subject.values()))
    return Source(KIND, name, (*files, *tables), trials, notices.lines, 40 * len(files))


def _viewing_order(table: Path, notices: Notices) -> ViewingOrder:
    columns = ("participant_id", "experiment_id", "trial")
    rows = (
        [row.number(name) for name in columns] for row in read_sheet(table, columns, notices).rows
    )
    return {(person, clip): position for person, clip, position in rows}


def _trials(
    path: Path,
    subject: str,
    scale: RatingScale,
    viewing_order: ViewingOrder,
    options: ReadOptions,
    notices: Notices,
) -> Iterator[Trial]:
    variables = load_arrays(path) if path.suffix.lower() == ".dat" else load_variables(path)
    axes = {"trials": 40, "channels": 40, "samples": None}
    signals = shaped(variable(variables, "data", path, KIND), axes, path, KIND)
    ratings = variable(variables, "labels", path, KIND)
    ratings = shaped(ratings, {"trials": 40, "ratings": 4}, path, KIND)
    if signals.shape[2] <= _BASELINE_SAMPLES:
        shaped(signals, axes | {"samples": 8064}, path, KIND)
    if signals.shape[2] != 8064:
        notices.add(
            f"Trials have {signals.shape[2]} samples, not DEAP's 8064; "
            "the first 3 s were still taken as the baseline",
            path.name,
        )
    if (ratings < 1).any():
        notices.add(
            "Some ratings are below 1, on a scale from 1 to 9. Copies of DEAP circulate whose "
            "high valence and arousal were replaced by 9 minus the rating: "
            "compare this one with participant_ratings.csv",
            path.name,
        )
    for number, (signal, row) in enumerate(zip(signals, ratings, strict=True), start=1):
        place, label = f"{path.name}, trial {number}", scale.classify(row)
        if label is None:
            notices.add("Left out trials without a rating", place)
            continue
        recording = _HEADSET.recording(signal[:, _BASELINE_SAMPLES:], path, options, notices)
        if options.subtract_baseline:
            baseline = _HEADSET.recording(signal[:, :_BASELINE_SAMPLES], path, options, notices)
            recording = without_baseline(recording, baseline, place)
        # The trials are in the order of the clips, which is not the order of viewing.
        context = Context(str(number), viewing_order.get((int(subject[1:]), number)))
        yield Trial(recording, subject, "1", str(number), label, place, context=context)
