"""Which jobs are running, and how long the rest will take, judged by those that are done."""

import math
import threading
import time
from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean, median_low

from eegprism.core.progress import time_left
from eegprism.runs.job import AnyJob

_MOST_NAMED = 3


class TimeLeft:
    """Lasts for a whole run, so that earlier steps inform later ones. Any thread may call it.

    ``later_fits`` is about how many networks the steps that have not begun will train.
    """

    def __init__(self) -> None:
        self.later_fits = 0
        self._lock = threading.Lock()
        self._seconds_per_fit: dict[tuple[str, bool], list[float]] = defaultdict(list)
        self._with_features: dict[tuple[str, bool], list[float]] = defaultdict(list)
        self._first_finish: dict[str, float] = {}  # by recipe
        self._started: dict[str, float] = {}
        self._finished: set[str] = set()

    def begin(self, title: str, jobs: Sequence[AnyJob], waiting: Sequence[AnyJob]) -> None:
        """A step of ``jobs``, of which those ``waiting`` have no result yet."""
        self._title, self._total = title, len(waiting)
        with self._lock:
            self._unfinished = {job.name: job for job in waiting if job.name not in self._finished}
        self.later_fits = max(0, self.later_fits - sum(j.fits for j in jobs if j.trains_network))

    def share(self, workers: int, with_accelerator: int) -> None:
        self._workers, self._network_workers = workers, with_accelerator or workers

    def start(self, job: AnyJob) -> None:
        with self._lock:
            self._started[job.name] = time.monotonic()

    def finish(self, job: AnyJob) -> None:
        with self._lock:
            start, now = self._started.pop(job.name), time.monotonic()
            recipe = job.group
            # A network's first jobs also measure its features, which can take far longer.
            if not job.trains_network or start >= self._first_finish.get(recipe, math.inf):
                self._seconds_per_fit[job.kind, job.trains_network].append((now - start) / job.fits)
            elif recipe in self._first_finish:
                self._with_features[job.kind, job.trains_network].append((now - start) / job.fits)
            self._first_finish.setdefault(recipe, now)
            self._finished.add(job.name)
            self._unfinished.pop(job.name, None)  # unless it was done ahead of its step

    def describe(self) -> str:
        with self._lock:
            done, running = self._total - len(self._unfinished), list(self._started)
            left = time_left(self._seconds_left())
        line = f"{self._title}: {done} of {self._total} jobs done, {left}."
        more = f" and {len(running) - _MOST_NAMED} more" if running[_MOST_NAMED:] else ""
        return f"{line} Running {', '.join(running[:_MOST_NAMED])}{more}." if running else line

    def _seconds_left(self) -> float | None:
        timed = self._seconds_per_fit
        if not any(network for _, network in timed):
            timed = timed | self._with_features
        typical = {key: median_low(times) for key, times in timed.items()}

        def usual(network: bool) -> float:
            alike = [seconds for key, seconds in typical.items() if key[1] == network]
            return fmean(alike or typical.values())

        # Quick jobs say nothing of how long a network takes.
        has_networks = any(job.trains_network for job in self._unfinished.values())
        if not any(network or not has_networks for _, network in typical):
            return None
        now, seconds = time.monotonic(), {True: self.later_fits * usual(True), False: 0.0}
        for name, job in self._unfinished.items():
            expected = job.fits * (
                typical.get((job.kind, job.trains_network)) or usual(job.trains_network)
            )
            spent = now - self._started.get(name, now)
            seconds[job.trains_network] += max(expected - spent, expected / 10)
        networks, others = seconds[True], seconds[False]
        return max(networks / self._network_workers, (networks + others) / self._workers)
