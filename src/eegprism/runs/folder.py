"""The run folder: what it was started with, and which of its files eegprism wrote."""

import itertools
import os
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml
from filelock import FileLock, Timeout

from eegprism import __version__
from eegprism.core.errors import InputError, check_format
from eegprism.core.files import PARTIAL_SUFFIX, read_json, write_json, write_text
from eegprism.core.progress import log
from eegprism.core.specs import plain
from eegprism.migrations import run_folders as migrations
from eegprism.records.configs import RunConfig
from eegprism.records.results import Results

FORMAT = 3
TIMES = "times.csv"
CROSS_VALIDATING = "Cross-validating"  # the step there whose time is given by recipe

_LEDGER = ".eegprism-files"
_LOCK = ".eegprism-lock"
_MAIN_FILES = ("config.yaml", "results.json", "predictions.csv", "report.html", "model.ckpt")
_KEPT_IN_PLACE = ("folds/", "lightning/", "slurm/", "superseded/", "wandb/")
_LIBRARIES = ("torch", "pytorch-lightning", "scikit-learn", "numpy", "scipy", "mne")


class RunFolder:
    """Each file enters a ledger before it is written, and only those are ever removed."""

    def __init__(self, root: Path, adopt: bool = False) -> None:
        """``adopt`` is for a finished run that was copied without its hidden ledger."""
        ledger = root / _LEDGER
        self.root, self._adopting = root, adopt and not ledger.exists()
        self._claimed = set(ledger.read_text("utf-8").splitlines()) if ledger.exists() else set()
        self._superseded: Path | None = None

    def claim(self, name: str) -> Path:
        """The path for a file about to be written; with a closing slash, for a whole folder."""
        self.claim_all([name])
        return self.root / name

    def claim_all(self, names: Iterable[str]) -> None:
        new = [name for name in names if name not in self._claimed]
        for path in (self.root / name for name in new):
            if path.exists() and not self._adopting:
                raise InputError(
                    f"{path} was not written by this run. Move it, or choose another --out."
                )
        if new:
            # The leading newline ends any line that a crash cut short.
            with (self.root / _LEDGER).open("a", encoding="utf-8") as ledger:
                ledger.writelines(f"\n{name}" for name in new)
                ledger.flush()
                os.fsync(ledger.fileno())
            self._claimed.update(new)

    def stored_config(self) -> dict[str, Any]:
        """``config.yaml`` as it was written. The other readers give today's format."""
        return yaml.safe_load((self.root / "config.yaml").read_bytes())

    def config(self) -> RunConfig:
        return migrations.upgrade_config(self.stored_config())

    def results(self) -> Results:
        path = self.root / "results.json"
        try:
            results = read_json(path)
        except (OSError, ValueError) as error:
            raise InputError(
                f"{path} is missing or damaged. Give the --out folder of a finished run, or repeat "
                "the command that started it."
            ) from error
        check_format(path, results.get("format"), FORMAT)
        return migrations.upgrade_results(results, self.config)

    def preview(self, fold: str) -> dict[str, np.ndarray] | None:
        """What a network's first fold keeps for the report: some inputs, and embeddings in 2-D."""
        if not (path := self.root / "folds" / fold / "preview.npz").exists():
            return None
        with np.load(path, allow_pickle=False) as arrays:
            return migrations.upgrade_preview(dict(arrays), self.results)

    def jobs_of(self, fold: str) -> list[str]:
        """The fold's own job, or under a per-person protocol that of each person."""
        recipe = self.root / "folds" / fold.partition("/")[0]
        names = (f"{recipe.name}/{path.parent.name}" for path in recipe.glob("*/done.json"))
        return sorted(name for name in names if fold_of(name) == fold)

    def history(self, fold: str) -> list[dict[str, float]]:
        """A fold's metrics by epoch."""
        path = self.root / "folds" / fold / "done.json"
        return read_json(path)["history"] if path.exists() else []

    def times(self) -> pd.DataFrame | None:
        """Each ``job``, its ``step`` and its ``seconds``. Earlier formats did not record them."""
        return pd.read_csv(self.root / TIMES) if (self.root / TIMES).exists() else None

    def write_results(self, results: Results) -> Results:
        results = plain({"format": FORMAT, **results})
        write_json(self.claim("results.json"), results)
        return results

    def holds_results(self) -> bool:
        finished = (name for name in self._claimed if name.endswith(("done.json", "results.json")))
        return any((self.root / name).exists() for name in finished)

    def supersede(self, folder: str | None = None) -> None:
        """Move outdated files aside: those of one job's ``folder``, or else the run's own."""
        if folder is None:
            names = [name for name in self._claimed if not name.startswith(_KEPT_IN_PLACE)]
        else:
            names = [name for name in self._claimed if name.startswith(f"{folder}/")]
        # What marks a job as done goes first, and what marks the run's settings last.
        names.sort(key=lambda name: (name == "config.yaml", not name.endswith("done.json")))
        for name in names:
            if (self.root / name).is_file() and ".." not in Path(name).parts:
                target = self._superseded_folder() / name
                target.parent.mkdir(parents=True, exist_ok=True)
                (self.root / name).replace(target)

    def _superseded_folder(self) -> Path:
        if self._superseded is None:
            parent = self.claim("superseded/")
            folders = (parent / str(number) for number in itertools.count(1))
            self._superseded = next(folder for folder in folders if not folder.exists())
            log.warning("Outdated results are moved to %s.", self._superseded)
        return self._superseded

    def clear(self) -> None:
        # The settings go last, so that an interrupted clearing is not mistaken for a fresh folder.
        for name in sorted(self._claimed, key=lambda name: name == "config.yaml"):
            path = self.root / name
            if self.root.resolve() not in path.resolve().parents:
                continue
            if name.endswith("/"):
                shutil.rmtree(path, ignore_errors=True)
            elif path.is_file():
                path.unlink()
            for parent in Path(name).parents[:-1]:
                with suppress(OSError):
                    (self.root / parent).rmdir()
        (self.root / _LEDGER).unlink(missing_ok=True)
        self._claimed.clear()

    def remove_partial_files(self) -> None:
        for folder in {(self.root / name).parent for name in self._claimed if name}:
            for path in folder.glob(f".*{PARTIAL_SUFFIX}"):
                path.unlink()


def fold_of(job: str) -> str:
    """The name of a cross-validation job without its person."""
    return re.sub(r"/person\d+-", "/", job)


@contextmanager
def open_run(root: Path, settings: RunConfig, overwrite: bool) -> Iterator[RunFolder]:
    """Start a run, or go on with the one in ``root``. Recipes, code and effort may differ."""
    if root.is_file():
        raise InputError(f"{root} is a file. Give --out a folder.")
    root.mkdir(parents=True, exist_ok=True)
    versions = {"eegprism": __version__} | {name: version(name) for name in _LIBRARIES}
    settings = plain({"format": FORMAT, **settings, "versions": versions})
    try:
        lock = FileLock(root / _LOCK).acquire(timeout=0)
    except Timeout as error:
        raise InputError(f"Another run is using {root}. Wait, or choose another --out.") from error
    with lock:
        folder = RunFolder(root)
        folder.remove_partial_files()
        # A run that stopped before its first result has nothing to protect.
        if overwrite or not folder.holds_results():
            folder.clear()
        config, *_ = [folder.claim(name) for name in _MAIN_FILES]
        if config.exists():
            check_format(config, folder.stored_config().get("format"), FORMAT)
            before = folder.config()
            _refuse_changes(root, before, settings)
            if outdated := _outdated(before, settings):
                log.warning("New or changed since this run was made: %s.", outdated)
                folder.supersede()
        if not config.exists():
            write_text(config, yaml.safe_dump(settings, sort_keys=False, allow_unicode=True))
        yield folder


def _outdated(before: RunConfig, now: RunConfig) -> str:
    if before["versions"]["eegprism"] != __version__:
        return f"eegprism, which was {before['versions']['eegprism']}"
    if before.get("effort", "default") != now.get("effort", "default"):
        return "the effort"
    digests = now.get("code", {})  # work on embeddings has no recipes
    return ", ".join(name for name in digests if before["code"].get(name) != digests[name])


def _refuse_changes(root: Path, before: RunConfig, now: RunConfig) -> None:
    dropped = [r for r in migrations.recipes_to_keep(before) if r not in now.get("recipes", {})]
    changes = [
        *_differences(_fixed(before, before), _fixed(now, before)),
        *(f"it has the recipe {name}" for name in dropped),
    ]
    if changes:
        what = "other data" if changes[0].startswith("data") else "other settings"
        raise InputError(
            f"{root} holds a run with {what} ({'; '.join(changes[:3])}). "
            "Choose another --out, or add --overwrite."
        )


def _fixed(config: RunConfig, keys: Iterable[str]) -> dict[str, object]:
    """What may not change. Only the ``keys`` count, and data is known by its content."""
    free = ("format", "versions", "recipes", "code", "effort")
    fixed = {key: config.get(key) for key in keys if key not in free}
    return fixed | {"data": {"digest": config["data"]["digest"]}}


def _differences(before: Any, now: Any, key: str = "") -> Iterator[str]:
    if isinstance(before, dict) and isinstance(now, dict):
        for name in before:
            yield from _differences(before.get(name), now.get(name), f"{key}.{name}".lstrip("."))
    elif before != now:
        shown = ("set" if isinstance(value, dict) else repr(value) for value in (before, now))
        yield "{} was {} and is {}".format(key, *shown)
