"""A digest of the code behind some classes, so that what they computed is not reused after an edit.

It covers eegprism itself, the source of the user's modules with all that those import, and the
user's code as it is loaded. The last matters in a notebook, where classes have no file and a
module may be older than its file.
"""

import ast
import dis
import hashlib
import importlib.util
import inspect
import site
import sys
import sysconfig
from argparse import Namespace
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache, cached_property, partial
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import CodeType, ModuleType, SimpleNamespace
from typing import Any

import eegprism

# Too large to read on every run, and they change their version when they change.
_KNOWN_BY_VERSION = {
    *("matplotlib", "mne", "numba", "numpy", "pandas", "pytorch_lightning", "scipy", "sklearn"),
    *("torch", "torchaudio", "torchmetrics", "torchvision", "wandb"),
}
_ONLY_FOR_DISPLAY = ("cli", "report")
_SCRIPT = ("__main__", "__mp_main__")
_CONSTANTS = (bool, int, float, complex, str, bytes, type(None))


def code_digest(definitions: Iterable[Any]) -> str:
    """Changes when eegprism, or code that these classes or functions can reach, changes."""
    walk = _Walk()
    for definition in definitions:
        walk.visit(definition)
    own = _package_digest(Path(eegprism.__file__).parent, _ONLY_FOR_DISPLAY)
    return _hash(repr([eegprism.__version__, own, sorted(walk.modules.items()), walk.loaded]))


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
        elif isinstance(value, tuple | list):
            for item in value:
                self.visit(item)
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
            self.loaded.append(_hash(value.to_csv()))
        elif hasattr(type(value), "tolist"):
            self.loaded.append(_hash(repr(value.tolist())))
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
        self.loaded.append(_hash(repr((code.co_code, code.co_names))))
        for instruction in dis.get_instructions(code):
            if instruction.opname == "IMPORT_NAME" and not package:
                self._add_module(instruction.argval)
        names = list(code.co_names)
        for constant in code.co_consts:
            if isinstance(constant, CodeType):
                names += self._visit_code(constant, package)
            else:
                self.visit(constant)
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
        spec = _find(name)
        if name not in self.modules and spec and spec.has_location and spec.origin:
            path = Path(spec.origin)
            self.modules[name] = file_digest(path) if path.is_file() else ""
            for imported in (name.rpartition(".")[0], *_imports(path, spec.parent)):
                self._add_module(imported)
        return True


def _imports(path: Path, package: str | None) -> Iterator[str]:
    """Every module that the file may import, inside functions too."""
    try:
        tree = ast.parse(path.read_bytes())
    except (OSError, SyntaxError, ValueError):  # a compiled module, or one that is being edited
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield from (base, *(f"{base}.{alias.name}" for alias in node.names))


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
def _package_digest(location: Path, skipped: tuple[str, ...] = ()) -> str:
    if location.is_file():
        return file_digest(location)
    paths = sorted(location.rglob("*.py"))
    kept = [path for path in paths if path.relative_to(location).parts[0] not in skipped]
    return _hash(repr([file_digest(path) for path in kept]))


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:20]
