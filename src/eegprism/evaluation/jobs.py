"""Independent jobs, run here, in worker processes or on Slurm, with the same results."""

import multiprocessing
import os
import signal
import threading
import traceback
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import torch
from threadpoolctl import threadpool_limits

from eegprism.errors import InputError, RunError, import_extra
from eegprism.evaluation.run_folder import RunFolder
from eegprism.files import read_json, write_json
from eegprism.progress import log, track

_DONE = "done.json"
_LARGEST_ARRAY = 1000  # Slurm's default limit
_MOST_AUTOMATIC_WORKERS = 8


@dataclass(frozen=True)
class Job:
    """``work(folder)`` writes ``files`` there and returns a summary, which is saved last."""

    name: str
    work: Callable[[Path], dict[str, Any]]
    files: tuple[str, ...] = ()
    slow: bool = False

    def folder(self, run: RunFolder) -> Path:
        return run.root / "folds" / self.name

    def is_done(self, run: RunFolder) -> bool:
        return all((self.folder(run) / name).exists() for name in (*self.files, _DONE))

    def summary(self, run: RunFolder) -> dict[str, Any]:
        return dict(read_json(self.folder(run) / _DONE))


@dataclass(frozen=True)
class Workers:
    """Where jobs run. ``slurm`` holds submitit's parameters.

    Sums depend on how many threads share them, so each job has ``threads`` wherever it runs.
    """

    jobs: int | None = 1
    threads: int = 1
    slurm: dict[str, Any] | None = field(default=None, hash=False)

    def __post_init__(self) -> None:
        if self.threads < 1 or (self.jobs is not None and self.jobs < 1):
            raise InputError(f"jobs is {self.jobs} and threads {self.threads}. Use at least 1.")
        if self.slurm is not None:
            import_extra("submitit", "slurm")


def run_jobs(
    jobs: Sequence[Job],
    run: RunFolder,
    workers: Workers,
    on_done: Callable[[Job], None] | None = None,
) -> dict[str, Exception]:
    """Run those that are not done yet. Returns what went wrong, by job name."""
    waiting = [job for job in jobs if not job.is_done(run)]
    if len(waiting) < len(jobs):
        log.info("Resuming: %d of %d jobs are done.", len(jobs) - len(waiting), len(jobs))
    for job in waiting:
        for name in (*job.files, _DONE):
            run.claim(f"folds/{job.name}/{name}")
    count = min(workers.jobs or _automatic_workers(waiting, workers), len(waiting))
    if workers.slurm is not None and waiting:
        outcomes = _on_slurm(waiting, run, workers)
    elif count > 1:
        outcomes = _in_processes(waiting, run, workers.threads, count)
    else:
        outcomes = ((job, _execute(job, job.folder(run), workers.threads)) for job in waiting)
    failures = {}
    for job, error in track(outcomes, "Fitting", len(waiting)):
        if isinstance(error, OSError):  # a full disk would fail the others too
            raise error
        if error is not None:
            failures[job.name] = error
        elif on_done is not None:
            on_done(job)
    return failures


@contextmanager
def limited_threads(count: int) -> Iterator[None]:
    before = torch.get_num_threads()
    with threadpool_limits(count):
        torch.set_num_threads(count)
        try:
            yield
        finally:
            torch.set_num_threads(before)


def _execute(job: Job, folder: Path, threads: int) -> Exception | None:
    try:
        with limited_threads(threads):
            write_json(folder / _DONE, job.work(folder))
    except (InputError, RunError, OSError) as error:
        return error
    except Exception as error:
        failure = RunError(f"{type(error).__name__}: {error}")
        failure.add_note(traceback.format_exc())
        return failure
    return None


def _automatic_workers(jobs: Sequence[Job], workers: Workers) -> int:
    """Starting a process takes seconds, which only slow jobs win back."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    devices = torch.cuda.device_count() or (cores or 1) // workers.threads
    return max(1, min(devices, sum(job.slow for job in jobs) // 3, _MOST_AUTOMATIC_WORKERS))


def _in_processes(
    jobs: Sequence[Job], run: RunFolder, threads: int, count: int
) -> Iterator[tuple[Job, Exception | None]]:
    """This process is one of the ``count``, which saves the memory of another."""
    context = multiprocessing.get_context("spawn")
    gpus = torch.cuda.device_count()
    visible = os.environ.get("CUDA_VISIBLE_DEVICES", ",".join(map(str, range(gpus)))).split(",")
    devices = context.SimpleQueue()
    for worker in range(1, count):
        devices.put(visible[worker % gpus] if gpus else None)
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(count - 1, context, _start_worker, (devices,))
    try:
        futures = {pool.submit(_execute, job, job.folder(run), threads): job for job in jobs}
        # The others take jobs from the front of the queue, and this one from the back.
        while futures and (last := next(reversed(futures))).cancel():
            job = futures.pop(last)
            yield job, _execute(job, job.folder(run), threads)
            for future in [future for future in futures if future.done()]:
                yield futures.pop(future), future.result()
        for future in as_completed(futures):
            yield futures[future], future.result()
    except BrokenProcessPool as error:
        raise RunError(
            "A worker process died, most likely for lack of memory. Repeat the command with fewer "
            "--jobs, which keeps the finished folds."
        ) from error
    finally:
        for child in set(multiprocessing.active_children()) - others:
            child.kill()
        pool.shutdown(cancel_futures=True)


def _start_worker(devices: Any) -> None:
    if (device := devices.get()) is not None:
        os.environ["CUDA_VISIBLE_DEVICES"] = device
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends its workers
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(1)


def _on_slurm(
    jobs: Sequence[Job], run: RunFolder, workers: Workers
) -> Iterator[tuple[Job, Exception | None]]:
    submitit = import_extra("submitit", "slurm")
    parameters = {"timeout_min": 240, "cpus_per_task": workers.threads} | (workers.slurm or {})
    cluster = parameters.pop("cluster", "slurm")
    try:
        executor = submitit.AutoExecutor(run.claim("slurm/").resolve(), cluster=cluster)
        executor.update_parameters(name="eegprism", **parameters)
        tasks = [_Requeued(job, job.folder(run).resolve(), workers.threads) for job in jobs]
        arrays = (
            tasks[first : first + _LARGEST_ARRAY] for first in range(0, len(tasks), _LARGEST_ARRAY)
        )
        submitted = [task for array in arrays for task in executor.submit_array(array)]
    except (RuntimeError, NameError, ValueError) as error:
        raise InputError(
            f"The jobs could not be submitted: {error}\nMend the --slurm parameters, or use --jobs."
        ) from error
    waiting = dict(zip(submitted, jobs, strict=True))
    try:
        for task in submitit.helpers.as_completed(submitted, poll_frequency=1):
            job = waiting.pop(task)
            try:
                yield job, task.result()
            except submitit.core.utils.UncompletedJobError:
                yield job, RunError(f"Slurm ended the job early. See {task.paths.stderr}.")
    finally:
        for task in waiting:
            task.cancel(check=False)


@dataclass(frozen=True)
class _Requeued:
    """A job that submitit queues again when Slurm pre-empts it."""

    job: Job
    folder: Path
    threads: int

    def __call__(self) -> Exception | None:
        return _execute(self.job, self.folder, self.threads)

    def checkpoint(self) -> Any:
        return import_extra("submitit", "slurm").helpers.DelayedSubmission(self)
