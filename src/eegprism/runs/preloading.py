"""Importing PyTorch for the worker processes while the command line imports it for itself."""

import multiprocessing
import os
import signal
import sys
import threading
from contextlib import suppress
from multiprocessing.context import BaseContext

_has_server = False


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return cores or 1


def preload_workers() -> None:
    """Start a server that imports once and then forks each worker. That is safe only on Linux."""
    global _has_server
    is_at_start = "torch" not in sys.modules and threading.active_count() == 1
    if sys.platform == "linux" and usable_cores() > 1 and is_at_start:
        from multiprocessing import forkserver

        forkserver.set_forkserver_preload(["eegprism.evaluation.cross_validation"])
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)  # which the server inherits
        with suppress(OSError):  # its socket needs a short TMPDIR
            forkserver.ensure_running()
            _has_server = True
        signal.signal(signal.SIGINT, handler)


def worker_context() -> BaseContext:
    return multiprocessing.get_context("forkserver" if _has_server else "spawn")
