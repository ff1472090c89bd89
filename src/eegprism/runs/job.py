"""A job: one independent piece of a run, which is either done or not."""

import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar, cast

import torch
from threadpoolctl import threadpool_limits

from eegprism.core.errors import InputError, RunError
from eegprism.core.files import read_json, write_json
from eegprism.core.steps import Step, recorded_steps
from eegprism.runs.devices import choose_device, repeatable_kernels
from eegprism.runs.folder import RunFolder

DONE = "done.json"

Summary = TypeVar("Summary", bound=Mapping[str, object])


@dataclass(frozen=True)
class Job(Generic[Summary]):
    """``work(folder)`` writes ``files`` there and returns a summary, which is saved last.

    ``key`` stands for all that the work depends on. A result with another key is out of date.
    It is ``slow`` if it trains a network, and makes about ``fits`` fits.
    """

    name: str
    work: Callable[[Path], Summary]
    files: tuple[str, ...] = ()
    slow: bool = False
    key: str = ""
    device: str | None = "cpu"
    fits: int = 1

    @property
    def kind(self) -> str:
        """Jobs of one kind take about equally long."""
        return self.name.rpartition("/")[0]

    def folder(self, run: RunFolder) -> Path:
        return run.root / "folds" / self.name

    def is_done(self, run: RunFolder) -> bool:
        whole = all((self.folder(run) / name).exists() for name in (*self.files, DONE))
        return whole and not self.is_outdated(run)

    def is_outdated(self, run: RunFolder) -> bool:
        path = self.folder(run) / DONE
        return path.exists() and read_json(path).get("key") != self.key

    def summary(self, run: RunFolder) -> Summary:
        saved = read_json(self.folder(run) / DONE)
        return cast(
            Summary, {k: v for k, v in saved.items() if k not in ("key", "device", "steps")}
        )

    def steps(self, run: RunFolder) -> list[Step]:
        return list(read_json(self.folder(run) / DONE)["steps"])

    def device_used(self, run: RunFolder) -> str:
        return str(read_json(self.folder(run) / DONE)["device"])


AnyJob = Job[Any]
Outcome = tuple[AnyJob, Exception | None]


@contextmanager
def limited_threads(count: int) -> Iterator[None]:
    before = torch.get_num_threads()
    with threadpool_limits(count):
        torch.set_num_threads(count)
        try:
            yield
        finally:
            torch.set_num_threads(before)


def execute(job: AnyJob, folder: Path, threads: int) -> Exception | None:
    """An error is returned and not raised, so that the other jobs go on."""
    try:
        device = choose_device(job.device)
        with limited_threads(threads), repeatable_kernels(device), recorded_steps() as steps:
            record = {"key": job.key, "device": str(device), "steps": steps}
            write_json(folder / DONE, {**job.work(folder), **record})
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
