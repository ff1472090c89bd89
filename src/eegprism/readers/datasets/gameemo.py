"""GAMEEMO (Alakus et al., 2020): one table per person and game, ``S01G1AllChannels.csv``."""

from dataclasses import replace
from pathlib import Path

from eegprism.readers.datasets.layout import Download, matching
from eegprism.readers.excerpts import Excerpt
from eegprism.readers.signals.eeg_channels import check_given_sfreq
from eegprism.readers.trial import Context, Source

KIND = "GAMEEMO"

_FILE_NAME = r"(S\d\d)G([1-4])All(Raw)?Channels\.(csv|mat)"
_LABELS = {  # by game; its authors chose one for each quadrant
    "emotion": ("boring", "calm", "horror", "funny"),
    "valence": ("low", "high", "low", "high"),
    "arousal": ("low", "low", "high", "high"),
    "quadrant": ("LVLA", "HVLA", "LVHA", "HVHA"),
}
_SFREQ = 128.0


def find(files: list[Path]) -> list[Path]:
    return list(matching(files, _FILE_NAME))


def open_files(found: list[Path], copy: Download) -> Source:
    labels = _LABELS[copy.choose_category(list(_LABELS))]
    matches = matching(found, _FILE_NAME)
    # Raw and preprocessed files are never mixed: a model would learn which is which.
    raw_count = sum(bool(match[3]) for match in matches.values())
    reads_raw = 2 * raw_count >= len(matches)
    if 0 < raw_count < len(matches):
        kept = "raw" if reads_raw else "preprocessed"
        message = f"GAMEEMO has raw and preprocessed files, and only the {kept} ones were read"
        copy.notices.add(message)
    games: dict[tuple[str, int], Path] = {}
    for suffix in ("mat", "csv"):
        games |= copy.one_each(
            ((match[1].upper(), int(match[2])), path)
            for path, match in matches.items()
            if match[4].lower() == suffix and bool(match[3]) == reads_raw
        )
    expected = (f"S{subject:02}G{game}" for subject in range(1, 29) for game in range(1, 5))
    copy.note_missing("recordings", expected, (f"{subject}G{game}" for subject, game in games))
    copy.refuse_file_flags(found[0])
    check_given_sfreq(_SFREQ, copy.options.sfreq, copy.name)
    options, excerpts = replace(copy.options.without_labelling(), sfreq=_SFREQ), []
    for (subject, game), path in sorted(games.items()):
        whole = Excerpt(path, options, path.name, subject, labels[game - 1])
        excerpts.append(replace(whole, trial=str(game), context=Context(f"G{game}")))
    return copy.source_of(excerpts)
