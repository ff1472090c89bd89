"""Running every check on one method, and the verdict that follows."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import cast

import numpy as np
import pandas as pd

from eegprism.core.files import write_csv
from eegprism.evaluation.confounds.artefacts import artefacts
from eegprism.evaluation.confounds.evidence import Evidence, Predictions, predict
from eegprism.evaluation.confounds.order import order
from eegprism.evaluation.confounds.recording import recording
from eegprism.evaluation.confounds.setup import setup
from eegprism.evaluation.confounds.shuffling import shuffling_job
from eegprism.evaluation.confounds.stimulus import stimulus
from eegprism.evaluation.cross_validation import fold_job
from eegprism.records.results import CheckedMethod, ConfoundCheck, ConfoundResults, Verdict
from eegprism.runs.job import PREDICTIONS
from eegprism.runs.run import Run
from eegprism.stats.resampling import ALPHA
from eegprism.stats.scores import codes
from eegprism.training.experiment import Experiment

CHECKS: dict[str, Callable[[Evidence], ConfoundCheck]] = {
    check.__name__: check for check in (stimulus, recording, order, setup, artefacts)
}


def check_confounds(run: Run, method: Experiment, band_power: Experiment) -> None:
    """Adds ``audit`` and ``verdict`` to the results. It reads test scores, and chooses nothing.

    The verdict is about the headline, if the results have one, and else about ``method``.
    ``band_power`` gives the features with which shuffled windows are scored.
    """
    headline, scored, beats_chance = run.results.get("best"), [], False
    if headline is not None and not method.protocol.leaky:
        scored = [run.path(fold_job(method, split)) for split in method.splits]
        beats_chance = headline["p_value"] < ALPHA
    method = method.held_out()
    work = partial(run_checks, method, scored, beats_chance)
    settings = [method.windows.store.context_digest, beats_chance]
    checks, shuffling = method.job("audit/confounds", work, (), settings), shuffling_job(band_power)
    run.compute("Checking for confounds", [shuffling, checks])
    if not run.succeeded("audit", [shuffling, checks]):
        return
    write_csv(run.folder.claim("audit_predictions.csv"), run.predictions([shuffling]))
    audit, found = run.result(shuffling), run.result(checks)
    audit["confounds"] = found["checks"]
    audit["checked_method"] = cast(CheckedMethod, {k: v for k, v in found.items() if k != "checks"})
    p_value = (headline or found)["p_value"]
    run.results["audit"] = audit
    run.results["verdict"] = verdict(run.results["leaky"], p_value, found["checks"])


def run_checks(
    experiment: Experiment, scored: Sequence[Path] = (), headline_beats_chance: bool = False
) -> ConfoundResults:
    """On the first repeat. ``scored`` has the folder of each fold, if they have been fitted."""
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
