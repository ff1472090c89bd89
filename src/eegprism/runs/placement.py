"""How many jobs run at once on this machine, and which of them get a GPU."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

import torch

from eegprism.runs.devices import AUTOMATIC, choose_device
from eegprism.runs.job import AnyJob
from eegprism.runs.preloading import usable_cores

_MOST_AUTOMATIC_WORKERS = 8
_JOBS_PER_WORKER = 3  # starting a process takes seconds, which fewer would not win back


@dataclass(frozen=True)
class Slot:
    """A place for one job at a time. ``cuda_device`` is the one GPU that its process sees."""

    has_accelerator: bool
    cuda_device: str | None = None


def needs_accelerator(job: AnyJob) -> bool:
    return choose_device(job.device).type != "cpu"


def plan_slots(jobs: Sequence[AnyJob], asked: int | None, threads: int) -> list[Slot]:
    """The first is this process. ``asked`` is the user's number, if there is one."""
    accelerated = [job for job in jobs if needs_accelerator(job)]
    most = min(usable_cores() // threads, _MOST_AUTOMATIC_WORKERS)
    worthwhile = sum(job.slow for job in jobs) // _JOBS_PER_WORKER
    if not accelerated:
        return [Slot(False)] * max(1, min(asked or min(most, worthwhile), len(jobs)))
    gpus = _shared_gpus(accelerated)
    count = asked or min(len(gpus) or most, worthwhile)
    if choose_device(accelerated[0].device).type == "mps":
        count = 1  # its one device shares the machine's memory
    count = max(1, min(count, len(accelerated)))
    slots = [Slot(True, gpus[place % len(gpus)] if gpus else None) for place in range(count)]
    others = len(jobs) - len(accelerated)
    if asked:
        spare = min(asked - count, others)
    else:
        spare = min(usable_cores() // threads - count, most, others // _JOBS_PER_WORKER)
    return slots + [Slot(False)] * spare


def _shared_gpus(jobs: Sequence[AnyJob]) -> list[str]:
    """None are shared out if the jobs name their device."""
    if not all(job.device in (*AUTOMATIC, "cuda") for job in jobs):
        return []
    count = torch.cuda.device_count()
    numbered = ",".join(map(str, range(count)))
    return os.environ.get("CUDA_VISIBLE_DEVICES", numbered).split(",")[:count]
