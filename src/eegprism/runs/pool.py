"""Worker processes, which stay alive from one step of a run to the next."""

import multiprocessing
import os
import pickle
import queue
import signal
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress

from eegprism.core.errors import RunError
from eegprism.runs.folder import RunFolder
from eegprism.runs.forecast import Forecast
from eegprism.runs.job import AnyJob, Outcome, execute
from eegprism.runs.memory_tuning import tune_memory
from eegprism.runs.placement import Slot, needs_accelerator
from eegprism.runs.preloading import worker_context


class Pool:
    """This process takes the first slot itself, which saves the memory of another."""

    def __init__(self, run: RunFolder, threads: int, forecast: Forecast) -> None:
        self._run, self._threads, self._forecast = run, threads, forecast
        self._processes: dict[tuple[int, Slot], ProcessPoolExecutor] = {}
        self._to_send: dict[str, AnyJob] = {}
        self._children_of_others = set(multiprocessing.active_children())

    @property
    def size(self) -> int:
        """The slots that can be had without starting a process."""
        return 1 + len({place for place, _ in self._processes})

    def outcomes(self, jobs: Sequence[AnyJob], slots: Sequence[Slot]) -> Iterator[Outcome]:
        waiting = _Waiting(jobs)
        ended: queue.SimpleQueue[Outcome | BaseException] = queue.SimpleQueue()
        own = waiting.take(slots[0])
        # Jobs share objects that fill caches as they work here, and a thread cannot pickle those
        # meanwhile. The workers are sent copies, which nothing runs in this process.
        copies = pickle.loads(pickle.dumps(jobs)) if slots[1:] else []
        self._to_send = {job.name: job for job in copies}
        for place, slot in enumerate(slots[1:]):
            if (first := waiting.take(slot)) is not None:
                arguments = (self._process(place, slot), slot, first, waiting, ended)
                threading.Thread(target=self._feed, args=arguments, daemon=True).start()
        try:
            for _ in jobs:
                if ended.empty() and (job := own or waiting.take(slots[0])) is not None:
                    own = None
                    ended.put(self._execute(job, None))
                if isinstance(outcome := ended.get(), BaseException):
                    raise outcome
                yield outcome
        except BrokenProcessPool as error:
            raise RunError(
                "A worker process died, most likely for lack of memory. Repeat the command with "
                "fewer --jobs, which keeps the finished folds."
            ) from error
        finally:
            waiting.clear()

    def close(self) -> None:
        if self._processes:
            for child in set(multiprocessing.active_children()) - self._children_of_others:
                child.kill()
        while self._processes:
            self._processes.popitem()[1].shutdown(cancel_futures=True)

    def _process(self, place: int, slot: Slot) -> ProcessPoolExecutor:
        if (place, slot) not in self._processes:
            self._processes[place, slot] = ProcessPoolExecutor(1, worker_context(), _start, (slot,))
        return self._processes[place, slot]

    def _feed(
        self,
        process: ProcessPoolExecutor,
        slot: Slot,
        job: AnyJob | None,
        waiting: "_Waiting",
        ended: "queue.SimpleQueue[Outcome | BaseException]",
    ) -> None:
        try:
            while job is not None:
                ended.put(self._execute(job, process))
                job = waiting.take(slot)
        except BaseException as error:
            ended.put(error)

    def _execute(self, job: AnyJob, process: ProcessPoolExecutor | None) -> Outcome:
        arguments = (job.folder(self._run), self._threads)
        self._forecast.start(job)
        if process is None:
            error = execute(job, *arguments)
        else:
            error = process.submit(execute, self._to_send[job.name], *arguments).result()
        self._forecast.finish(job)
        return job, error


class _Waiting:
    """Jobs in order. A slot with an accelerator turns to the others once its own are gone."""

    def __init__(self, jobs: Sequence[AnyJob]) -> None:
        self._accelerated = deque(job for job in jobs if needs_accelerator(job))
        self._others = deque(job for job in jobs if not needs_accelerator(job))

    def take(self, slot: Slot) -> AnyJob | None:
        for jobs in (self._accelerated, self._others) if slot.has_accelerator else (self._others,):
            with suppress(IndexError):
                return jobs.popleft()
        return None

    def clear(self) -> None:
        self._accelerated.clear()
        self._others.clear()


def _start(slot: Slot) -> None:
    tune_memory()
    if slot.cuda_device is not None:
        os.environ["CUDA_VISIBLE_DEVICES"] = slot.cuda_device
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends its workers
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(1)
