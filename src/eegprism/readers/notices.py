"""Notices about a source, one line for each kind however many files it concerns."""

from collections import defaultdict
from collections.abc import Iterable

from eegprism.core.progress import log


class Notices:
    """Keeps ``lines`` up to date, so that a ``Source`` can hold that very list."""

    def __init__(self, lines: list[str] | None = None) -> None:
        self.lines = [] if lines is None else lines
        self._line_of: dict[str, int] = {}
        self._places: dict[str, dict[str, None]] = defaultdict(dict)
        self._items: dict[str, dict[str, None]] = defaultdict(dict)

    def add(self, message: str, place: object = "", items: Iterable[str] = ()) -> None:
        """Note ``message``, a sentence without its full stop, as true of ``place``.

        ``items``, such as the channels concerned, are gathered over all places into one list.
        """
        if message not in self._line_of:
            self._line_of[message] = len(self.lines)
            self.lines.append("")
        places, listed = self._places[message], self._items[message]
        places[str(place)] = None
        listed.update(dict.fromkeys(items))
        text = f"{message}: {some_of(listed)}" if listed else message
        first = next(iter(places))
        others = f" and {len(places) - 1} more" if len(places) > 1 else ""
        self.lines[self._line_of[message]] = f"{text} ({first}{others})." if first else f"{text}."

    def log(self) -> None:
        for line in self.lines:
            log.warning("%s", line)


def some_of(items: Iterable[object], most: int = 12) -> str:
    """The first few items, for a message, and how many others there are."""
    names = [str(item) for item in items]
    others = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + others if names else "none"
