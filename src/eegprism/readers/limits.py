"""What a file may hold, checked before memory is taken for it."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from eegprism.core.errors import InputError

MAX_CHANNELS = 1024
MIN_SFREQ = 16.0
MAX_SFREQ = 100_000.0
MAX_VALUES = 2**30  # channels times samples: 18 hours of 32 channels at 500 Hz
MAX_FILE_BYTES = 8 * 2**30


def check_file(path: Path, most_bytes: int = MAX_FILE_BYTES) -> None:
    """Refuse a path that is missing, empty, too large or not a file."""
    if not path.is_file():
        cause = "is not a file" if path.exists() else "does not exist"
        raise InputError(f"{path} {cause}. Check the path.")
    size = path.stat().st_size
    if size == 0:
        raise InputError(f"{path} is empty. Copy or export it again.")
    if size > most_bytes:
        raise InputError(
            f"{path} has {size:,} bytes, and the limit is {most_bytes:,}. Split it into parts."
        )


def check_sfreq(place: object, sfreq: float) -> None:
    if not MIN_SFREQ <= sfreq <= MAX_SFREQ:
        raise InputError(
            f"{place}: the sampling rate is {sfreq:g} Hz, and EEG is read at {MIN_SFREQ:g} to "
            f"{MAX_SFREQ:g} Hz. Give the rate of the raw samples, in hertz."
        )


def check_values(place: object, count: int) -> None:
    if count > MAX_VALUES:
        raise InputError(
            f"{place} claims {count:,} values, and the limit is {MAX_VALUES:,}. "
            "If the file is sound, split it into parts."
        )


def check_shape(place: object, channels: int, samples: int) -> None:
    if channels > MAX_CHANNELS:
        raise InputError(
            f"{place} has {channels:,} channels, and the limit is {MAX_CHANNELS}. "
            "Check that channels and samples are not swapped."
        )
    if samples < 1:
        raise InputError(f"{place} holds no samples. Copy or export it again.")
    check_values(place, channels * samples)


def truncated(path: Path, claimed: int, found: int) -> InputError:
    return InputError(
        f"{path} is cut short: its header claims {claimed:,} bytes, and it holds {found:,}. "
        "Copy or download it again."
    )


@contextmanager
def parsing(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into an ``InputError``."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except PermissionError as error:
        raise InputError(f"{path} may not be read. Check its permissions.") from error
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(
            f"{path} cannot be read as {kind} ({cause}). "
            "Check that it is complete and that its extension matches its format."
        ) from error
