"""NumPy's ``.npy`` and ``.npz``. Neither is ever unpickled."""

import math
import zipfile
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from eegprism.core.errors import InputError
from eegprism.readers.formats.variables import recording_from_variables
from eegprism.readers.limits import MAX_FILE_BYTES, check_values, parsing, truncated
from eegprism.readers.trial import Reading, Recording


def read(reading: Reading) -> Recording:
    path, variables = reading.path, {}
    with parsing(path, "a NumPy file"):
        if path.suffix.lower() == ".npy":
            with path.open("rb") as file:
                variables["data"] = _array(file, path.stat().st_size, path)
        else:
            with zipfile.ZipFile(path) as archive:
                if sum(part.file_size for part in archive.infolist()) > MAX_FILE_BYTES:
                    raise InputError(f"{path} is too large when unpacked. Split it into parts.")
                for part in archive.infolist():
                    with archive.open(part) as member:
                        variables[Path(part.filename).stem] = _array(member, part.file_size, path)
    return recording_from_variables(variables, reading)


def _array(file: IO[bytes], size: int, path: Path) -> np.ndarray:
    old = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    if dtype.hasobject:
        raise InputError(
            f"{path} holds pickled Python objects, which could run code when loaded. "
            "Save plain arrays of numbers or text."
        )
    claimed = file.tell() + math.prod(shape) * dtype.itemsize
    if claimed > size:
        raise truncated(path, claimed, size)
    check_values(path, math.prod(shape))
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)
