"""The verdict in plain words, for the terminal, the report, the methods paragraph and W&B."""

from eegprism.records.results import ConfoundCheck, Results
from eegprism.report.text.phrases import listed

_KINDS = {
    "stimulus": "the clips",
    "recording": "the stretch of recording",
    "order": "the order of trials",
    "setup": "the setup",
    "artefacts": "artefacts",
}


def checks_of(results: Results) -> dict[str, ConfoundCheck]:
    return results["audit"]["confounds"] if "audit" in results else {}


def flagged_kinds(results: Results) -> list[str]:
    return [_KINDS[kind] for kind, check in checks_of(results).items() if check["flagged"]]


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
        "confounded": f"Confounded with {listed(flagged_kinds(results))}",
        "chance": "Chance: no effect was shown",
    }.get(results.get("verdict", ""), "Held out, but not checked for confounds")


def sentences(results: Results) -> list[str]:
    """The verdict, then each flag with its remedy, then what could not be checked."""
    if "verdict" not in results:
        hint = "`eegprism audit` checks whether clips, order, setup or artefacts explain the score."
        return [hint] if "methods" in results and not results["leaky"] else []
    checks, flagged = checks_of(results), listed(flagged_kinds(results))
    passed = [_KINDS[kind] for kind, c in checks.items() if _is_settled(c) and not c["flagged"]]
    reason = {
        "leaky": "The split leaks, so the score says nothing about the classes.",
        "chance": "The held-out score cannot be told from chance.",
        "confounded": "The score beats chance, but the classes cannot be told apart from "
        f"{flagged}. The effect may still be real; this data cannot show it.",
        "signal": f"The score beats chance, and is not explained by {listed(passed, 'or')}."
        if passed
        else "The score beats chance, but no confound could be checked.",
    }[results["verdict"]]
    flags = [check["meaning"] for check in checks.values() if check["flagged"]]
    unchecked = " ".join(check["meaning"] for check in checks.values() if not _is_settled(check))
    return [f"Verdict: {results['verdict']}. {reason}", *flags, *filter(None, [unchecked])]
