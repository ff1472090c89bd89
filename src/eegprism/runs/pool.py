"""Worker processes on this machine: how many, which get a GPU, and handing them jobs."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass

import torch

from eegprism.core.errors import RunError
from eegprism.runs.devices import AUTOMATIC, choose_device
from eegprism.runs.job import AnyJob, Outcome, Task
from eegprism.runs.startup import tune_memory, usable_cores, worker_context
from eegprism.runs.time_left import TimeLeft

_MOST_AUTOMATIC_WORKERS = 8
_JOBS_PER_WORKER = 3  # starting a process takes seconds, which fewer would not win back


@dataclass(frozen=True)
class Worker:
    """A process that runs one job at a time. ``cuda_device`` is the one GPU that it sees."""

    number: int
    has_accelerator: bool = False
    cuda_device: str | None = None


class ProcessPool:
    """Processes start when first needed, and last for the run. ``asked`` is the user's number."""

    def __init__(self, asked: int | None, threads: int) -> None:
        self._asked, self._cores = asked, usable_cores() // threads
        self._processes: dict[Worker, ProcessPoolExecutor] = {}
        self._children_of_others = set(multiprocessing.active_children())

    def plan(self, jobs: Sequence[AnyJob]) -> list[Worker]:
        """The workers that these jobs are worth."""
        asked, most = self._asked, min(self._cores, _MOST_AUTOMATIC_WORKERS)
        accelerated = list(filter(_needs_accelerator, jobs))
        worthwhile = sum(job.trains_network for job in jobs) // _JOBS_PER_WORKER
        worthwhile = max(worthwhile, len(self._processes))
        if not accelerated:
            count = max(1, min(asked or min(most, worthwhile), len(jobs)))
            return [Worker(number) for number in range(count)]
        gpus = _shared_gpus(accelerated)
        count = max(1, min(asked or min(len(gpus) or most, worthwhile), len(accelerated)))
        if choose_device(accelerated[0].device).type == "mps":
            count = 1  # its one device shares the machine's memory
        others = len(jobs) - len(accelerated)
        if asked:
            spare = min(asked - count, others)
        else:
            spare = min(self._cores - count, most, others // _JOBS_PER_WORKER)
        with_gpu = [Worker(n, True, gpus[n % len(gpus)] if gpus else None) for n in range(count)]
        return with_gpu + [Worker(number) for number in range(spare)]

    def outcomes(
        self, tasks: Sequence[tuple[AnyJob, Task]], workers: Sequence[Worker], clock: TimeLeft
    ) -> Iterator[Outcome]:
        """As the jobs end. A worker with an accelerator turns to the others when it has none."""
        accelerated = deque(pair for pair in tasks if _needs_accelerator(pair[0]))
        others = deque(pair for pair in tasks if not _needs_accelerator(pair[0]))
        running: dict[Future[Exception | None], tuple[AnyJob, Worker]] = {}

        def start_next(worker: Worker) -> None:
            if waiting := accelerated if worker.has_accelerator and accelerated else others:
                job, task = waiting.popleft()
                clock.start(job)
                running[self._process(worker).submit(task)] = job, worker

        try:
            for worker in workers:
                start_next(worker)
            while running:
                ended = wait(running, return_when=FIRST_COMPLETED).done.pop()
                job, worker = running.pop(ended)
                clock.finish(job)
                start_next(worker)
                yield job, ended.result()
        except BrokenProcessPool as error:
            raise RunError(
                "A worker process died, most likely for lack of memory. Repeat the command with "
                "fewer --jobs, which keeps the finished folds."
            ) from error

    def close(self) -> None:
        if self._processes:
            for child in set(multiprocessing.active_children()) - self._children_of_others:
                child.kill()
        while self._processes:
            self._processes.popitem()[1].shutdown(cancel_futures=True)

    def _process(self, worker: Worker) -> ProcessPoolExecutor:
        """One executor for each, since a shared one could not keep a job to a GPU's worker."""
        if worker not in self._processes:
            self._processes[worker] = ProcessPoolExecutor(1, worker_context(), _start, (worker,))
        return self._processes[worker]


def _needs_accelerator(job: AnyJob) -> bool:
    return choose_device(job.device).type != "cpu"


def _shared_gpus(jobs: Sequence[AnyJob]) -> list[str]:
    """None are shared out if the jobs name their device."""
    if not all(job.device in (*AUTOMATIC, "cuda") for job in jobs):
        return []
    count = torch.cuda.device_count()
    numbered = ",".join(map(str, range(count)))
    return os.environ.get("CUDA_VISIBLE_DEVICES", numbered).split(",")[:count]


def _start(worker: Worker) -> None:
    tune_memory()
    if worker.cuda_device is not None:
        os.environ["CUDA_VISIBLE_DEVICES"] = worker.cuda_device
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends its workers
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(1)
