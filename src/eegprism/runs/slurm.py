"""Jobs as a Slurm array, through submitit."""

import os
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from eegprism.core.errors import InputError, RunError, import_extra
from eegprism.options.shared import JobOptions
from eegprism.runs.job import AnyJob, Outcome, Task

_LARGEST_ARRAY = 1000  # Slurm's default limit
_MORE = "If it ran out of time or memory, raise timeout_min or mem_gb in --slurm."
_SITE_SETTINGS = ("SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_CLUSTERS", "SLURM_JWT")


def check_parameters(options: JobOptions) -> None:
    """Refuse what submitit or Slurm would, without submitting anything."""
    with tempfile.TemporaryDirectory() as folder, _submitting():
        executor = _executor(Path(folder), options)
        if executor.cluster == "slurm":
            script = executor._executor._make_submission_file_text("true", "check")
            command = ["sbatch", "--test-only"]
            trial = subprocess.run(command, input=script, capture_output=True, text=True)
            if trial.returncode:
                raise ValueError(trial.stderr.strip())


def on_slurm(
    tasks: Sequence[tuple[AnyJob, Task]], folder: Path, options: JobOptions
) -> Iterator[Outcome]:
    submitit, submitted = import_extra("submitit", "slurm"), []
    with _submitting():
        executor = _executor(folder, options)
        for first in range(0, len(tasks), _LARGEST_ARRAY):
            array = [_Requeued(task) for _, task in tasks[first : first + _LARGEST_ARRAY]]
            submitted += executor.submit_array(array)
    waiting = dict(zip(submitted, (job for job, _ in tasks), strict=True))
    try:
        for task in submitit.helpers.as_completed(submitted, poll_frequency=1):
            job = waiting.pop(task)
            try:
                yield job, task.result()
            except (submitit.core.utils.UncompletedJobError, submitit.core.utils.FailedJobError):
                yield job, RunError(f"Slurm ended the job early; see {task.paths.stderr}. {_MORE}")
    finally:
        for task in waiting:
            task.cancel(check=False)


def _executor(folder: Path, options: JobOptions) -> Any:
    parameters = {"timeout_min": 240, "cpus_per_task": options.threads, **(options.slurm or {})}
    cluster = parameters.pop("cluster", "slurm")
    # A fold starts from scratch, so one that ran out of time would do so again.
    no_retries = {"slurm_max_num_timeout": 0, "local_max_num_timeout": 0}
    executor = import_extra("submitit", "slurm").AutoExecutor(folder, cluster, **no_retries)
    executor.update_parameters(**{"name": "eegprism"} | parameters)
    return executor


@contextmanager
def _submitting() -> Iterator[None]:
    """Hide the job that this command runs in, whose memory and tasks new jobs would inherit."""
    submitit = import_extra("submitit", "slurm")
    wanted = {
        name: value
        for name, value in os.environ.items()
        if name in _SITE_SETTINGS or name.startswith("SBATCH_")
    }
    try:
        with submitit.helpers.clean_env():
            os.environ.update(wanted)
            yield
    except InputError:
        raise
    except (RuntimeError, NameError, ValueError, TypeError, AssertionError) as error:
        raise InputError(
            f"The jobs could not be submitted: {error}\nMend the --slurm parameters, or use --jobs."
        ) from error


@dataclass(frozen=True)
class _Requeued:
    """A job that submitit queues again when Slurm pre-empts it."""

    task: Task

    def __call__(self) -> Exception | None:
        error = self.task()
        if str(error).startswith("UncompletedJobError"):  # from submitit's signal handler
            return RunError(f"Slurm ended the job near its time limit. {_MORE}")
        return error

    def checkpoint(self) -> Any:
        return import_extra("submitit", "slurm").helpers.DelayedSubmission(self)
