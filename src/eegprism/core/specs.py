"""Objects as plain values: a class path and its arguments, as in a LightningCLI config.

Checkpoints hold such specs too, so a spec can only ever call a subclass of a stated base class.
"""

import dataclasses
import hashlib
import importlib
import inspect
import json
import os
import sys
import warnings
from collections.abc import Callable, Mapping
from typing import Any, NotRequired, TypedDict, TypeVar

from eegprism.core.errors import InputError, check_names, nearest_hint

Arguments = dict[str, Any]  # keyword arguments of someone else's class
Made = TypeVar("Made")

_MADE_FROM = "_eegprism_spec"


class Spec(TypedDict):
    class_path: str
    init_args: NotRequired[Arguments]


def plain(value: Any) -> Any:
    """A copy made only of dicts, lists, text and numbers. Classes and estimators become specs."""
    return json.loads(json.dumps(value, default=_simplify))


def fingerprint(*values: Any) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:20]


def import_path(named: Callable[..., Any]) -> str:
    """Name a class by its package where that exports it, so that its file is free to move."""
    package = named.__module__.rpartition(".")[0]
    if getattr(sys.modules.get(package), named.__name__, None) is named:
        return f"{package}.{named.__name__}"
    # Worker processes run the user's script under another name.
    module = "__main__" if named.__module__ == "__mp_main__" else named.__module__
    return f"{module}.{named.__name__}"


def describe(kind: type, arguments: Mapping[str, Any]) -> Spec:
    return {"class_path": import_path(kind), "init_args": plain(dict(arguments))}


def is_spec(value: object) -> bool:
    return isinstance(value, dict) and "class_path" in value


def import_named(path: str) -> Any:
    """What a dotted path names. Its module is imported, and nothing is called."""
    module_name, _, name = str(path).rpartition(".")
    package = module_name.partition(".")[0]
    if _runs_a_program(path):
        raise InputError(f"{path} is part of Python or of a program. Name a class of your own.")
    try:
        with warnings.catch_warnings():
            # On import, braindecode uses names that MNE has deprecated, which no user can mend.
            warnings.filterwarnings("ignore", category=FutureWarning, module="braindecode")
            module = importlib.import_module(module_name)
    except (ImportError, ValueError, TypeError) as error:
        remedy = "Install the code that defines it, or put its folder on PYTHONPATH."
        if package == "braindecode" and package not in sys.modules:
            remedy = 'In the eegprism checkout, run: pip install ".[braindecode]"'
        raise InputError(f"{path} cannot be imported ({error}). {remedy}") from error
    if not hasattr(module, name):
        if package == "__main__":
            remedy = "Define it in a module of its own, outside any function, and name that."
        else:
            remedy = nearest_hint(name, [known for known in dir(module) if known[0] != "_"])
        raise InputError(f"{path} cannot be imported: {module_name} has no {name}. {remedy}")
    return getattr(module, name)


def import_class(path: str, base: type[Made]) -> type[Made]:
    kind = None if _runs_a_program(path) else import_named(path)
    if not (isinstance(kind, type) and issubclass(kind, base)):
        raise InputError(f"{path} is not a {base.__name__}. Name a class that is.")
    return kind


def instantiate(spec: Spec, base: type[Made], *leading: Any, parts: type | None = None) -> Made:
    """Make the ``base`` that ``spec`` describes. Its arguments may hold specs of ``parts``."""
    check_names(spec["class_path"], spec, ("class_path", "init_args"))
    kind = import_class(spec["class_path"], base)
    return kind(*leading, **make_arguments(kind, spec.get("init_args") or {}, parts))


def make_arguments(maker: Callable[..., Any], given: Arguments, parts: type | None) -> Arguments:
    """``given``, checked against ``maker``'s signature, with its specs of ``parts`` made."""
    parameters = inspect.signature(maker).parameters
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        check_names(maker.__name__, given, parameters)
    if parts is None:
        return dict(given)
    arguments: Arguments = {}
    for name, value in given.items():
        default = parameters[name].default if name in parameters else None
        if isinstance(value, str) and isinstance(default, type) and issubclass(default, parts):
            arguments[name] = import_class(value, parts)
        elif isinstance(value, list) and isinstance(default, tuple):  # YAML has no tuples
            arguments[name] = tuple(make_parts(value, parts))
        else:
            arguments[name] = make_parts(value, parts)
    return arguments


def make_parts(value: Any, parts: type) -> Any:
    """``value``, with each spec in it made."""
    if is_spec(value):
        made: Any = instantiate(value, parts, parts=parts)
        setattr(made, _MADE_FROM, value)
        return made
    return [make_parts(item, parts) for item in value] if isinstance(value, list) else value


def _runs_a_program(path: str) -> bool:
    """Importing some of Python's own modules does, and none defines a network or an estimator."""
    package, *rest = str(path).split(".")
    return package in sys.stdlib_module_names - {"__main__"} or "__main__" in rest


def _simplify(value: Any) -> Any:
    if inspect.isclass(value) or inspect.isfunction(value):
        return import_path(value)
    if type(value).__name__ == "ufunc":
        return f"numpy.{value.__name__}"
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, _MADE_FROM):
        return getattr(value, _MADE_FROM)
    if dataclasses.is_dataclass(value):
        return vars(value)
    if hasattr(value, "get_params"):
        defaults = inspect.signature(type(value)).parameters
        changed = {
            name: given
            for name, given in value.get_params(deep=False).items()
            if name not in defaults or repr(given) != repr(defaults[name].default)
        }
        return describe(type(value), changed)
    for method in ("spec", "tolist"):
        if hasattr(value, method):
            return getattr(value, method)()
    raise InputError(
        f"A {type(value).__name__} object cannot be saved as a setting. Give its class instead, "
        "as {'class_path': ..., 'init_args': {...}}."
    )
