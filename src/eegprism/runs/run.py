"""A run in progress: it computes the jobs that are not kept yet, and gathers the results."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, cast

import pandas as pd

from eegprism.core.errors import InputError
from eegprism.core.files import read_json, write_csv
from eegprism.core.progress import log, track
from eegprism.core.steps import Step, across_folds
from eegprism.options.shared import JobOptions
from eegprism.records.results import Results
from eegprism.runs.folder import TIMES, RunFolder
from eegprism.runs.job import DONE, PREDICTIONS, AnyJob, Job, Result, Task, execute
from eegprism.runs.pool import ProcessPool
from eegprism.runs.slurm import on_slurm
from eegprism.runs.time_left import TimeLeft


class Run:
    """Each step of a command gives its jobs to ``compute``, and adds to ``results``.

    A run whose ``results`` have a ``failed`` key lists failures there, and goes on. Any other
    raises the first. ``track_fold`` is called with the name of each fold as it ends.
    """

    def __init__(
        self,
        folder: RunFolder,
        results: Results,
        options: JobOptions,
        track_fold: Callable[[str], None] = lambda name: None,
    ) -> None:
        self.folder, self.results, self.time_left = folder, results, TimeLeft()
        self._options, self._track_fold = options, track_fold
        self._pool = ProcessPool(options.jobs, options.threads)
        self._jobs: dict[str, AnyJob] = {}
        self._titles: dict[str, str] = {}  # of each job's step
        self._ahead: dict[str, tuple[AnyJob, Task]] = {}
        self._errors: dict[str, Exception] = {}

    def close(self) -> None:
        self._pool.close()

    def look_ahead(self, jobs: Iterable[AnyJob]) -> None:
        """Jobs that a later step will compute. A worker that would be idle starts on them."""
        self._ahead |= self._tasks([job for job in jobs if job.name not in self._jobs])

    def compute(self, title: str, jobs: Iterable[AnyJob]) -> None:
        """Run the jobs whose results are missing or out of date. One's failure stops no other."""
        new = []
        for job in jobs:
            if job.name not in self._jobs:
                self._jobs[job.name], self._titles[job.name] = job, title
                new.append(job)
        self._ahead |= self._tasks(new)
        tasks = [self._ahead.pop(job.name) for job in _in_turns(new) if job.name in self._ahead]
        self.time_left.begin(title, new, [job for job, _ in tasks])
        if len(tasks) < len(new):
            log.info("Resuming: %d of %d jobs are done.", len(new) - len(tasks), len(new))
        if not tasks:
            return
        if self._options.slurm is None:
            outcomes = self._pool.outcomes(tasks, self.time_left, list(self._ahead.values()))
        else:
            on_cluster = on_slurm(tasks, self.folder.claim("slurm/").resolve(), self._options)
            outcomes = track(on_cluster, f"{title} on Slurm", len(tasks))
        to_track = Counter(job.tracked_as for job, _ in tasks)
        for job, error in outcomes:
            if isinstance(error, OSError):  # a full disk would fail the others too
                raise error
            if error is not None:
                self._errors[job.name] = error
                continue
            to_track[job.tracked_as] -= 1
            if job.tracked_as and not to_track[job.tracked_as]:
                self._track_fold(job.tracked_as)

    def succeeded(self, step: str, jobs: Iterable[AnyJob], optional: bool = False) -> bool:
        """Whether all these computed jobs did. If not, the first error is that of ``step``."""
        error = next(filter(None, map(self.error, jobs)), None)
        if error is not None:
            self.fail(step, error, optional)
        return error is None

    def fail(self, step: str, error: Exception, optional: bool = False) -> None:
        """An ``optional`` step that does not suit the data is skipped, which is no failure."""
        if "failed" not in self.results:
            raise error
        if optional and isinstance(error, InputError):
            self.results["skipped"].setdefault(step, str(error))
        else:
            self.results["failed"].setdefault(step, str(error))
            log.debug("%s failed", step, exc_info=error)

    def error(self, job: AnyJob) -> Exception | None:
        return self._errors.get(job.name)

    def result(self, job: Job[Result]) -> Result:
        saved, about = self._saved(job), ("key", "device", "steps", "took")
        return cast(Result, {key: value for key, value in saved.items() if key not in about})

    def predictions(self, jobs: Iterable[AnyJob]) -> pd.DataFrame:
        parts = [pd.read_parquet(self.path(job) / PREDICTIONS) for job in jobs]
        return pd.concat(parts, ignore_index=True)

    def path(self, job: AnyJob) -> Path:
        return self.folder.root.resolve() / "folds" / job.name

    def write_results(self) -> Results:
        """Save the results, with the jobs' devices, the steps that they took, and their times."""
        saved = {name: self._saved(job) for name, job in self._jobs.items() if not self.error(job)}
        self.results["device"] = ", ".join(sorted({s["device"] for s in saved.values()})) or "cpu"
        steps: dict[str, list[list[Step]]] = {}
        for name, record in saved.items():
            steps.setdefault(self._jobs[name].group, []).append(record["steps"])
        for group, folds in steps.items():
            self.results.setdefault("steps", {})[group] = across_folds(folds)
        times = [(self._titles[name], name, job.get("took")) for name, job in saved.items()]
        table = pd.DataFrame(times, columns=["step", "job", "seconds"])
        write_csv(self.folder.claim(TIMES), table.round(3))
        return self.folder.write_results(self.results)

    def _tasks(self, jobs: Sequence[AnyJob]) -> dict[str, tuple[AnyJob, Task]]:
        """For those that have neither a result nor a task yet."""
        jobs = [job for job in jobs if job.name not in self._ahead and not self._is_kept(job)]
        self._make_room(jobs)
        threads = self._options.threads
        return {j.name: (j, partial(execute, j, self.path(j), threads)) for j in _in_turns(jobs)}

    def _is_kept(self, job: AnyJob) -> bool:
        is_whole = all((self.path(job) / name).exists() for name in (*job.files, DONE))
        return is_whole and not self._is_outdated(job)

    def _is_outdated(self, job: AnyJob) -> bool:
        return (self.path(job) / DONE).exists() and self._saved(job).get("key") != job.key

    def _make_room(self, jobs: Sequence[AnyJob]) -> None:
        for job in filter(self._is_outdated, jobs):
            self.folder.supersede(f"folds/{job.name}")
        self.folder.claim_all(f"folds/{j.name}/{name}" for j in jobs for name in (*j.files, DONE))

    def _saved(self, job: AnyJob) -> dict[str, Any]:
        return dict(read_json(self.path(job) / DONE))


def _in_turns(jobs: Sequence[AnyJob]) -> list[AnyJob]:
    """One of each kind, then another. Every kind is timed early, and none waits for features."""
    seen: Counter[str] = Counter()
    turns = {}
    for job in jobs:
        turns[job.name] = seen[job.kind]
        seen[job.kind] += 1
    return sorted(jobs, key=lambda job: (turns[job.name], not job.trains_network))
