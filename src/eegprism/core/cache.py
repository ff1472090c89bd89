"""The folder that holds prepared data, which can always be made again."""

import os
import re
import shutil
from collections.abc import Callable
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

from eegprism.core.files import PARTIAL_SUFFIX

_ENTRY = re.compile(rf"store-[0-9a-f]{{20}}({re.escape(PARTIAL_SUFFIX)})?")


def cache_root() -> Path:
    return Path(os.environ.get("EEGPRISM_CACHE") or user_cache_path("eegprism")).resolve()


def publish(key: str, write: Callable[[Path], None], is_whole: Callable[[Path], bool]) -> Path:
    """The entry for ``key``. If it is missing or damaged, one process writes it and others wait."""
    folder = cache_root() / f"store-{key}"
    folder.parent.mkdir(parents=True, exist_ok=True)
    with _lock(folder):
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
    return folder


def entries() -> list[Path]:
    """Only what eegprism wrote, in case the cache was pointed at a folder with other files."""
    return sorted(path for path in cache_root().glob("store-*") if _ENTRY.fullmatch(path.name))


def remove(entry: Path) -> None:
    with _lock(entry):
        shutil.rmtree(entry, ignore_errors=True)


def _lock(entry: Path) -> FileLock:
    return FileLock(entry.with_suffix(".lock"))
