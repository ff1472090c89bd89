"""``fit`` inside a Slurm job: its environment, and going on where a requeued job stopped."""

import os
from collections.abc import Sequence
from pathlib import Path

from pytorch_lightning.plugins.environments import (
    ClusterEnvironment,
    LightningEnvironment,
    SLURMEnvironment,
)

from eegprism.core.errors import InputError
from eegprism.core.files import write_text
from eegprism.core.specs import fingerprint
from eegprism.models.lightning.internals import OneProcessOnSlurm

_MARKER = ".slurm-job"


def restart_count() -> int:
    return int(os.environ.get("SLURM_RESTART_COUNT") or 0)


def mark_folder(folder: Path, arguments: Sequence[str]) -> None:
    if (identity := _identity(arguments)) is not None:
        write_text(folder / _MARKER, identity)


def folder_before_requeue(root: Path, arguments: Sequence[str]) -> Path | None:
    """Where this very command wrote before Slurm started its job again."""
    markers = sorted(root.glob(f"fit-*/{_MARKER}")) if restart_count() else []
    ours = [marker for marker in markers if marker.read_text("utf-8") == _identity(arguments)]
    return ours[-1].parent if ours else None


def latest_checkpoint(folder: Path) -> Path | None:
    """Lightning saves one when Slurm warns it. A job that got no warning has its best epoch."""
    saved = [*folder.glob("hpc_ckpt_*.ckpt"), *folder.glob("*/**/*.ckpt")]
    return max(saved, key=lambda path: path.stat().st_mtime_ns, default=None)


def cluster_environment(on_one_device: bool, nodes: int) -> ClusterEnvironment | None:
    """One to use in place of Lightning's for Slurm, which expects srun to start a task a device."""
    if not SLURMEnvironment.detect():
        return None
    if (started := int(os.environ.get("SLURM_STEP_NUM_TASKS") or 1)) == 1 and nodes == 1:
        # The second starts a process for each device itself.
        return OneProcessOnSlurm() if on_one_device else LightningEnvironment()
    if on_one_device or "SLURM_NTASKS_PER_NODE" not in os.environ:
        raise InputError(
            f"Slurm started this command {started} times. For one device, use srun --ntasks 1. "
            "For several, use srun with --ntasks-per-node N, and add --trainer.devices N."
        )
    return None


def _identity(arguments: Sequence[str]) -> str | None:
    """One job's script may hold several fits."""
    job = os.environ.get("SLURM_JOB_ID")
    return job and f"{job} {fingerprint(list(arguments))}"
