"""A job: a keyed function whose result is kept in the run folder."""

import time
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

import torch
from threadpoolctl import threadpool_limits

from eegprism.core.errors import InputError, RunError
from eegprism.core.files import write_json
from eegprism.core.steps import recorded_steps
from eegprism.runs.devices import choose_device, repeatable_kernels

DONE = "done.json"
PREDICTIONS = "predictions.parquet"
CHECKPOINT = "model.ckpt"

Result = TypeVar("Result", bound=Mapping[str, object])


@dataclass(frozen=True)
class Job(Generic[Result]):
    """One independent piece of a run.

    Args:
        name: Also its folder, below ``folds/``.
        work: Returns the result. If there are ``files``, it is given the folder to write them in.
        key: Stands for all that the work depends on. A result with another key is out of date.
        fits: About how many models it fits, for the time left.
        tracked_as: The fold that W&B shows it in, with any other people's jobs of that fold.
    """

    name: str
    work: Callable[..., Result]
    files: tuple[str, ...] = ()
    key: str = ""
    device: str | None = "cpu"
    trains_network: bool = False
    fits: int = 1
    tracked_as: str | None = None

    @property
    def kind(self) -> str:
        """Jobs of one kind take about equally long."""
        return self.name.rpartition("/")[0]

    @property
    def group(self) -> str:
        """Its recipe, or its part of the study."""
        return self.name.partition("/")[0]


AnyJob = Job[Any]
Task = Callable[[], Exception | None]  # ``execute`` with its arguments
Outcome = tuple[AnyJob, Exception | None]


def execute(job: AnyJob, folder: Path, threads: int) -> Exception | None:
    """Do the work and save its result last. An error is returned, so that other jobs go on."""
    try:
        start, device = time.perf_counter(), choose_device(job.device)
        with limited_threads(threads), repeatable_kernels(device), recorded_steps() as steps:
            result = job.work(folder) if job.files else job.work()
        about = {"key": job.key, "device": str(device), "steps": steps}
        write_json(folder / DONE, {**result, **about, "took": time.perf_counter() - start})
    except FileNotFoundError as error:  # unlike a full disk, it need not fail other jobs
        return as_failure(error)
    except (InputError, RunError, OSError) as error:
        return error
    except Exception as error:
        return as_failure(error)
    return None


def as_failure(error: Exception) -> RunError:
    place = traceback.extract_tb(error.__traceback__)[-1]
    failure = RunError(f"{type(error).__name__}: {error} ({place.filename}:{place.lineno})")
    failure.add_note("".join(traceback.format_exception(error)))
    return failure


@contextmanager
def limited_threads(count: int) -> Iterator[None]:
    """Sums depend on how many threads share them, so a job has as many wherever it runs."""
    before = torch.get_num_threads()
    with threadpool_limits(count):
        torch.set_num_threads(count)
        try:
            yield
        finally:
            torch.set_num_threads(before)
