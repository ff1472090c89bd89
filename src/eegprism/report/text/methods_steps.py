"""The sentences of the methods paragraph that come from the record of the steps that ran."""

from collections.abc import Iterator

from eegprism.core.steps import Step, StepName
from eegprism.records.results import Results
from eegprism.report.text.verdict import listed

_NOT_METHODS = {"channels": "the choice of electrodes", "final": "the shipped models"}


def step_sentences(results: Results) -> Iterator[str]:
    """Runs of format 1 have no record, and so nothing is claimed of them."""
    if "steps" not in results:
        return
    methods = [name for name in results.get("methods", {}) if name != "majority"]
    for name, word in (("pca", "PCA"), ("kernel pca", "Kernel PCA")):
        for step, users in _users(results, name, methods):  # type: ignore[arg-type]
            yield f"{word}, fitted on training data, kept {step['size']} components for {users}."
    weighted = [
        m for m in methods if any(s["name"] == "class weights" for s in results["steps"][m])
    ]
    if weighted:
        yield f"Classes were weighted to count equally in fitting {listed(weighted)}."
    choices = [
        *(
            f"the epoch, by {s['of']}, for {own}"
            for s, own in _users(results, "epoch choice", methods)
        ),
        *(f"the classifier's {s['of']} for {own}" for s, own in _users(results, "tuning", methods)),
    ]
    if choices:
        yield f"Validation data, apart from the training and test data, chose {'; '.join(choices)}."
    elif methods:
        yield "No epoch or parameter was chosen on a separate validation set."


def subsample_sentence(results: Results) -> Iterator[str]:
    units = {"subsample": "windows", "some people": "people's own models"}
    limits: dict[tuple[str, int, str], list[str]] = {}
    for stage, steps in results.get("steps", {}).items():
        for step in (step for step in steps if step["name"] in units):
            is_method = stage in results.get("methods", {})
            user = stage if is_method else _NOT_METHODS.get(stage)
            limit = step["of"], step["size"], units[step["name"]]
            limits.setdefault(limit, []).extend(filter(None, [user]))
    parts = [
        f"{size:,} {unit} for {purpose}" + (f" ({', '.join(users)})" if users else "")
        for (purpose, size, unit), users in limits.items()
    ]
    if parts:
        yield f"Subsamples bounded the time: {'; '.join(parts)}."


def _users(results: Results, name: StepName, methods: list[str]) -> Iterator[tuple[Step, str]]:
    """Each distinct step of that name, with the methods that took it."""
    found: dict[tuple[object, object], tuple[Step, list[str]]] = {}
    for method in methods:
        for step in (step for step in results["steps"][method] if step["name"] == name):
            user = method if step["in_every_fold"] else f"{method} (in some folds)"
            found.setdefault((step.get("of"), step.get("size")), (step, []))[1].append(user)
    return ((step, listed(users)) for step, users in found.values())
