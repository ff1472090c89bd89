"""Splits that are given, not drawn: by a role column, a publication or a scikit-learn splitter."""

import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from eegprism.core.errors import InputError, check_choice
from eegprism.data.protocols import GROUPS, FixedFold, Protocol
from eegprism.readers.notices import some_of
from eegprism.stats.grouping import TRIAL_COLUMNS, UNLABELLED, has_one_label

_ROLES = ("train", "validation", "test")
_ROLE_NAMES = {"training": "train", "val": "validation", "valid": "validation", "testing": "test"}
_SEED_CLIPS, _SEED_TRAINING_CLIPS = 15, 9


def fix(protocol: Protocol, trials: pd.DataFrame, source: str, given: Any = None) -> Protocol:
    """``protocol`` with its folds, and named for the largest group that they keep whole.

    ``given`` is a published split's name or a scikit-learn splitter; None reads the role column.
    """
    if protocol.folds or protocol.train_share or protocol.repeats > 1:
        raise InputError("A fixed split is not drawn. Drop --folds, --train-share and --repeats.")
    trials = trials[trials["label"] != UNLABELLED]
    if given is None:
        folds, origin = [_fold(trials, _role_column(trials, source))], "the role column"
    elif isinstance(given, str):
        check_choice("split", given, PUBLISHED)
        folds, origin = PUBLISHED[given](trials, source), f"the published split {given}"
    else:
        folds, origin = _from_splitter(given, trials), " ".join(repr(given).split())
    name = next(name for name in GROUPS if all(_keeps_whole(fold, name) for fold in folds))
    if name != "cross-subject" and has_one_label(trials).all():
        raise InputError(
            f"In {source} each person has one label, and {origin} tests people whom it trains on, "
            "so recognising the person would give the label. Keep each person on one side."
        )
    return replace(protocol, name=name, fixed=tuple(folds), fixed_by=origin)


def _fold(trials: pd.DataFrame, roles: np.ndarray, **place: Any) -> FixedFold:
    ids = [tuple(row) for row in trials[TRIAL_COLUMNS].to_numpy().tolist()]
    train, validation, test = (
        tuple(trial for trial, given in zip(ids, roles, strict=True) if given == role)
        for role in _ROLES
    )
    return FixedFold(train, validation, test, **place)


def _keeps_whole(fold: FixedFold, protocol: str) -> bool:
    width = len(GROUPS[protocol][0])
    fitted = {trial[:width] for trial in (*fold.train, *fold.validation)}
    return not any(trial[:width] in fitted for trial in fold.test)


def _role_column(trials: pd.DataFrame, source: str) -> np.ndarray:
    roles = np.array(list(map(_role_named, trials["role"], trials["place"])))
    if not {"train", "test"} <= set(roles):
        raise InputError(
            f"{source} does not say which trials train and which test. Add a role column with "
            f"train, validation and test, or give --split one of: {', '.join(PUBLISHED)}."
        )
    return roles


def _role_named(text: str, place: object) -> str:
    """Only a fixed split reads the column, since a study may have roles of its own."""
    role = _ROLE_NAMES.get(text.casefold(), text.casefold())
    if role:
        check_choice(f"{place}: role", role, _ROLES)
    return role


def _from_splitter(splitter: Any, trials: pd.DataFrame) -> list[FixedFold]:
    """It splits trials, never windows, and its groups are the people."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", message="The groups parameter is ignored")
            labels, people = (trials[name].to_numpy(str) for name in ("label", "subject"))
            pairs = list(splitter.split(np.arange(len(trials))[:, None], labels, people))
    except ValueError as error:
        raise InputError(f"{splitter!r} cannot split these trials: {error}") from error
    folds, repeat, fold, tested = [], 0, 0, np.zeros(len(trials), bool)
    for train, test in pairs:
        if tested[test].any():
            repeat, fold, tested = repeat + 1, 0, np.zeros_like(tested)
        if len(np.intersect1d(train, test)):
            raise InputError(f"{splitter!r} tests trials that it trains on. Keep them apart.")
        roles = np.full(len(trials), "", object)
        roles[train], roles[test] = "train", "test"
        folds.append(_fold(trials, roles, repeat=repeat, fold=fold))
        fold, tested[test] = fold + 1, True
    return folds


def _numbers(names: pd.Series) -> np.ndarray:
    digits = [re.search(r"\d+", name) for name in names]
    return np.array([int(found[0]) if found else -1 for found in digits])


def _seed_9_6(trials: pd.DataFrame, source: str) -> list[FixedFold]:
    """Zheng and Lu (2015): a model per person and session, trained on its first 9 of 15 clips."""
    folds = []
    for subject, person in trials.groupby("subject", sort=False):
        for number, (session, rows) in enumerate(person.groupby("session", sort=False)):
            clips = _numbers(rows["trial"])
            if sorted(clips) != list(range(1, _SEED_CLIPS + 1)):
                raise InputError(
                    f"seed-9-6 needs trials 1 to {_SEED_CLIPS} in every session, and {source} has "
                    f"{some_of(rows['trial'])} for {subject}, session {session}. Give it SEED."
                )
            roles = np.where(clips <= _SEED_TRAINING_CLIPS, "train", "test")
            folds.append(_fold(rows, roles, fold=number, subject=subject))
    return folds


def _eegmat_cbramod(trials: pd.DataFrame, source: str) -> list[FixedFold]:
    """CBraMod's code: people 00 to 27 train, 28 to 31 validate, and 32 to 35 test."""
    people = _numbers(trials["subject"])
    if set(people) != set(range(36)):
        raise InputError(
            f"eegmat-cbramod needs people numbered 00 to 35, and {source} has "
            f"{some_of(trials['subject'].unique(), 6)}. Give it the whole of eegmat."
        )
    return [_fold(trials, np.array(_ROLES)[np.digitize(people, [28, 32])])]


PUBLISHED: dict[str, Callable[[pd.DataFrame, str], list[FixedFold]]] = {
    "seed-9-6": _seed_9_6,
    "eegmat-cbramod": _eegmat_cbramod,
}
