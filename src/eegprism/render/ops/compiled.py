"""Quicker ways on the CPU: Numba kernels beside the tensor code, and cache-sized parts."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

import numpy as np
import torch
from torch import Tensor

_VALUES_IN_CACHE = 2**18


def can_run_compiled(values: Tensor) -> bool:
    """Other devices, gradients, tracing and ONNX export need the tensor code."""
    return values.device.type == "cpu" and not (
        values.requires_grad or torch.compiler.is_compiling() or torch.jit.is_tracing()
    )


def in_parts(measure: Callable[[Tensor], Tensor], windows: Tensor) -> Tensor:
    """``measure`` of a few windows at a time, so that its many passes stay in a CPU's cache."""
    if not can_run_compiled(windows) or not windows.numel():
        return measure(windows)
    size = max(1, _VALUES_IN_CACHE * torch.get_num_threads() // windows[0].numel())
    parts = windows.split(size)
    return measure(windows) if len(parts) == 1 else torch.cat([measure(part) for part in parts])


def run_compiled(kernel: Callable[..., None], *rows: Tensor, shared: tuple[Any, ...] = ()) -> None:
    """Call ``kernel(*rows, *shared)``, with the rows shared out over torch's threads.

    The kernel writes its results into some of ``rows``, which must then be contiguous.
    """
    arrays, threads = [part.contiguous().numpy() for part in rows], torch.get_num_threads()
    if threads == 1 or len(arrays[0]) < threads:
        _compile(kernel)(*arrays, *shared)
        return
    parts = zip(*(np.array_split(array, threads) for array in arrays), strict=True)
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(lambda part: _compile(kernel)(*part, *shared), parts))


@cache
def _compile(kernel: Callable[..., None]) -> Any:
    import numba

    return numba.njit(kernel, nogil=True, fastmath=True, cache=True, error_model="numpy")
