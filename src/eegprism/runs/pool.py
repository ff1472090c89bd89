"""Running jobs on this machine: on how many processes, and which of those get a GPU."""

import multiprocessing
import os
import pickle
import signal
import threading
from collections.abc import Container, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from functools import partial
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

Entry = tuple[AnyJob, Task]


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
        self._queue = _Queue()
        self._ended: SimpleQueue[Outcome | BaseException] = SimpleQueue()
        self._outcomes: dict[str, Outcome] = {}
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

    def outcomes(
        self, tasks: Sequence[Entry], clock: TimeLeft, later: Sequence[Entry] = ()
    ) -> Iterator[Outcome]:
        """Of the ``tasks``, as they end. Workers that have none left go on to the ``later`` ones.

        The first worker is this process, which already holds the first GPU. It takes no later task.
        """
        here, queue = {job.name: task for job, task in tasks}, self._queue
        unstarted = [entry for entry in (*tasks, *later) if entry[0].name not in queue.taken]
        first, *others = workers = self.plan([job for job, _ in unstarted])
        clock.share(len(workers), sum(worker.has_accelerator for worker in workers))
        # Tasks share objects that fill caches as they work here, and cannot be pickled meanwhile.
        unfed = queue.refill(pickle.loads(pickle.dumps(unstarted)) if others else unstarted, others)
        own = queue.take(first, here)
        for worker in unfed:
            arguments = (worker, self._process(worker), clock)
            threading.Thread(target=self._feed, args=arguments, daemon=True).start()
        with status(clock.describe):
            while here:
                if own is not None:
                    self._work(own[0], here[own[0].name], clock)
                self._collect(wait=not here.keys() & self._outcomes.keys())
                for name in [name for name in here if name in self._outcomes]:
                    del here[name]
                    yield self._outcomes.pop(name)
                own = queue.take(first, here)

    def close(self) -> None:
        self._queue.refill([], [])
        if self._processes:
            for child in set(multiprocessing.active_children()) - self._children_of_others:
                child.kill()
        while self._processes:
            self._processes.popitem()[1].shutdown(cancel_futures=True)

    def _work(self, job: AnyJob, task: Task, clock: TimeLeft) -> None:
        clock.start(job)
        error = task()
        clock.finish(job)
        self._queue.finish(job)
        self._ended.put((job, error))

    def _feed(self, worker: Worker, process: ProcessPoolExecutor, clock: TimeLeft) -> None:
        def in_process(task: Task) -> Exception | None:
            return process.submit(task).result()

        try:
            while entry := self._queue.take(worker):
                self._work(entry[0], partial(in_process, entry[1]), clock)
        except BrokenProcessPool:
            self._ended.put(RunError(_WORKER_DIED))
        except BaseException as error:
            self._ended.put(error)

    def _collect(self, wait: bool) -> None:
        while wait or not self._ended.empty():
            if isinstance(outcome := self._ended.get(), BaseException):
                raise outcome
            self._outcomes[outcome[0].name], wait = outcome, False

    def _process(self, worker: Worker) -> ProcessPoolExecutor:
        """One executor for each, since a shared one could not keep a job to a GPU's worker."""
        if worker not in self._processes:
            self._processes[worker] = ProcessPoolExecutor(1, worker_context(), _start, (worker,))
        return self._processes[worker]


class _Queue:
    """Tasks in order, for any thread."""

    def __init__(self) -> None:
        self.taken: set[str] = set()
        self._lock = threading.Lock()
        self._entries: list[Entry] = []
        self._planned: Sequence[Worker] = ()
        self._fed: set[Worker] = set()  # those whose thread will ask again
        self._is_warm: dict[str, bool] = {}  # by group, from when its first job starts

    def refill(self, entries: Sequence[Entry], workers: Sequence[Worker]) -> list[Worker]:
        """Returns the workers that need a thread."""
        with self._lock:
            self._entries = [entry for entry in entries if entry[0].name not in self.taken]
            self._planned, unfed = workers, [w for w in workers if w not in self._fed]
            self._fed.update(unfed)
            return unfed

    def take(self, worker: Worker, among: Container[str] | None = None) -> Entry | None:
        """``among`` is for this process, which no thread feeds."""

        def is_suited(job: AnyJob) -> bool:
            is_allowed = worker in self._planned if among is None else job.name in among
            return is_allowed and (worker.has_accelerator or not _needs_accelerator(job))

        def rank(job: AnyJob) -> tuple[bool, bool]:
            # A recipe's first job measures the features, which its others would wait for.
            would_wait = self._is_warm.get(job.group) is False
            return worker.has_accelerator and not _needs_accelerator(job), would_wait

        with self._lock:
            places = [place for place, (job, _) in enumerate(self._entries) if is_suited(job)]
            if not places:
                if among is None:
                    self._fed.discard(worker)
                return None
            entry = self._entries.pop(min(places, key=lambda place: rank(self._entries[place][0])))
            self.taken.add(entry[0].name)
            self._is_warm.setdefault(entry[0].group, False)
            return entry

    def finish(self, job: AnyJob) -> None:
        self._is_warm[job.group] = True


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
