"""The manifest: a table with one row per trial, the way in for anyone's own recordings."""

import re
import unicodedata
from dataclasses import replace
from pathlib import Path

from eegprism.core.errors import InputError
from eegprism.readers.excerpts import Excerpt, refuse_baseline, source_of_excerpts
from eegprism.readers.formats import (
    LABELLED_FORMATS,
    PLAIN_FORMATS,
    check_format,
    format_of,
    is_file,
)
from eegprism.readers.labels import QUADRANT, column_classes, one_spelling, rated
from eegprism.readers.limits import check_sfreq
from eegprism.readers.manifests.sheets import (
    WORKBOOK_SUFFIXES,
    Row,
    Sheet,
    check_covariates,
    column_counts,
    column_key,
    names_column,
    read_sheet,
    row_context,
)
from eegprism.readers.notices import Notices, some_of
from eegprism.readers.signals.units import microvolts_per
from eegprism.readers.trial import ReadOptions, Source

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_SIMULATION_FILE = "simulation.json"
# Ignoring one of these would silently change which samples are read, how they are grouped, or
# what is checked.
_NEAR_MISSES = {
    "start": r"(start|onset|begin)_?(time|s|sec|seconds|\(s\))?",
    "stop": r"(stop|end)_?(time|s|sec|seconds|\(s\))?|duration",
    "session": r"sessions?_?(id|no|number)?",
    "unit": r"units",
    "stimulus": r"stimuli|(stim|stimulus|clip|video)_?(id|name|file)?",
}


def find_manifest(path: Path) -> Path | None:
    """``path`` if it is a manifest, or the manifest that it holds if it is a folder."""
    if not path.is_dir():
        suffix = path.suffix.lower()
        if suffix in WORKBOOK_SUFFIXES or path.stem.lower() == "manifest":
            return path
        names_files = suffix in _TEXT_SUFFIXES and names_column(path, "file")
        return path if names_files else None
    names = [f"manifest{suffix}" for suffix in _TEXT_SUFFIXES + WORKBOOK_SUFFIXES]
    found = sorted(entry for entry in path.iterdir() if entry.name.lower() in names)
    if len(found) > 1:
        raise InputError(
            f"{path} holds {some_of(entry.name for entry in found)}. "
            "Give the path of the one to read."
        )
    return found[0] if found else None


def open_manifest(path: Path, name: str, options: ReadOptions) -> Source:
    refuse_baseline(name, options)
    notices = Notices()
    sheet = read_sheet(path, ("file", "subject"), notices)
    if not sheet.rows:
        raise InputError(f"{path} has a header but no rows. Add one row for each trial.")
    if "end" in sheet.columns and "stop" not in sheet.columns:
        sheet = sheet.renamed("end", "stop")
    _note_near_misses(sheet, notices)
    check_covariates(path, sheet.columns, options)
    subjects, sessions = (_names(sheet, column, notices) for column in ("subject", "session"))
    labels = _labels(path, sheet, options, notices)
    formats = {format_of(Path(row.text("file"))) for row in sheet.rows}
    is_mixed = bool(formats & set(PLAIN_FORMATS) and formats - set(PLAIN_FORMATS))
    if is_mixed and (options.sfreq or options.unit or options.channel_names):
        notices.add("Applied --sfreq, --unit and --channel-names to the tables and arrays only")
    reading = options if labels is None else options.without_labelling()
    excerpts = []
    for index, row in enumerate(sheet.rows):
        label = "" if labels is None else labels[index]
        is_marked = row.text("marker") and options.label is None
        if label or labels is None or is_marked or not options.need_labels:
            ids = (subjects[index], sessions[index])
            excerpts.append(_excerpt(path.parent, row, ids, label, reading, is_mixed))
        else:
            notices.add("Left out rows without a label", row.place)
    if not excerpts:
        raise InputError(f"{path} has no row with a label. Fill in its label column.")
    _refuse_repeated_trials(excerpts)
    kind = "simulated" if (path.parent / _SIMULATION_FILE).is_file() else "manifest"
    source = source_of_excerpts(kind, name, excerpts, [path], notices)
    source.catalogue[path.name] = column_counts(sheet.rows)
    return source


def _note_near_misses(sheet: Sheet, notices: Notices) -> None:
    for meant, pattern in _NEAR_MISSES.items():
        for column in sheet.columns:
            if meant not in sheet.columns and re.fullmatch(pattern, column):
                notices.add(f"Ignored the manifest's column {column}; the one read is {meant}")


def _names(sheet: Sheet, column: str, notices: Notices) -> list[str]:
    """A column of subjects or sessions. One person under two names would leak across folds."""
    names = one_spelling([row.text(column) for row in sheet.rows], column, notices)
    first: dict[str, str] = {}
    for row, name in zip(sheet.rows, names, strict=True):
        other = first.setdefault(re.sub(r"(?<![\d.,])0+(?=\d)|\.0$", "", name.casefold()), name)
        if other != name:
            raise InputError(
                f"{row.place}: {column} {name!r} differs from {other!r} only in its zeros. "
                "Spell them alike if they are the same, or else rename one."
            )
    return names


def _labels(path: Path, sheet: Sheet, options: ReadOptions, notices: Notices) -> list[str] | None:
    """Each row's label, or None if the labels are in the recordings."""
    column = column_key(options.label or "label")
    from_ratings = column == QUADRANT and set(rated(column)) <= set(sheet.columns)
    if from_ratings and options.threshold is None and column not in sheet.columns:
        raise InputError(f"{path}: quadrants are cut from valence and arousal. Give --threshold.")
    if column in sheet.columns or from_ratings:
        return column_classes(sheet.rows, column, options, notices)
    is_marked = "marker" in sheet.columns or options.chooses_events
    if options.label is None and (is_marked or not options.need_labels):
        return None
    if all(format_of(Path(row.text("file"))) in LABELLED_FORMATS for row in sheet.rows):
        return None
    raise InputError(
        f"{path} has no column {options.label or 'label'} (it has {some_of(sheet.columns, 30)}). "
        "Name the column that holds the labels with --label."
    )


def _excerpt(
    folder: Path, row: Row, ids: tuple[str, str], label: str, options: ReadOptions, is_mixed: bool
) -> Excerpt:
    for column in ("file", "subject"):
        if not row.text(column):
            raise InputError(f"{row.place} has no {column}. Fill it in, or remove the row.")
    start, stop, marker = row.number("start"), row.number("stop"), row.text("marker")
    if (start or 0) < 0 and not marker:
        raise InputError(f"{row.place}: start is {start:g}. Give seconds from 0 on.")
    if stop is not None and stop <= (start or 0):
        raise InputError(
            f"{row.place}: stop is {stop:g}, which is not after start ({start or 0:g}). "
            "Give both as seconds within the file."
        )
    path = _find_file(folder, row)
    if check_format(path, row.place) not in PLAIN_FORMATS and is_mixed:
        options = replace(options, sfreq=None, unit=None, channel_names=None)
    options, (subject, session) = _file_options(row, options), ids
    ids_and_times = (subject, label, session, row.text("trial"), start, stop, marker)
    context, cells = row_context(row, options), {k: v for k, v in row.cells.items() if v}
    excerpt = Excerpt(path, options, row.place, *ids_and_times, context=context, cells=cells)
    return replace(excerpt, bads=_listed(row, "bads"))


def _file_options(row: Row, options: ReadOptions) -> ReadOptions:
    sfreq, unit = row.number("sfreq"), row.text("unit") or options.unit
    if sfreq is not None:
        check_sfreq(row.place, sfreq)
    microvolts_per(unit, row.place)
    names = _listed(row, "channels")
    return replace(
        options,
        sfreq=sfreq or options.sfreq,
        channel_names=names or options.channel_names,
        unit=unit,
    )


def _listed(row: Row, column: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\s,;]+", row.text(column)))


def _find_file(folder: Path, row: Row) -> Path:
    """The file of a row, found as Windows and macOS would find it."""
    written = row.text("file")
    # A leading apostrophe is how a spreadsheet keeps a name such as "-1.edf" as text.
    for spelling in (written, written.replace("\\", "/"), written.removeprefix("'")):
        try:
            path = _in_any_case(folder, Path(spelling))
            if is_file(path):
                return path
        except (OSError, ValueError):  # too long to be a name, or in an unreadable folder
            continue
    raise InputError(
        f"{row.place}: there is no file {written} in {folder}. "
        "Give its path relative to the manifest, or remove the row."
    )


def _in_any_case(folder: Path, relative: Path) -> Path:
    def key(name: str) -> str:
        return unicodedata.normalize("NFC", name).casefold()

    path = folder
    for part in relative.parts:
        matches = []
        if not (path / part).exists() and path.is_dir():
            matches = [entry for entry in path.iterdir() if key(entry.name) == key(part)]
        path = matches[0] if len(matches) == 1 else path / part
    return path


def _refuse_repeated_trials(excerpts: list[Excerpt]) -> None:
    first: dict[tuple[str, str, str], str] = {}
    for excerpt in excerpts:
        session = excerpt.session or "1"
        place = first.setdefault((excerpt.subject, session, excerpt.trial), excerpt.place)
        if excerpt.trial and place != excerpt.place:
            raise InputError(
                f"{excerpt.place}: subject {excerpt.subject}, session {session} already "
                f"has a trial {excerpt.trial} ({place}). Give each trial its own id, or none."
            )
