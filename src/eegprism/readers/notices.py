"""Notices about a source, one line for each kind however many files it concerns."""

from collections.abc import Iterable


class Notices:
    """Keeps ``lines`` up to date, so that a ``Source`` can hold that very list."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self._seen: dict[str, tuple[int, dict[str, None]]] = {}

    def add(self, message: str, place: object = "") -> None:
        """Note ``message``, a sentence without its full stop, as true of ``place``."""
        if message not in self._seen:
            self._seen[message] = (len(self.lines), {})
            self.lines.append("")
        line, places = self._seen[message]
        places[str(place)] = None
        first = next(iter(places))
        others = f" and {len(places) - 1} more" if len(places) > 1 else ""
        self.lines[line] = f"{message} ({first}{others})." if first else f"{message}."


def some_of(items: Iterable[object], most: int = 12) -> str:
    """The first few items, for a message, and how many others there are."""
    names = [str(item) for item in items]
    others = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + others if names else "none"
