"""Choosing the device that renders and trains, and running Lightning on it."""

import logging
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import torch
from pytorch_lightning import Trainer
from pytorch_lightning.accelerators import CPUAccelerator
from pytorch_lightning.plugins.environments import LightningEnvironment
from pytorch_lightning.strategies import SingleDeviceStrategy
from pytorch_lightning.utilities.exceptions import MisconfigurationException

from eegprism.core.errors import InputError, RunError
from eegprism.core.progress import log
from eegprism.core.specs import Arguments

AUTOMATIC = (None, "auto", "gpu")


@cache
def choose_device(requested: str | None) -> torch.device:
    """The named device if it works here. Without a name, Lightning's choice or else the CPU."""
    try:
        if requested == "cpu":
            _hide_unusable_gpus()
        return _tried(_lightnings_choice(requested) if requested in AUTOMATIC else requested)
    except (RuntimeError, AssertionError, ImportError, MisconfigurationException) as error:
        cause = str(error).partition("\n")[0].partition(". ")[0]
        if requested in (None, "auto"):
            log.warning(
                "PyTorch cannot use this machine's GPU (%s), so the CPU is used. A newer driver, "
                "or a build of PyTorch for this card, would mend that.",
                cause,
            )
            return choose_device("cpu")
        raise InputError(
            f"The device {requested} cannot be used ({cause}). Give --device cpu, or one that "
            "PyTorch can use here, such as cuda:0 or mps."
        ) from error


def _hide_unusable_gpus() -> None:
    """Lightning reads every GPU's random state, even to train on the CPU."""
    if torch.cuda.is_available():
        try:
            torch.cuda.init()
        except RuntimeError:
            os.environ["CUDA_VISIBLE_DEVICES"] = ""


def _lightnings_choice(requested: str | None) -> torch.device:
    with quiet_lightning():
        trainer = Trainer(
            accelerator=requested or "auto",
            devices=1,
            barebones=True,
            plugins=[LightningEnvironment()],
        )
    return trainer.strategy.root_device


def _tried(device: torch.device | str | None) -> torch.device:
    """A card that PyTorch was not built for is counted, and fails only when a kernel runs."""
    probe = torch.ones(1, device=device) + 1
    probe.cpu()
    return probe.device


@contextmanager
def repeatable_kernels(device: torch.device) -> Iterator[None]:
    """CUDA's fastest kernels add in any order. An operation without another kind gets a warning."""
    if device.type != "cuda" or torch.are_deterministic_algorithms_enabled():
        yield
        return
    os.environ.setdefault("CUBLAS_WORKSPACE_CONFIG", ":4096:8")
    benchmark, torch.backends.cudnn.benchmark = torch.backends.cudnn.benchmark, False
    torch.use_deterministic_algorithms(True, warn_only=True)
    try:
        yield
    finally:
        torch.use_deterministic_algorithms(False)
        torch.backends.cudnn.benchmark = benchmark


def trainer_arguments(device: torch.device) -> Arguments:
    """What makes a ``Trainer`` use this device alone."""
    if device.type in ("cpu", "cuda", "mps"):
        devices = [device.index] if device.type == "cuda" else 1
        return {"accelerator": device.type, "devices": devices, "strategy": "auto"}
    strategy = SingleDeviceStrategy(device, accelerator=_OtherAccelerator())
    return {"accelerator": "auto", "devices": 1, "strategy": strategy}


class _OtherAccelerator(CPUAccelerator):
    """For devices that PyTorch knows and Lightning does not, such as Intel's xpu."""

    def setup_device(self, device: torch.device) -> None:
        pass


@contextmanager
def quiet_lightning() -> Iterator[None]:
    """Hide its notes on hardware and its advice on worker processes, which do not apply."""
    loggers = [logging.getLogger(name) for name in ("pytorch_lightning", "lightning_fabric")]
    levels = [logger.level for logger in loggers]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=r"pytorch_lightning|lightning_fabric")
        warnings.filterwarnings("ignore", message="Using padding='same'")
        for logger in loggers:
            logger.setLevel(logging.ERROR)
        try:
            yield
        finally:
            for logger, level in zip(loggers, levels, strict=True):
                logger.setLevel(level)


@contextmanager
def memory_advice(batch_size: int) -> Iterator[None]:
    try:
        yield
    except (MemoryError, RuntimeError) as error:
        if isinstance(error, MemoryError | torch.OutOfMemoryError) or "allocate" in str(error):
            raise RunError(
                f"A batch of {batch_size} windows does not fit in memory. Lower data.batch_size "
                "(trainer.accumulate_grad_batches makes up for it), or the renderer's size."
            ) from error
        raise
