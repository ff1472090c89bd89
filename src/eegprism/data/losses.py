"""The windows that gaps and rejection cost, by class and by person."""

from collections.abc import Iterator

import pandas as pd

from eegprism.readers.notices import some_of
from eegprism.records.results import Losses, LostWindows
from eegprism.stats.grouping import UNLABELLED

UNEQUAL = 0.05  # between the shares that two classes lose


def summarise_losses(trials: pd.DataFrame) -> Losses:
    """``trials`` has the subject, label, windows, gaps, rejected and rebuilt channels of each."""
    labelled = trials[trials["label"] != UNLABELLED]

    def total(part: pd.DataFrame) -> LostWindows:
        windows, gaps, rejected = (int(part[n].sum()) for n in ("windows", "gaps", "rejected"))
        return {
            "windows": windows,
            "gaps": gaps,
            "rejected": rejected,
            "share": (gaps + rejected) / max(windows, 1),
            "rebuilt": sorted({name for names in part["rebuilt"] for name in names}),
        }

    return {
        "all": total(labelled),
        "classes": {str(name): total(part) for name, part in labelled.groupby("label")},
        "people": {str(n): total(part) for n, part in labelled.groupby("subject", sort=False)},
    }


def class_shares(losses: Losses) -> str:
    classes = losses["classes"].items()
    return ", ".join(f"{name} {lost['share']:.1%}" for name, lost in classes if lost["windows"])


def is_unequal(losses: Losses) -> bool:
    shares = [lost["share"] for lost in losses["classes"].values() if lost["windows"]]
    return bool(shares) and max(shares) - min(shares) >= UNEQUAL


def loss_warnings(losses: Losses) -> Iterator[str]:
    if is_unequal(losses):
        yield (
            f"The classes lose different shares of their windows ({class_shares(losses)}). What "
            "caused that may also be in the windows that are left, and give the class away."
        )
    rebuilt = {name: lost["rebuilt"] for name, lost in losses["people"].items() if lost["rebuilt"]}
    if rebuilt:
        listed = some_of(f"{' '.join(channels)} of {name}" for name, channels in rebuilt.items())
        yield f"Rebuilt by spherical splines, in the trials where they are bad: {listed}."
