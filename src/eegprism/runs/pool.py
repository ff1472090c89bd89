"""Running jobs on this machine: on how many processes, and which of those get a GPU."""

import multiprocessing
import os
import pickle
import signal
import threading
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, suppress
from dataclasses import dataclass
from queue import SimpleQueue

import torch

from eegprism.core.errors import RunError
from eegprism.core.progress import status
from eegprism.runs.devices import AUTOMATIC, choose_device
from eegprism.runs.job import AnyJob, Outcome, Task
from eegprism.runs.startup import tune_memory, usable_cores, worker_context
from eegprism.runs.time_left import TimeLeft

_MOST_AUTOMATIC_WORKERS = 8
_JOBS_PER_WORKER = 3  # starting a process takes seconds, which fewer would not win back
_WORKER_DIED = (
    "A worker process died, most likely for lack of memory. Repeat the command with fewer --jobs, "
    "which keeps the finished folds."
)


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
        worthwhile = max(worthwhile, 1 + len(self._processes))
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

    def outcomes(self, tasks: Sequence[tuple[AnyJob, Task]], clock: TimeLeft) -> Iterator[Outcome]:
        """As the jobs end. The first worker is this process, which already holds the first GPU."""
        workers = self.plan([job for job, _ in tasks])
        clock.share(len(workers), sum(worker.has_accelerator for worker in workers))
        waiting, here = _Waiting(job for job, _ in tasks), {job.name: task for job, task in tasks}
        # Tasks share objects that fill caches as they work here, and cannot be pickled meanwhile.
        copies = pickle.loads(pickle.dumps(here)) if workers[1:] else {}
        ended: SimpleQueue[Outcome | BaseException] = SimpleQueue()

        def work(job: AnyJob, process: ProcessPoolExecutor | None = None) -> None:
            clock.start(job)
            error = process.submit(copies[job.name]).result() if process else here[job.name]()
            clock.finish(job)
            ended.put((job, error))

        def feed(worker: Worker, process: ProcessPoolExecutor) -> None:
            try:
                while job := waiting.take(worker):
                    work(job, process)
            except BrokenProcessPool:
                ended.put(RunError(_WORKER_DIED))
            except BaseException as error:
                ended.put(error)

        for worker in workers[1:]:
            threading.Thread(target=feed, args=(worker, self._process(worker)), daemon=True).start()
        with status(clock.describe), closing(waiting):
            for _ in tasks:
                if ended.empty() and (job := waiting.take(workers[0])):
                    work(job)
                if isinstance(outcome := ended.get(), BaseException):
                    raise outcome
                yield outcome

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


class _Waiting:
    """Jobs in order, for any thread. A worker with an accelerator first takes those that use it."""

    def __init__(self, jobs: Iterable[AnyJob]) -> None:
        self._accelerated, self._others = deque[AnyJob](), deque[AnyJob]()
        for job in jobs:
            (self._accelerated if _needs_accelerator(job) else self._others).append(job)

    def take(self, worker: Worker) -> AnyJob | None:
        for jobs in [self._accelerated, self._others] if worker.has_accelerator else [self._others]:
            with suppress(IndexError):
                return jobs.popleft()
        return None

    def close(self) -> None:
        self._accelerated.clear()
        self._others.clear()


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
