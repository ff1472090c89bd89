"""Notices and progress bars. Both go to standard error, so that results can be piped."""

import logging
import sys
from collections.abc import Iterable, Iterator
from typing import TypeVar

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

Item = TypeVar("Item")

log = logging.getLogger("eegprism")


def track(items: Iterable[Item], description: str, total: int | None = None) -> Iterator[Item]:
    """Yield ``items`` behind a bar on a terminal, or with a line per tenth in a log file."""
    if not sys.stderr.isatty():
        for done, item in enumerate(items, start=1):
            yield item
            if total and done * 10 // total > (done - 1) * 10 // total:
                log.info("%s: %d of %d", description, done, total)
        return
    columns = (*Progress.get_default_columns()[:2], MofNCompleteColumn(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        yield from bar.track(items, total=total, description=description)
