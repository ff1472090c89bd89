"""Digests of code, so that what it computed is not reused after an edit.

Comments, docstrings and formatting do not count. The user's code is known by the source of its
modules with all that those import, and also as it is loaded. The last matters in a notebook, where
classes have no file and a module may be older than its file.
"""

import dis
import hashlib
import importlib.util
import inspect
import site
import sys
import sysconfig
from argparse import Namespace
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache, cached_property, partial
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import CodeType, ModuleType, SimpleNamespace
from typing import Any

import eegprism
from eegprism.core.specs import fingerprint
from eegprism.core.syntax import syntax_of

# Too large to read on every run, and they change their version when they change.
_KNOWN_BY_VERSION = {
    *("matplotlib", "mne", "numba", "numpy", "pandas", "pytorch_lightning", "scipy", "sklearn"),
    *("torch", "torchaudio", "torchmetrics", "torchvision", "wandb"),
}
# These only show results, or give the trials, which a job knows by their content.
_NOT_IN_JOBS = ("cli", "report", "readers", "simulation")
_SCRIPT = ("__main__", "__mp_main__")
_CONSTANTS = (bool, int, float, complex, str, bytes, type(None))


def code_digest(definitions: Iterable[Any]) -> str:
    """Changes with the code that jobs run: eegprism's, and all that these definitions can reach."""
    walk = _Walk()
    walk.visit(tuple(definitions))
    return fingerprint(eegprism.__version__, _job_code_digest(), walk.modules, walk.loaded)


@cache
def modules_digest(*names: str) -> str:
    """Changes with these modules of eegprism, and with those that they import.

    A package that imports its own modules only lists them, so that does not count as using them.
    """
    digests, waiting = {}, list(names)
    while waiting:
        name = waiting.pop()
        if name not in digests and name.partition(".")[0] == "eegprism" and (spec := _find(name)):
            digests[name], imports = _read_module(spec)
            waiting += [each for each in imports if not each.startswith(f"{name}.")]
    return fingerprint(digests)


def named_files_digest(settings: Any) -> list[str]:
    """Of every file that these nested settings name."""
    paths = [Path(text).expanduser() for text in sorted(set(texts_in(settings))) if len(text) < 255]
    return [file_digest(path) for path in paths if path.is_file()]


def texts_in(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from texts_in(item)


def file_digest(path: Path) -> str:
    return syntax_of(path.read_bytes()).digest if path.suffix == ".py" else _bytes_digest(path)


def _bytes_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:20]


class _Walk:
    def __init__(self) -> None:
        self.modules: dict[str, str] = {}
        self.loaded: list[str] = []
        self._seen: dict[int, Any] = {}

    def visit(self, value: Any) -> None:
        if isinstance(value, _CONSTANTS):
            self.loaded.append(repr(value))
        elif isinstance(value, tuple):  # whether equal ones are one object is up to the compiler
            self.loaded.append(f"{len(value)} items")
            for item in value:
                self.visit(item)
        elif id(value) not in self._seen:
            self._seen[id(value)] = value
            self._visit_object(value)

    def _visit_object(self, value: Any) -> None:
        if isinstance(value, ModuleType):
            self._add_module(value.__name__)
        elif inspect.isclass(value) or inspect.isfunction(value):
            if self._add_module(value.__module__ or "builtins"):
                self._visit_definition(value)
        elif isinstance(value, property):
            self.visit(value.fget)
        elif isinstance(value, cached_property):
            self.visit(value.func)
        elif isinstance(value, partial):
            self.visit((value.func, value.args, value.keywords))
        elif isinstance(value, classmethod) or (callable(value) and hasattr(value, "__wrapped__")):
            self.visit(value.__wrapped__)
        elif isinstance(value, list):
            self.visit(tuple(value))
        else:
            self.visit(type(value))
            self._visit_contents(value)

    def _visit_contents(self, value: Any) -> None:
        if isinstance(value, Mapping):
            self.visit(tuple(value.items()))
        elif isinstance(value, set | frozenset):
            self.loaded.append(repr(sorted(map(repr, value))))
        elif isinstance(value, Path):
            self.loaded.append(file_digest(value) if value.is_file() else str(value))
        elif hasattr(type(value), "to_csv"):
            self.loaded.append(fingerprint(value.to_csv()))
        elif hasattr(type(value), "tolist"):
            self.loaded.append(fingerprint(repr(value.tolist())))
        elif isinstance(value, SimpleNamespace | Namespace) or self._add_module(
            type(value).__module__
        ):
            self.visit(getattr(value, "__dict__", None))

    def _visit_definition(self, definition: Any) -> None:
        if inspect.isclass(definition):
            members = [
                member
                for name, member in vars(definition).items()
                if inspect.isfunction(member) or not name.startswith("__")
            ]
            self.visit((*definition.__bases__, *members))
            return
        names = self._visit_code(definition.__code__, definition.__globals__.get("__package__"))
        used = [definition.__globals__[name] for name in names if name in definition.__globals__]
        for module in [value for value in used if isinstance(value, ModuleType)]:
            if self._add_module(module.__name__):
                used += [vars(module)[name] for name in names if name in vars(module)]
        for cell in definition.__closure__ or ():
            with suppress(ValueError):  # not assigned yet
                used.append(cell.cell_contents)
        defaults = (*(definition.__defaults__ or ()), *(definition.__kwdefaults__ or {}).values())
        self.visit((*used, *defaults))

    def _visit_code(self, code: CodeType, package: str | None) -> list[str]:
        """Returns the names that the code uses, those of its inner functions included."""
        names = list(code.co_names)
        self.visit((code.co_names, code.co_varnames))
        for operation, argument in _instructions(code):
            self.loaded.append(operation)
            if isinstance(argument, CodeType):
                names += self._visit_code(argument, package)
            else:
                self.visit(argument)
            if operation == "IMPORT_NAME" and not package:
                self._add_module(code.co_names[argument])
        return names

    def _add_module(self, name: str) -> bool:
        """Returns whether the module is the user's own."""
        package = name.partition(".")[0]
        if name in _SCRIPT:
            return True
        if package == "eegprism" or package in sys.stdlib_module_names or not _find(package):
            return False
        if (installed := _installed_digest(package)) is not None:
            self.modules[package] = installed
            return False
        if name not in self.modules and (spec := _find(name)):
            self.modules[name], imports = _read_module(spec)
            for imported in (name.rpartition(".")[0], *imports):
                self._add_module(imported)
        return True


def _instructions(code: CodeType) -> Iterator[tuple[str, Any]]:
    """Loaded code, without the padding that moves with its lines and its docstring."""
    bytecode = dis.Bytecode(code)
    steps = [step for step in bytecode if step.opname not in ("NOP", "EXTENDED_ARG")]
    position = partial(bisect_left, [step.offset for step in steps])
    for step in steps:
        if step.opcode in dis.hasconst:
            yield step.opname, code.co_consts[step.arg or 0]
        else:
            yield step.opname, position(step.argval) if step.opcode in dis.hasjrel else step.arg
    for block in bytecode.exception_entries:  # type: ignore[attr-defined]
        yield "try", [position(offset) for offset in (block.start, block.end, block.target)]


def _read_module(spec: ModuleSpec) -> tuple[str, list[str]]:
    """A module's digest, and the names of all that it may import."""
    path = Path(spec.origin or "")
    if not path.is_file():
        return "", []
    imports = []
    for name in syntax_of(path.read_bytes()).imports if path.suffix == ".py" else ():
        with suppress(ImportError):  # a relative import that leaves its package
            imports.append(importlib.util.resolve_name(name, spec.parent))
    return file_digest(path), imports


def _find(name: str) -> ModuleSpec | None:
    """Where a module is, without importing it or its parents."""
    if name in sys.modules:
        return getattr(sys.modules[name], "__spec__", None)
    parent_name = name.rpartition(".")[0]
    if not parent_name:
        return importlib.util.find_spec(name) if name else None
    parent = _find(parent_name)
    if parent is None or not parent.submodule_search_locations:
        return None
    try:
        return PathFinder.find_spec(name, list(parent.submodule_search_locations))
    except KeyError:  # a folder without __init__.py, in a package that is not imported yet
        return None


def _installed_digest(package: str) -> str | None:
    """None for a package outside the environment's own folders."""
    spec = _find(package)
    assert spec is not None
    location = Path(next(iter(spec.submodule_search_locations or ()), spec.origin or "")).resolve()
    folders = [*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("purelib")]
    if not any(location.is_relative_to(Path(folder).resolve()) for folder in folders):
        return None
    if package in _KNOWN_BY_VERSION:
        return str(importlib.import_module(package).__version__)
    return _package_digest(location)


@cache
def _package_digest(location: Path) -> str:
    """By its bytes: an installed package is not edited, and may be too large to parse."""
    paths = [location] if location.is_file() else sorted(location.rglob("*.py"))
    return fingerprint([_bytes_digest(path) for path in paths])


@cache
def _job_code_digest() -> str:
    root = Path(eegprism.__file__).parent
    paths = sorted(root.rglob("*.py"))
    kept = [path for path in paths if path.relative_to(root).parts[0] not in _NOT_IN_JOBS]
    return fingerprint([file_digest(path) for path in kept])
