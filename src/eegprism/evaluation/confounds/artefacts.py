"""Is it the brain, or muscle, eyes and mains? The control does without what those can explain.

A filter would not do: it only scales a band, which standardised log power undoes. So this check
leaves features out of a classifier of its own, logistic regression on log band power.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
import torch
from scipy import stats
from sklearn.linear_model import LogisticRegression

from eegprism.core.errors import InputError
from eegprism.data.pipeline import ImagePipeline, subsample
from eegprism.data.windows import Windows
from eegprism.electrodes.scalp import degrees_apart, has_position
from eegprism.evaluation.confounds.evidence import Evidence, Predictions, checked, not_checked
from eegprism.records.results import ConfoundCheck
from eegprism.render import BandPower
from eegprism.runs.devices import choose_device
from eegprism.stats.grouping import has_one_label
from eegprism.training.experiment import Experiment

MOST_WINDOWS = 6000

_EDGES = (1, 4, 8, 13, 20, 30, 38, 46, 63)
_EYE_HZ, _EYE_REACH_HZ = 4, 8  # eyes show below the first, and reach up to the second
_MUSCLE_HZ, _MUSCLE_REACH_HZ = 30, 13
_MAINS_HZ = 46
_RIM_DEGREES = 65  # from Cz: the ring from Fp1 through T7 to O1, which lies over muscles
_EYE_DEGREES = 60  # from Fpz
_DIFFERS = 0.01  # the p-value from which a channel's artefact counts as following the class


def artefacts(evidence: Evidence) -> ConfoundCheck:
    try:
        spectra = _Spectra.of(evidence.experiment)
    except InputError:
        return not_checked("Artefacts", "window", "Use a --window of at least a second.")

    def score(values: np.ndarray, kept: Callable[[np.ndarray], np.ndarray]) -> float:
        rows, classes = [], []
        for split in evidence.splits:
            train, test = (
                np.flatnonzero(np.isin(spectra.rows, r)) for r in (split.fitted, split.test)
            )
            if len(test) and len(set(spectra.labels[train])) > 1:
                rows.append(spectra.rows[test])
                classes.append(_classify(values[:, kept(train)], spectra.labels, train, test))
        return evidence.on_scale(Predictions(np.concatenate(rows), np.concatenate(classes)))

    alone = score(spectra.relative, lambda _: spectra.artefact_features())
    whole = score(spectra.power, lambda _: np.ones(spectra.power.shape[1:], bool))
    controlled = score(spectra.power, spectra.clean_features)
    check = checked(
        alone,
        controlled,
        evidence.loses_most(alone, controlled, whole),
        what="muscle, eye and mains activity",
        control=f"Band power scores {whole:.2f}, and without what that activity can explain",
        advice="record EMG and EOG, and keep posture, gaze and speech alike in every class",
    )
    check["uncontrolled"] = whole
    return check


@dataclass(frozen=True)
class _Spectra:
    """``power`` is ``(row, channel, band)`` log power. ``relative`` is without a window's gain."""

    windows: Windows
    rows: np.ndarray
    power: np.ndarray
    relative: np.ndarray
    lowest: np.ndarray  # each band's lower edge

    @classmethod
    def of(cls, experiment: Experiment) -> "_Spectra":
        windows, device = experiment.windows, experiment.device
        bands = [band for band in pairwise(_EDGES) if band[0] < windows.store.sfreq / 2 - 1]
        renderer = BandPower(bands).build(windows.channels, windows.store.sfreq, windows.length)
        labelled = np.flatnonzero(windows.labels >= 0)
        rows = subsample(
            labelled, max(MOST_WINDOWS, 4 * len(windows.trials)), "the check of artefacts"
        )
        pipeline = ImagePipeline(windows, renderer.to(choose_device(device)))
        power = torch.cat(list(pipeline.images(rows))).cpu().numpy()
        if experiment.recipe.config["data"]["calibrate"]:
            for person in np.unique(people := windows.people[rows]):
                power[people == person] -= power[people == person].mean(axis=0)
        gain = np.median(power - power.mean(axis=0), axis=(1, 2), keepdims=True)
        return cls(windows, rows, power, power - gain, np.array([low for low, _ in bands]))

    @property
    def labels(self) -> np.ndarray:
        return self.windows.labels[self.rows]

    def artefact_features(self) -> np.ndarray:
        """``(channel, band)``: fast activity at the rim, slow activity at the eyes, and mains."""
        muscle = self._at_rim()[:, None] & (self.lowest >= _MUSCLE_HZ)
        eyes = (self._at_rim() & self._near_eyes())[:, None] & (self.lowest < _EYE_HZ)
        return np.asarray(muscle | eyes | (self.lowest >= _MAINS_HZ))

    def clean_features(self, train: np.ndarray) -> np.ndarray:
        """``(channel, band)``: what no artefact reaches that follows the class in these rows."""
        lowest, rim, near_eyes = self.lowest, self._at_rim(), self._near_eyes()
        kept = np.tile(lowest < _MAINS_HZ, (len(rim), 1))
        fast = self._differs(train, (lowest >= _MUSCLE_HZ) & (lowest < _MAINS_HZ))
        if (fast & rim).any():
            kept[:, lowest >= _MUSCLE_HZ] = False
            kept[np.ix_(fast, lowest >= _MUSCLE_REACH_HZ)] = False
            kept[fast & rim] = False
        slow = self._differs(train, lowest < _EYE_HZ)
        if (slow & rim & near_eyes).any():
            kept[np.ix_(near_eyes | slow, lowest < _EYE_REACH_HZ)] = False
            kept[slow & rim & near_eyes] = False
        return kept

    def _differs(self, train: np.ndarray, bands: np.ndarray) -> np.ndarray:
        """Per channel. A gain moves the power alone, and a strong rhythm the relative one."""
        if not bands.any():
            return np.zeros(len(self.windows.channels), bool)
        both = (values[train][..., bands].mean(axis=-1) for values in (self.power, self.relative))
        return np.all([self._follows_class(train, values) for values in both], axis=0)

    def _follows_class(self, train: np.ndarray, by_channel: np.ndarray) -> np.ndarray:
        """By analysis of variance over trials, or over people who have one label."""
        windows, rows, values = self.windows, self.rows[train], pd.DataFrame(by_channel)
        units = windows.people[rows]
        if not has_one_label(windows.trials).all():
            values -= values.groupby(units).transform("mean")
            units = windows.trial_of[rows]
        means = values.groupby([windows.labels[rows], units]).mean()
        classes = [part.to_numpy() for _, part in means.groupby(level=0)]
        if len(means) <= len(classes):
            return np.zeros(len(windows.channels), bool)
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.asarray(stats.f_oneway(*classes).pvalue < _DIFFERS)

    def _at_rim(self) -> np.ndarray:
        return _degrees_from("Cz", self.windows.channels) >= _RIM_DEGREES

    def _near_eyes(self) -> np.ndarray:
        return _degrees_from("Fpz", self.windows.channels) <= _EYE_DEGREES


def _degrees_from(site: str, channels: Sequence[str]) -> np.ndarray:
    """A channel of unknown place counts as at the front of the rim, where both can reach it."""
    placed = [name if has_position(name) else "Fpz" for name in channels]
    return degrees_apart(placed, [site])[:, 0]


def _classify(x: np.ndarray, labels: np.ndarray, train: np.ndarray, test: np.ndarray) -> np.ndarray:
    if not x.shape[1]:
        return np.full(len(test), labels[train[0]])
    x = (x - x[train].mean(axis=0)) / (x[train].std(axis=0) + 1e-6)
    model = LogisticRegression(C=0.05, class_weight="balanced", tol=1e-3, max_iter=300)
    return np.asarray(model.fit(x[train], labels[train]).predict(x[test]))
