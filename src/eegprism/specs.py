"""Objects as plain values: a class path and its arguments, as in a LightningCLI config."""

import hashlib
import importlib
import json
import sys
from typing import Any, TypeVar

from eegprism.errors import InputError

Spec = dict[str, Any]
Made = TypeVar("Made")


def plain(value: Any) -> Any:
    """A copy made only of dicts, lists, text and numbers."""
    return json.loads(json.dumps(value))


def fingerprint(*values: Any) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:20]


def describe(kind: type, arguments: dict[str, Any]) -> Spec:
    """Name a class by its package where that exports it, so that its file is free to move."""
    package = kind.__module__.rpartition(".")[0]
    exported = getattr(sys.modules.get(package), kind.__name__, None) is kind
    module = package if exported else kind.__module__
    return {"class_path": f"{module}.{kind.__name__}", "init_args": plain(arguments)}


def instantiate(spec: Spec, base: type[Made]) -> Made:
    """Make the object that ``spec`` describes. Only a subclass of ``base`` is ever called."""
    module, _, name = spec["class_path"].rpartition(".")
    try:
        kind = getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(
            f"{spec['class_path']} cannot be imported. Install the code that defines it."
        ) from error
    if not (isinstance(kind, type) and issubclass(kind, base)):
        raise InputError(f"{spec['class_path']} is not a {base.__name__}. Name a class that is.")
    return kind(**spec.get("init_args", {}))
