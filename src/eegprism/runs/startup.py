"""Starting our own processes quickly. A program that imports us is left alone."""

import ctypes
import gc
import multiprocessing
import os
import platform
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.context import BaseContext

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from malloc.h
_KEPT_FREE = 256 * 2**20
_LARGEST_REUSED = 32 * 2**20  # the most that glibc allows

_has_server = False


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return cores or 1


def preload_workers() -> None:
    """Start a server that imports PyTorch while we do, and forks workers. Safe only on Linux."""
    global _has_server
    is_at_start = "torch" not in sys.modules and threading.active_count() == 1
    if sys.platform == "linux" and usable_cores() > 1 and is_at_start:
        from multiprocessing import forkserver

        forkserver.set_forkserver_preload(["eegprism.training.experiment"])
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)  # which the server inherits
        with suppress(OSError):  # its socket needs a short TMPDIR
            forkserver.ensure_running()
            _has_server = True
        signal.signal(signal.SIGINT, handler)


def worker_context() -> BaseContext:
    return multiprocessing.get_context("forkserver" if _has_server else "spawn")


def tune_memory() -> None:
    """Call this once the libraries are imported."""
    gc.freeze()  # or every full collection, and the exit, walks through their million objects
    if platform.libc_ver()[0] == "glibc":
        # By default a batch's tensors go back to the system, and are faulted in again at each step.
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_TRIM_THRESHOLD, _KEPT_FREE)
        mallopt(_M_MMAP_THRESHOLD, _LARGEST_REUSED)


@contextmanager
def first_imports() -> Iterator[None]:
    """Import without collecting garbage, then tune. With PyTorch already there, it does nothing."""
    if "torch" in sys.modules:
        yield
        return
    gc.disable()
    try:
        yield
        tune_memory()
    finally:
        gc.enable()
