"""Lists, counts and p-values, as a sentence gives them."""

from eegprism.records.results import Results


def listed(names: list[str], last: str = "and") -> str:
    return f"{', '.join(names[:-1])} {last} {names[-1]}" if len(names) > 1 else "".join(names)


def counted(count: int, one: str, many: str) -> str:
    return f"{count} {one if count == 1 else many}"


def p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def name_of_test(results: Results) -> str:
    """The test that decides whether a score beats chance."""
    return results.get("test", "two-sided bootstrap test")
