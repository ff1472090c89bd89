"""Showing a study's results while the rest is still being computed."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from eegprism.core.progress import log
from eegprism.report.page import write_preliminary_page
from eegprism.report.text.prose import first_answer
from eegprism.runs.run import Run


class Preliminary:
    """Writes ``report.html`` from the results so far, unless a finished one is there."""

    def __init__(self, run: Run) -> None:
        self.page: Path | None = None
        self._run, self._is_repeated = run, (run.folder.root / "results.json").exists()

    def show(self, running: str) -> None:
        """``running`` names the step that comes next. The first result is also printed."""
        if self._is_repeated:
            return
        is_first, results = self.page is None, self._run.results
        self.page = write_preliminary_page(self._run.folder, results, running)
        if is_first:
            log.info(
                "%s\nThe page %s grows as the rest comes in.", first_answer(results), self.page
            )


@contextmanager
def preliminary_report(run: Run) -> Iterator[Preliminary]:
    preliminary = Preliminary(run)
    try:
        yield preliminary
    except KeyboardInterrupt:
        if preliminary.page is not None:
            log.warning("The results so far are in %s.", preliminary.page)
        raise
