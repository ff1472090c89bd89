"""Pickled NumPy arrays, as DEAP, FACED and SEED-V ship them, loaded without running their code.

No name in the file is ever imported. NumPy's few are answered by stand-ins that only make arrays
of numbers from bytes that the file holds; every other name is refused.
"""

import io
import math
import pickle
import pickletools
import re
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from eegprism.core.errors import InputError
from eegprism.readers.limits import check_file, parsing

MAX_PICKLE_BYTES = 2**30
_MAX_STEPS = 100_000  # an array takes about 40


def load_arrays(path: Path) -> Any:
    """An array, or plain containers of arrays. Python 2's byte strings become text as keys."""
    check_file(path, MAX_PICKLE_BYTES)
    with parsing(path, "a pickle of NumPy arrays"):
        return _loaded(path.read_bytes(), path)


def load_archive(path: Path) -> dict[str, Any]:
    """A ``.npz`` whose members are pickles: saved as bytes, or as one Python object each."""
    check_file(path, MAX_PICKLE_BYTES)
    members = {}
    with parsing(path, "an archive of pickles"), zipfile.ZipFile(path) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_PICKLE_BYTES:
            raise InputError(f"{path} is too large when unpacked. Download it again.")
        for part in archive.infolist():
            with archive.open(part) as member:
                is_old = npy.read_magic(member) == (1, 0)
                (npy.read_array_header_1_0 if is_old else npy.read_array_header_2_0)(member)
                members[Path(part.filename).stem] = _loaded(member.read(), path)
    return members


def _loaded(content: bytes, path: Path) -> Any:
    _check_steps(content)
    return _unwrapped(_ArrayUnpickler(content, path).load(), {})


def _check_steps(content: bytes) -> None:
    """Walk the pickle without running it: the unpickler takes memory for whatever it claims."""
    for count, (step, argument, _) in enumerate(pickletools.genops(content)):
        if count > _MAX_STEPS or (step.name.endswith("PUT") and int(argument or 0) > _MAX_STEPS):
            raise ValueError("it holds far more objects than a few arrays")
        if step.name.startswith("EXT"):
            raise ValueError("it uses pickle extensions")


class _Dtype:
    def __init__(self, code: str | bytes, *_: object) -> None:
        code = _text(code)
        if not re.fullmatch(r"[biufO]\d", code):
            raise ValueError(f"it holds an array of type {code!r}, not of numbers")
        self.dtype = np.dtype(code)

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.dtype = self.dtype.newbyteorder(">" if _text(state[1]) == ">" else "<")


class _Array:
    array: Any

    def __init__(self, *_: object) -> None:
        pass

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        shape, dtype, is_fortran, content = state[-4:]
        if dtype.dtype.hasobject and shape == ():  # how NumPy saves a dict
            (self.array,) = content
        else:
            self.array = _from_buffer(content, dtype, shape, "F" if is_fortran else "C")


def _from_buffer(content: bytes, dtype: _Dtype, shape: tuple[int, ...], order: Any) -> np.ndarray:
    if dtype.dtype.hasobject:
        raise ValueError("it holds an array of Python objects, not of numbers")
    values = np.frombuffer(content, dtype.dtype)
    if values.size != math.prod(shape):
        raise ValueError(f"an array claims the shape {shape} and holds {values.size} values")
    return values.reshape(shape, order=order)


def _buffered_array(content: bytes, dtype: _Dtype, shape: tuple[int, ...], order: str) -> _Array:
    wrapped = _Array()
    wrapped.array = _from_buffer(content, dtype, shape, order)
    return wrapped


_STAND_INS: dict[str, Callable[..., Any]] = {
    "numpy.dtype": _Dtype,
    "numpy.ndarray": _Array,
    "numpy.core.multiarray._reconstruct": _Array,
    "numpy.core.multiarray.scalar": lambda dtype, raw: _from_buffer(raw, dtype, (), "C").item(),
    "numpy.core.numeric._frombuffer": _buffered_array,
    "_codecs.encode": lambda text, _: text.encode("latin-1"),  # bytes, under protocol 2
}


class _ArrayUnpickler(pickle.Unpickler):
    def __init__(self, content: bytes, path: Path) -> None:
        super().__init__(io.BytesIO(content), encoding="bytes")
        self._path = path

    def find_class(self, module: str, name: str) -> Any:
        stand_in = _STAND_INS.get(f"{module.replace('numpy._core', 'numpy.core')}.{name}")
        if stand_in is None:
            raise InputError(
                f"{self._path} asks for {module}.{name}, and a pickle of EEG needs only NumPy "
                "arrays. It was not loaded. Download the file from the data set's own site."
            )
        # A fresh function each time: a pickle can set attributes on whatever it is handed.
        return lambda *arguments: stand_in(*arguments)


def _text(value: Any) -> Any:
    return value.decode("latin-1") if isinstance(value, bytes) else value


def _unwrapped(value: Any, done: dict[int, Any]) -> Any:
    """``done`` keeps a container that is referred to many times from being copied each time."""
    if isinstance(value, _Array):
        return _unwrapped(value.array, done)
    if id(value) not in done:
        if isinstance(value, dict):
            done[id(value)] = {_text(key): _unwrapped(item, done) for key, item in value.items()}
        elif isinstance(value, list | tuple):
            done[id(value)] = [_unwrapped(item, done) for item in value]
    return done.get(id(value), value)
