"""Showing a function's ``**keywords`` as the parameters that they are."""

import dataclasses
import functools
import inspect
import re
from collections.abc import Callable, Collection
from typing import Any, TypeVar, cast

from eegprism.core.errors import nearest_hint

Function = TypeVar("Function", bound=Callable[..., Any])


def keywords_from(source: Any, hidden: Collection[str] = ()) -> Callable[[Function], Function]:
    """Add the fields of the dataclass ``source`` to the signature, and its Args to the help."""

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        known = [*(p.name for p in own), *(field.name for field in dataclasses.fields(source))]
        added = [
            parameter.replace(kind=parameter.KEYWORD_ONLY)
            for name, parameter in inspect.signature(source).parameters.items()
            if name not in hidden and name not in signature.parameters
        ]

        @functools.wraps(function)
        def checked(*args: Any, **kwargs: Any) -> Any:
            for name in kwargs:
                if name not in known:
                    hint = nearest_hint(name, known)
                    raise TypeError(f"{function.__name__}() has no keyword {name!r}. {hint}")
            return function(*args, **kwargs)

        checked.__signature__ = signature.replace(parameters=[*own, *added])  # type: ignore[attr-defined]
        checked.__doc__ = _with_arguments(inspect.getdoc(function) or "", source, added)
        return cast(Function, checked)

    return decorate


def _with_arguments(doc: str, source: Any, added: list[inspect.Parameter]) -> str:
    entries = re.finditer(
        r"^    (\w+): .*\n?(?:        .*\n?)*", inspect.getdoc(source) or "", re.M
    )
    names = {parameter.name for parameter in added}
    lines = "".join(f"{entry[0].rstrip()}\n" for entry in entries if entry[1] in names)
    return re.sub(
        r"^Args:\n(?:    .*\n)+", lambda args: args[0] + lines, f"{doc}\n", count=1, flags=re.M
    )
