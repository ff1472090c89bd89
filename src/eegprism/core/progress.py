"""Notices and progress. Both go to standard error, so that results can be piped."""

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from rich.console import Console
from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

Item = TypeVar("Item")

log = logging.getLogger("eegprism")

_SECONDS_BETWEEN_LINES = 30.0


@contextmanager
def status(describe: Callable[[], str]) -> Iterator[None]:
    """Keep ``describe()`` on show in a terminal, or write it to a log file now and then."""
    if sys.stderr.isatty() and log.filter(logging.makeLogRecord({})):  # unless it is silenced
        spinner = Spinner("line")

        def current() -> Spinner:
            spinner.update(text=Text(describe()))
            return spinner

        console = Console(stderr=True)
        with Live(console=console, get_renderable=current, refresh_per_second=2, transient=True):
            yield
        return
    ended = threading.Event()

    def write_lines() -> None:
        while not ended.wait(_SECONDS_BETWEEN_LINES):
            log.info("%s", describe())

    threading.Thread(target=write_lines, daemon=True).start()
    try:
        yield
    finally:
        ended.set()


@contextmanager
def each_line_once() -> Iterator[None]:
    """For a loop that would log the same warning in every round."""
    said: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        was_said = record.getMessage() in said
        said.add(record.getMessage())
        return not was_said

    log.addFilter(is_new)
    try:
        yield
    finally:
        log.removeFilter(is_new)


def track(items: Iterable[Item], description: str, total: int | None = None) -> Iterator[Item]:
    """Yield ``items``, which take about equally long, and show how far they are."""
    start, done = time.monotonic(), 0

    def describe() -> str:
        if not total:
            return f"{description}: {done}"
        left = (time.monotonic() - start) * max(0, total - done) / done if done else None
        return f"{description}: {done} of {total}, {time_left(left)}"

    with status(describe):
        for item in items:
            yield item
            done += 1


def time_left(seconds: float | None) -> str:
    if seconds is None:
        return "time left not known yet"
    if seconds < 55:
        return f"about {max(1, round(seconds / 10)) * 10} s left"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"about {hours} h {minutes} min left" if hours else f"about {minutes} min left"
