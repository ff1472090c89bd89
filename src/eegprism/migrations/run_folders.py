"""What earlier releases wrote in a run folder, as today's reader expects it.

Only what has been read is changed, and never a file. Keys were added without a new format number,
so each step asks for its key.
"""

from collections.abc import Callable
from typing import Any, cast

import numpy as np

from eegprism.records.configs import RunConfig
from eegprism.records.results import Results

_PER_PERSON_PROTOCOLS = ("within-subject", "cross-session")
_NO_AUGMENTATION = {"crop": 1.0, "mixup": 0.0, "jitter": 0.0}
_PLAIN_CLASSIFIER = {"estimator": None, "copies": 0}


def upgrade_config(config: dict[str, Any]) -> RunConfig:
    """``config.yaml``, with a value that turns off each option that its release did not have."""
    recipes = config.get("recipes", {}).values()
    if recipes:
        config.setdefault("code", {})  # no digest matches, so every recipe counts as changed
    for recipe in recipes:
        recipe["data"].setdefault("augmentation", dict(_NO_AUGMENTATION))
    for holder in (config, *recipes):
        if holder.get("classifier"):
            holder["classifier"] = _PLAIN_CLASSIFIER | holder["classifier"]
    return cast(RunConfig, config)


def recipes_to_keep(config: RunConfig) -> list[str]:
    """Those that a command must have to go on with the run. Format 1's audit had another one."""
    is_earlier_audit = config["command"] == "audit" and config["format"] == 1
    return [] if is_earlier_audit else list(config.get("recipes", {}))


def upgrade_preview(
    preview: dict[str, np.ndarray], read_results: Callable[[], Results]
) -> dict[str, np.ndarray]:
    """A fold's ``preview.npz``. One that does not list its channels has all those of the run."""
    if "channels" not in preview:
        preview["channels"] = np.array(read_results()["data"]["channels"])
    return preview


def upgrade_results(results: dict[str, Any], read_config: Callable[[], RunConfig]) -> Results:
    """``results.json``. What its release did in another way is put into words, for the report."""
    if "split" not in results and "protocol" in (config := read_config()):
        results["split"] = {
            "keeps_whole": results["protocol"],
            "fixed_by": None,
            "per_person": results["protocol"] in _PER_PERSON_PROTOCOLS,
            "repeats": config["protocol"]["repeats"],
        }
    if "best" in results:
        results["best"] = {"level": 0.1, "least_lead": 0} | results["best"]
    if "channels" in results:
        results["channels"].setdefault("judged_by", "scorer")
    if "audit" in results:
        results["audit"].setdefault("confounds", {})
    for step in (
        _one_sided_tests,
        _flags_alone,
        _choice_on_validation_data,
        _model_without_a_score,
    ):
        step(results)
    return cast(Results, results)


def _one_sided_tests(results: dict[str, Any]) -> None:
    """Before format 3, p-values were one-sided, and a score pooled everyone's windows."""
    if results["format"] < 3:
        results["test"], results["pools_people"] = "one-sided bootstrap test", True


def _flags_alone(results: dict[str, Any]) -> None:
    """A check was flagged or not. It gets no ``status``, since it ruled nothing out."""
    if results["format"] < 3 and "checked_method" in (audit := results.get("audit", {})):
        audit["judged"] = f"{audit['checked_method']['method']} (artefacts: for band power)"


def _choice_on_validation_data(results: dict[str, Any]) -> None:
    """There was no default method, and there were no inner folds."""
    if (best := results.get("best")) and "rounds" not in best:
        best["default"], best["rounds"] = best["method"], {}
        best["wording"] = {
            "answer": f"{best['method']} did best on validation data. Picking a method that way",
            "methods": "Each fold picked its best method on validation data.",
        }


def _model_without_a_score(results: dict[str, Any]) -> None:
    """The folds did not repeat the making of the final model, so it is only mentioned."""
    if "model" in results and "models" not in results:
        model, data = results.pop("model"), results["data"]
        data["notices"] = [
            *(data["notices"] or ["Nothing was left out."]),
            f"model.ckpt is {model['method']}, fitted on all the data, and needs "
            f"{', '.join(model['channels'])}. It has no test score of its own.",
        ]
