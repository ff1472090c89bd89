"""The verdict in plain words, for the terminal, the report, the methods paragraph and W&B."""

from eegprism.records.results import ConfoundCheck, Results

KINDS = {
    "stimulus": "the clips",
    "recording": "the stretch of recording",
    "order": "the order of trials",
    "setup": "the setup",
    "artefacts": "artefacts",
}


def checks_of(results: Results) -> dict[str, ConfoundCheck]:
    return results["audit"].get("confounds", {}) if "audit" in results else {}


def kinds_where(results: Results, *, checked: bool = True, flagged: bool = False) -> list[str]:
    return [
        KINDS[kind]
        for kind, check in checks_of(results).items()
        if (_is_settled(check), check["flagged"]) == (checked, flagged)
    ]


def _is_settled(check: ConfoundCheck) -> bool:
    """Not if it lacks a column, or has no control and yet predicts too little to be flagged."""
    return check["flagged"] or check["controlled"] is not None


def title(results: Results) -> str:
    """A few words that answer "Can it be trusted?"."""
    if "tables" in results:
        return "See each row's split"
    if results["leaky"]:
        return "No: the split leaks"
    return {
        "signal": "Signal: it survives the checks",
        "confounded": f"Confounded with {listed(kinds_where(results, flagged=True))}",
        "chance": "Chance: no effect was shown",
    }.get(results.get("verdict", ""), "Held out, but not checked for confounds")


def summary(results: Results) -> str | None:
    if "verdict" not in results:
        return None
    flagged, passed = kinds_where(results, flagged=True), kinds_where(results)
    reason = {
        "leaky": "The split leaks, so the score says nothing about the classes.",
        "chance": "The held-out score cannot be told from chance.",
        "confounded": f"The score beats chance, but the classes cannot be told apart from "
        f"{listed(flagged)}. The effect may still be real; this data cannot show it.",
        "signal": f"The score beats chance, and is not explained by {listed(passed, 'or')}."
        if passed
        else "The score beats chance, but no confound could be checked.",
    }
    return f"Verdict: {results['verdict']}. {reason[results['verdict']]}"


def sentences(results: Results) -> list[str]:
    """The verdict, then each flag with its remedy, then what could not be checked."""
    if (first := summary(results)) is None:
        hint = "`eegprism audit` checks whether clips, order, setup or artefacts explain the score."
        return [hint] if "methods" in results and not results["leaky"] else []
    checks = checks_of(results).values()
    flags = [check["meaning"] for check in checks if check["flagged"]]
    unchecked = " ".join(check["meaning"] for check in checks if not _is_settled(check))
    return [first, *flags, *filter(None, [unchecked])]


def listed(names: list[str], last: str = "and") -> str:
    return f"{', '.join(names[:-1])} {last} {names[-1]}" if len(names) > 1 else "".join(names)
