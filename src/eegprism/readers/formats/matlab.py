"""MATLAB files of every version, v7.3 included."""

import math
import struct
from pathlib import Path
from typing import Any

from eegprism.core.errors import InputError
from eegprism.readers.formats.variables import recording_from_variables
from eegprism.readers.limits import check_file, check_values, parsing, truncated
from eegprism.readers.trial import Reading, Recording

_HEADER_BYTES = 128


def read(reading: Reading) -> Recording:
    return recording_from_variables(load_variables(reading.path), reading)


def load_variables(path: Path) -> dict[str, Any]:
    """Structs become dicts, cells become lists, and axes of length one are dropped."""
    from pymatreader import read_mat

    check_file(path)
    with parsing(path, "a MATLAB file"):
        check_variables(path)
        return {name: value for name, value in read_mat(path).items() if not name.startswith("__")}


def variable_names(path: Path) -> set[str] | None:
    """The names in a file, without loading their values; None if the file is damaged."""
    import h5py
    from scipy.io.matlab import whosmat

    try:
        with parsing(path, "a MATLAB file"):
            if h5py.is_hdf5(path):
                with h5py.File(path, "r") as file:
                    return {name for name in file if not name.startswith("#")}
            _check_lengths(path)
            return {name for name, _, _ in whosmat(path)}
    except InputError:
        return None


def check_variables(path: Path) -> None:
    """Refuse a file that claims more than it holds, or than the limit, without loading it."""
    from scipy.io.matlab import matfile_version, whosmat

    with path.open("rb") as file:
        major, _ = matfile_version(file)
    if major == 2:
        check_values(path, _hdf5_values(path))
        return
    if major == 1:
        _check_lengths(path)
    check_values(path, sum(math.prod(shape) for _, shape, _ in whosmat(path)))


def _hdf5_values(path: Path) -> int:
    import h5py

    sizes = []
    with h5py.File(path, "r") as file:
        file.visititems(lambda _, item: sizes.append(getattr(item, "size", 0) or 0))
    return sum(sizes)


def _check_lengths(path: Path) -> None:
    """Each variable of a version 5 file begins with its type and its length in bytes."""
    size, end = path.stat().st_size, _HEADER_BYTES
    with path.open("rb") as file:
        tag = struct.Struct("<II" if file.read(_HEADER_BYTES).endswith(b"IM") else ">II")
        while end + tag.size <= size:
            file.seek(end)
            end += tag.size + tag.unpack(file.read(tag.size))[1]
    if end > size:
        raise truncated(path, end, size)
