"""GAMEEMO (Alakus et al., 2020): one table per person and game, ``S01G1AllChannels.csv``."""

from dataclasses import replace
from pathlib import Path

from eegprism.readers.datasets.layout import (
    choose_category,
    matching,
    note_missing,
    one_each,
    refuse_file_flags,
)
from eegprism.readers.excerpts import Excerpt, source_of_excerpts
from eegprism.readers.notices import Notices
from eegprism.readers.signals.eeg_channels import choose_sfreq
from eegprism.readers.trial import Context, ReadOptions, Source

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


def open_files(found: list[Path], name: str, options: ReadOptions) -> Source:
    labels = _LABELS[choose_category(KIND, options, list(_LABELS))]
    notices = Notices()
    matches = matching(found, _FILE_NAME)
    # Raw and preprocessed files are never mixed: a model would learn which is which.
    raw = {path: match for path, match in matches.items() if match[3]}
    if 0 < len(raw) < len(matches):
        if 2 * len(raw) >= len(matches):
            matches = raw
        else:
            matches = {path: match for path, match in matches.items() if path not in raw}
        kept = "raw" if matches is raw else "preprocessed"
        notices.add(f"GAMEEMO has raw and preprocessed files, and only the {kept} ones were read")
    games: dict[tuple[str, int], Path] = {}
    for suffix in ("mat", "csv"):
        keyed = (
            ((match[1].upper(), int(match[2])), path)
            for path, match in matches.items()
            if match[4].lower() == suffix
        )
        games |= one_each(KIND, keyed)
    expected = (f"S{subject:02}G{game}" for subject in range(1, 29) for game in range(1, 5))
    note_missing(KIND, "recordings", expected, (f"{s}G{game}" for s, game in games), notices)
    refuse_file_flags(found[0], options)
    options = replace(options.without_labelling(), sfreq=choose_sfreq(_SFREQ, options, name))
    excerpts = [
        Excerpt(
            path,
            options,
            path.name,
            subject,
            labels[game - 1],
            trial=str(game),
            context=Context(f"G{game}"),
        )
        for (subject, game), path in sorted(games.items())
    ]
    return source_of_excerpts(KIND, name, excerpts, [], notices)
