"""The folder that holds prepared data, which can always be made again."""

import math
import os
import re
import shutil
import weakref
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from uuid import uuid4

from filelock import FileLock, Timeout
from platformdirs import user_cache_path

from eegprism.core.errors import InputError
from eegprism.core.files import PARTIAL_SUFFIX
from eegprism.core.progress import log

CAP_VARIABLE = "EEGPRISM_CACHE_GB"
DEFAULT_CAP_GB = 20

_PROCESS = uuid4().hex  # two containers that share a cache may share a process id
_ENTRY = re.compile(rf"store-[0-9a-f]{{20}}({re.escape(PARTIAL_SUFFIX)})?")


class Lease:
    """While this object lives, no process drops the entry. It ends with its process, too."""

    def __init__(self, entry: Path) -> None:
        self.path = entry.with_suffix(f".{_PROCESS}-{uuid4().hex}.lease")
        lock = FileLock(self.path, thread_local=False)
        lock.acquire()
        weakref.finalize(self, _end_lease, lock, self.path, os.getpid())


def cache_root() -> Path:
    return Path(os.environ.get("EEGPRISM_CACHE") or user_cache_path("eegprism")).resolve()


def cap() -> float:
    """In bytes."""
    given = os.environ.get(CAP_VARIABLE) or DEFAULT_CAP_GB
    with suppress(ValueError):
        if 0 <= float(given) < math.inf:
            return 1e9 * float(given)
    raise InputError(f"{CAP_VARIABLE} is {given!r}. Set it to a number of gigabytes, such as 50.")


def publish(
    key: str, write: Callable[[Path], None], is_whole: Callable[[Path], bool]
) -> tuple[Path, Lease]:
    """The entry for ``key``. If it is missing or damaged, one process writes it and others wait."""
    folder = cache_root() / f"store-{key}"
    folder.parent.mkdir(parents=True, exist_ok=True)
    with _lock(folder):
        lease = Lease(folder)
        if not is_whole(folder):
            partial = folder.with_name(folder.name + PARTIAL_SUFFIX)
            for leftover in (folder, partial):
                shutil.rmtree(leftover, ignore_errors=True)
            try:
                partial.mkdir()
                write(partial)
                partial.rename(folder)
            except OSError as error:
                error.filename = error.filename or str(folder)
                raise
            finally:
                shutil.rmtree(partial, ignore_errors=True)
        with suppress(OSError):  # it may be another user's
            os.utime(folder)
    make_room()
    return folder, lease


def entries() -> list[Path]:
    """Only what eegprism wrote, in case the cache was pointed at a folder with other files."""
    return sorted(path for path in cache_root().glob("store-*") if _ENTRY.fullmatch(path.name))


def size(entry: Path) -> int:
    with suppress(OSError):  # another process is changing it
        return sum(path.stat().st_size for path in entry.iterdir())
    return 0


def make_room(coming: float = 0) -> bool:
    """Drop the least recently used entries. Says whether ``coming`` more bytes then fit."""
    sizes = {entry: size(entry) for entry in entries()}
    excess = sum(sizes.values()) + coming - cap()
    for entry in sorted(sizes, key=_last_used) if excess > 0 else ():
        if excess > 0 and remove(entry, spare_own=True):
            log.info("Dropped %.1f GB of older data from the cache.", sizes[entry] / 1e9)
            excess -= sizes[entry]
    return excess <= 0


def remove(entry: Path, files: list[Path] | None = None, spare_own: bool = False) -> bool:
    """All of it, or some ``files``, unless another process uses it, or with ``spare_own`` any."""
    with suppress(Timeout), _lock(entry).acquire(timeout=0):
        name = entry.name.removesuffix(PARTIAL_SUFFIX)
        leases = [
            p for p in entry.parent.glob(f"{name}.*.lease") if spare_own or _PROCESS not in p.name
        ]
        if any(map(_is_held, leases)):
            return False
        for path in files or ():
            with suppress(OSError):  # Windows keeps a file that is mapped
                path.unlink()
        if files is None:
            shutil.rmtree(entry, ignore_errors=True)
        return True
    return False


def _is_held(lease: Path) -> bool:
    try:
        FileLock(lease).acquire(timeout=0).lock.release()
    except (Timeout, PermissionError):
        return True
    lease.unlink(missing_ok=True)  # its process was killed
    return False


def _end_lease(lock: FileLock, path: Path, owner: int) -> None:
    if os.getpid() == owner:  # and not a fork of it
        lock.release()
        with suppress(OSError):
            path.unlink()


def _last_used(entry: Path) -> float:
    with suppress(OSError):
        return entry.stat().st_mtime
    return 0


def _lock(entry: Path) -> FileLock:
    return FileLock(entry.with_suffix(".lock"))
