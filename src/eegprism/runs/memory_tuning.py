"""Quicker memory management in our own processes. A program that imports us is left alone."""

import ctypes
import gc
import platform
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from malloc.h
_KEPT_FREE = 256 * 2**20
_LARGEST_REUSED = 32 * 2**20  # the most that glibc allows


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
