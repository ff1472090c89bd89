"""Notices and progress bars. Both go to standard error, so that results can be piped."""

import logging
import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

Item = TypeVar("Item")

log = logging.getLogger("eegprism")

_SECONDS_BETWEEN_LINES = 30


def track(items: Iterable[Item], description: str, total: int | None = None) -> Iterator[Item]:
    """Yield ``items`` behind a bar on a terminal, or with a line now and then in a log file."""
    if not sys.stderr.isatty():
        reported = time.monotonic()
        for done, item in enumerate(items, start=1):
            yield item
            if time.monotonic() - reported > _SECONDS_BETWEEN_LINES:
                log.info("%s: %d%s", description, done, f" of {total}" if total else "")
                reported = time.monotonic()
        return
    columns = (*Progress.get_default_columns()[:2], MofNCompleteColumn(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        yield from bar.track(items, total=total, description=description)
