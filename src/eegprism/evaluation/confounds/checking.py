"""Running every check on one method, and the verdict that follows."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from eegprism.evaluation.confounds.artefacts import artefacts
from eegprism.evaluation.confounds.evidence import Evidence, Predictions, predict
from eegprism.evaluation.confounds.order import order
from eegprism.evaluation.confounds.recording import recording
from eegprism.evaluation.confounds.setup import setup
from eegprism.evaluation.confounds.stimulus import stimulus
from eegprism.evaluation.cross_validation import PREDICTIONS
from eegprism.records.results import ConfoundCheck, ConfoundResults, Verdict
from eegprism.runs.job import Job
from eegprism.stats.resampling import ALPHA
from eegprism.stats.scores import codes
from eegprism.training.experiment import Experiment

CHECKS: dict[str, Callable[[Evidence], ConfoundCheck]] = {
    check.__name__: check for check in (stimulus, recording, order, setup, artefacts)
}


def confound_job(
    experiment: Experiment, scored: Sequence[Path] = (), headline_beats_chance: bool = False
) -> Job[ConfoundResults]:
    """``scored`` has the folder of each of the experiment's folds, if they have been fitted."""
    work = partial(_run, experiment, scored, headline_beats_chance)
    settings = [experiment.windows.store.context_digest, headline_beats_chance]
    return experiment.job("audit/confounds", work, (), experiment.recipe.has_network, settings)


def check_confounds(
    experiment: Experiment, scored: Sequence[Path] = (), headline_beats_chance: bool = False
) -> ConfoundResults:
    """On the first repeat of the protocol."""
    first = [number for number, split in enumerate(experiment.splits) if split.repeat == 0]
    splits = [experiment.splits[number] for number in first]
    if scored:
        table = pd.concat(pd.read_parquet(scored[number] / PREDICTIONS) for number in first)
        rows = np.concatenate([split.test for split in splits])
        predictions = Predictions(rows, codes(table["predicted"], experiment.windows.classes))
    else:
        predictions = predict(experiment, splits)
    evidence = Evidence(experiment, splits, predictions, headline_beats_chance)
    checks = {kind: check(evidence) for kind, check in CHECKS.items()}
    for check in checks.values():
        if check["checked"]:
            check.setdefault("uncontrolled", evidence.score)
    return {
        "method": experiment.recipe.name,
        "balanced_accuracy": evidence.score,
        "chance": evidence.chance,
        "p_value": evidence.p_value,
        "checks": checks,
    }


def verdict(leaky: bool, p_value: float, checks: dict[str, ConfoundCheck]) -> Verdict:
    """A score at chance leaves a confound nothing to explain, although its flag stands."""
    if leaky:
        return "leaky"
    if p_value >= ALPHA:
        return "chance"
    return "confounded" if any(check["flagged"] for check in checks.values()) else "signal"


def _run(
    experiment: Experiment, scored: Sequence[Path], beats_chance: bool, _: Path
) -> ConfoundResults:
    return check_confounds(experiment, scored, beats_chance)
