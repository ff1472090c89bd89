"""Shows the reference the signatures and docstrings that declared options give at run time."""

import inspect
from typing import Any

import griffe

_DECORATORS = ("takes", "keywords_from", "explains")


class DeclaredOptions(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        decorators = getattr(obj, "decorators", [])
        if not any(each.callable_path.rpartition(".")[2] in _DECORATORS for each in decorators):
            return
        live = griffe.dynamic_import(obj.path)
        obj.docstring.value = inspect.getdoc(live)
        if obj.is_function:
            parameters = inspect.signature(live).parameters.values()
            obj.parameters = griffe.Parameters(*map(_described, parameters))


def _described(parameter: inspect.Parameter) -> griffe.Parameter:
    default = None if parameter.default is parameter.empty else repr(parameter.default)
    kind = griffe.ParameterKind[parameter.kind.name.lower()]
    return griffe.Parameter(parameter.name, kind=kind, default=default)
