"""The record of everything that a model was fitted on, and the guard that rests on it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NotRequired, TypedDict, cast

import numpy as np
import pandas as pd

from eegprism.core.errors import InputError
from eegprism.data.protocols import GROUPS
from eegprism.data.splits import Role
from eegprism.data.windows import Windows
from eegprism.stats.grouping import TRIAL_COLUMNS

_UNTRACKED = (
    "The network was also fitted on data that eegprism did not read (plain DataLoaders or a file "
    "of weights), so it cannot check that the test data is new to it."
)


class TrialRole(TypedDict):
    """Where one trial's windows had different roles, it has an entry per role, with ``starts``."""

    subject: str
    session: str
    trial: str
    digest: str
    role: Role
    starts: NotRequired[list[int]]


class TrainingRun(TypedDict):
    protocol: str
    trials: list[TrialRole]


@dataclass(frozen=True)
class TrainingHistory:
    """``runs`` is oldest first. ``untracked`` says that some training is not among them."""

    runs: tuple[TrainingRun, ...] = ()
    untracked: bool = False

    def followed_by(self, later: "TrainingHistory") -> "TrainingHistory":
        earlier = [run for run in self.runs if run not in later.runs]
        return TrainingHistory((*earlier, *later.runs), self.untracked or later.untracked)

    def with_run(
        self, windows: Windows, rows: dict[Role, np.ndarray], protocol: str
    ) -> "TrainingHistory":
        run: TrainingRun = {"protocol": protocol, "trials": list(_trial_roles(windows, rows))}
        return self.followed_by(TrainingHistory((run,)))

    @property
    def protocol(self) -> str:
        return self.runs[-1]["protocol"]

    def fitted_trials(self) -> list[TrialRole]:
        return [trial for run in self.runs for trial in run["trials"] if trial["role"] != "test"]

    def roles(self, windows: Windows) -> np.ndarray:
        """Each window's role, found by its signal and not by its name.

        A window is ``test`` only if the last run held it out and no run was fitted on it.
        """
        roles = np.full(len(windows), "new", dtype=object)
        trials_with = windows.trials.groupby("digest").indices
        # A run that shuffled windows is told apart by window only from another that does.
        by_window = bool(self.runs) and self.protocol == "shuffled-windows"
        entries = [*(self.runs[-1]["trials"] if self.runs else ()), *self.fitted_trials()]
        entries.sort(key=lambda entry: ("test", "validation", "train").index(entry["role"]))
        for entry in entries:
            for trial in trials_with.get(entry["digest"], ()):
                rows = np.arange(*np.searchsorted(windows.trial_of, [trial, trial + 1]))
                if "starts" in entry and by_window:
                    rows = rows[np.isin(windows.starts[rows], entry["starts"])]
                roles[rows] = entry["role"]
        return roles

    def doubts(self, windows: Windows, rows: np.ndarray) -> list[str]:
        """As ``check_unseen`` for the last run's test rows, with a refusal as one more doubt."""
        try:
            return self.check_unseen(windows, rows, self.protocol, "The network")
        except InputError as error:
            return [f"LEAK: {error}"]

    def check_unseen(
        self, windows: Windows, rows: np.ndarray, protocol: str, name: object, stage: Role = "test"
    ) -> list[str]:
        """Refuse to score rows whose group was fitted on. Returns the doubts that remain."""
        doubts = [_UNTRACKED] if self.untracked and stage == "test" else []
        seen = [t for t in self.fitted_trials() if stage == "test" or t["role"] == "train"]
        if not seen or not len(rows):
            return doubts
        # With one training session left, validation rows are other trials of it.
        by_trial = stage == "validation" and protocol == "cross-session"
        columns, plural = GROUPS["within-subject" if by_trial else protocol]
        scored = windows.identify(rows)
        if protocol == "shuffled-windows":
            forbidden = {"train", "validation"} if stage == "test" else {"train"}
            leaks = bool(forbidden & set(self.roles(windows)[rows]))
        else:
            known = windows.trials["digest"].isin({trial["digest"] for trial in seen})
            # Real copies across groups were refused by the splitter. These are dead recordings.
            groups = windows.trials.groupby(columns, sort=False).ngroup()
            known &= groups.groupby(windows.trials["digest"]).transform("nunique") == 1
            leaks = _share_a_group(scored, windows.trials[known], columns)
            if protocol == "cross-stimulus" and stage == "test" and not leaks:
                tested = windows.trials.iloc[np.unique(windows.trial_of[rows])]
                if leaks := _share_a_group(tested, windows.trials[known], ["stimulus"]):
                    plural = "clips"
        if leaks:
            raise InputError(
                f"{name} was fitted on {plural} that this split would "
                f"{'test' if stage == 'test' else 'validate'}. Use the fold, seed and protocol "
                "that it was trained with, or data that it has never seen."
            )
        if protocol != "shuffled-windows" and _share_a_group(scored, pd.DataFrame(seen), columns):
            doubts.append(
                f"LEAK, unless only the names agree: {name} was fitted on {plural} with the same "
                "names as some that this split scores."
            )
        return doubts


def _share_a_group(first: pd.DataFrame, second: pd.DataFrame, columns: list[str]) -> bool:
    return len(first[columns].drop_duplicates().merge(second[columns].drop_duplicates())) > 0


def _trial_roles(windows: Windows, rows_by_role: dict[Role, np.ndarray]) -> Iterator[TrialRole]:
    known_by, sizes = windows.trials[[*TRIAL_COLUMNS, "digest"]], np.bincount(windows.trial_of)
    for role, rows in rows_by_role.items():
        rows = np.unique(rows)
        trials, firsts = np.unique(windows.trial_of[rows], return_index=True)
        records = known_by.take(trials).to_dict("records")
        for trial, record, in_trial in zip(
            trials, records, np.split(rows, firsts[1:]), strict=False
        ):
            entry = cast(TrialRole, record | {"role": role})
            if len(in_trial) < sizes[trial]:
                entry["starts"] = windows.starts[in_trial].tolist()
            yield entry
