"""Which jobs are running, and how long the rest will take, judged by those that are done."""

import math
import threading
import time
from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean, median_low

from eegprism.core.progress import time_left
from eegprism.runs.job import AnyJob
from eegprism.runs.placement import Slot

_MOST_NAMED = 3


class Forecast:
    """Lasts for a whole run, so that earlier steps inform later ones. Any thread may call it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._seconds_per_fit: dict[tuple[str, bool], list[float]] = defaultdict(list)
        self._with_features: dict[tuple[str, bool], list[float]] = defaultdict(list)
        self._first_finish: dict[str, float] = {}  # by recipe
        self.begin("", [], [Slot(False)])

    def begin(
        self, title: str, jobs: Sequence[AnyJob], slots: Sequence[Slot], later_fits: int = 0
    ) -> None:
        """``later_fits`` is about how many networks the steps after this one will train."""
        self._title, self._total, self._slots = title, len(jobs), slots
        self._later_fits = later_fits
        self._unfinished = {job.name: job for job in jobs}
        self._started: dict[str, float] = {}

    def start(self, job: AnyJob) -> None:
        with self._lock:
            self._started[job.name] = time.monotonic()

    def finish(self, job: AnyJob) -> None:
        with self._lock:
            start, now = self._started.pop(job.name), time.monotonic()
            recipe = job.name.partition("/")[0]
            # A network's first jobs also measure its features, which can take far longer.
            if not job.slow or start >= self._first_finish.get(recipe, math.inf):
                self._seconds_per_fit[job.kind, job.slow].append((now - start) / job.fits)
            elif recipe in self._first_finish:
                self._with_features[job.kind, job.slow].append((now - start) / job.fits)
            self._first_finish.setdefault(recipe, now)
            del self._unfinished[job.name]

    def describe(self) -> str:
        with self._lock:
            done, running = self._total - len(self._unfinished), list(self._started)
            left = time_left(self._seconds_left())
        line = f"{self._title}: {done} of {self._total} jobs done, {left}."
        more = f" and {len(running) - _MOST_NAMED} more" if running[_MOST_NAMED:] else ""
        return f"{line} Running {', '.join(running[:_MOST_NAMED])}{more}." if running else line

    def _seconds_left(self) -> float | None:
        timed = self._seconds_per_fit
        if not any(slow for _, slow in timed):
            timed = timed | self._with_features
        typical = {key: median_low(own) for key, own in timed.items()}

        def usual(slow: bool) -> float:
            alike = [seconds for key, seconds in typical.items() if key[1] == slow]
            return fmean(alike or typical.values())

        has_networks = any(job.slow for job in self._unfinished.values())
        if not any(slow or not has_networks for _, slow in typical):
            return None
        now, by_slowness = time.monotonic(), {True: self._later_fits * usual(True), False: 0.0}
        for name, job in self._unfinished.items():
            expected = job.fits * (typical.get((job.kind, job.slow)) or usual(job.slow))
            spent = now - self._started.get(name, now)
            by_slowness[job.slow] += max(expected - spent, expected / 10)
        for_networks = sum(slot.has_accelerator for slot in self._slots) or len(self._slots)
        return max(by_slowness[True] / for_networks, sum(by_slowness.values()) / len(self._slots))
