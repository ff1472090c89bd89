"""Running jobs here, in worker processes or on Slurm, with the same results."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

from eegprism.core.errors import InputError
from eegprism.core.progress import log, status, track
from eegprism.core.specs import Arguments
from eegprism.runs.folder import RunFolder
from eegprism.runs.forecast import Forecast
from eegprism.runs.job import DONE, AnyJob, Outcome
from eegprism.runs.placement import needs_accelerator, plan_slots
from eegprism.runs.pool import Pool
from eegprism.runs.slurm import on_slurm


@dataclass(frozen=True)
class Workers:
    """Where jobs run. ``slurm`` holds submitit's parameters.

    Sums depend on how many threads share them, so each job has ``threads`` wherever it runs.
    """

    jobs: int | None = 1
    threads: int = 1
    slurm: Arguments | None = None

    def __post_init__(self) -> None:
        if self.threads < 1 or (self.jobs is not None and self.jobs < 1):
            raise InputError(f"jobs is {self.jobs} and threads {self.threads}. Use at least 1.")


class JobRunner:
    """Runs the steps of one run. Leaving its ``with`` block ends the worker processes."""

    def __init__(self, run: RunFolder, workers: Workers) -> None:
        self._run, self._workers, self._forecast = run, workers, Forecast()
        self._pool = Pool(run, workers.threads, self._forecast)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.close()

    def run(
        self,
        jobs: Sequence[AnyJob],
        title: str = "Fitting",
        later_fits: int = 0,
        on_done: Callable[[AnyJob], None] | None = None,
    ) -> dict[str, Exception]:
        """Run those that are not done yet. Returns what went wrong, by job name."""
        failures = {}
        for job, error in self._outcomes(self._waiting(jobs), title, later_fits):
            if isinstance(error, OSError):  # a full disk would fail the others too
                raise error
            if error is not None:
                failures[job.name] = error
            elif on_done is not None:
                on_done(job)
        return failures

    def _waiting(self, jobs: Sequence[AnyJob]) -> list[AnyJob]:
        run = self._run
        waiting = [job for job in jobs if not job.is_done(run)]
        if len(waiting) < len(jobs):
            log.info("Resuming: %d of %d jobs are done.", len(jobs) - len(waiting), len(jobs))
        for job in waiting:
            if job.is_outdated(run):
                run.supersede(f"folds/{job.name}")
        run.claim_all(f"folds/{job.name}/{name}" for job in waiting for name in (*job.files, DONE))
        return _in_turns(waiting)

    def _outcomes(self, jobs: list[AnyJob], title: str, later_fits: int) -> Iterator[Outcome]:
        workers = self._workers
        if not jobs:
            return
        if workers.slurm is not None:
            outcomes = on_slurm(jobs, self._run, workers.threads, workers.slurm)
            yield from track(outcomes, f"{title} on Slurm", len(jobs))
            return
        slots = plan_slots(jobs, workers.jobs, workers.threads)
        if len(slots) < self._pool.size and not any(map(needs_accelerator, jobs)):
            slots = plan_slots(jobs, self._pool.size, workers.threads)
        self._forecast.begin(title, jobs, slots, later_fits)
        with status(self._forecast.describe):
            yield from self._pool.outcomes(jobs, slots)


def run_jobs(jobs: Sequence[AnyJob], run: RunFolder, workers: Workers) -> dict[str, Exception]:
    """A run of one step."""
    with JobRunner(run, workers) as runner:
        return runner.run(jobs)


def _in_turns(jobs: Sequence[AnyJob]) -> list[AnyJob]:
    """One of each kind, then another. Every kind is timed early, and none waits for features."""
    seen: Counter[str] = Counter()
    turns = {}
    for job in jobs:
        turns[job.name] = seen[job.kind]
        seen[job.kind] += 1
    return sorted(jobs, key=lambda job: (turns[job.name], not job.slow))
