"""Declaring an option as a dataclass field, from which its keyword and its help follow."""

import functools
import inspect
import re
import textwrap
from collections.abc import Callable
from dataclasses import MISSING, Field, field, fields
from typing import Any, ParamSpec, TypeVar, cast

from eegprism.core.errors import check_choice, naming_keywords, nearest_hint

Keywords = ParamSpec("Keywords")
Declared = TypeVar("Declared")
Result = TypeVar("Result")
Documented = TypeVar("Documented", bound=Callable[..., Any])


def option(default: Any, meaning: str, **flag: Any) -> Any:
    """``flag`` has what argparse needs beyond the field's type, such as a ``metavar``."""
    return field(default=default, metadata={"meaning": meaning, "flag": flag})


def argument(meaning: str, default: Any = MISSING, **flag: Any) -> Any:
    """An option that the command line takes by its place, without a flag."""
    return option(default, meaning, positional=True, **flag)


def shown_fields(options: Any) -> list[Field[Any]]:
    """A class's own, then those it inherits. Any that it names as ``hidden`` have no effect."""
    shown = [each for each in fields(options) if each.name not in getattr(options, "hidden", ())]
    return sorted(shown, key=lambda each: each.name not in inspect.get_annotations(options))


def values_of(options: object, group: Any) -> dict[str, Any]:
    """Those of the ``options`` that the dataclass ``group`` declares."""
    return {each.name: getattr(options, each.name) for each in fields(group)}


def takes(
    options: Callable[Keywords, Declared],
) -> Callable[[Callable[[Declared], Result]], Callable[Keywords, Result]]:
    """Turn a function of one ``options`` object into a function of that object's fields."""

    def decorate(function: Callable[[Declared], Result]) -> Callable[Keywords, Result]:
        @keywords_from(options)
        @functools.wraps(function)
        def public(*arguments: Any, **keywords: Any) -> Result:
            return function(options(*arguments, **keywords))

        return public

    return decorate


def keywords_from(*groups: Any) -> Callable[[Documented], Documented]:
    """Check a function's ``**keywords`` against these dataclasses, and show them in its help."""
    declared = {each.name: each for group in groups for each in fields(group)}

    def decorate(function: Documented) -> Documented:
        signature = inspect.signature(function, follow_wrapped=False)
        parameters = {
            name: parameter
            for name, parameter in signature.parameters.items()
            if parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        }
        takes_keywords_only = bool(parameters)
        for group in groups:
            for each in shown_fields(group):
                parameter = inspect.signature(group).parameters[each.name]
                kind = parameter.KEYWORD_ONLY if takes_keywords_only else parameter.kind
                parameters.setdefault(each.name, parameter.replace(kind=kind))

        @functools.wraps(function)
        def checked(*arguments: Any, **keywords: Any) -> Any:
            for name, value in keywords.items():
                if name not in parameters and name not in declared:
                    hint = nearest_hint(name, parameters)
                    raise TypeError(f"{function.__name__}() has no keyword {name!r}. {hint}")
                if name in declared and "choices" in (flag := declared[name].metadata["flag"]):
                    check_choice(name, value, flag["choices"])
            with naming_keywords():
                return function(*arguments, **keywords)

        checked.__signature__ = signature.replace(parameters=list(parameters.values()))  # type: ignore[attr-defined]
        return cast(Documented, explains(*groups)(checked))

    return decorate


def explains(*groups: Any) -> Callable[[Documented], Documented]:
    """Add the options of these dataclasses to a docstring's ``Args``, before any ``Examples``."""
    entries = [
        textwrap.fill(f"{each.name}: {each.metadata['meaning']}", 92, subsequent_indent="    ")
        for group in groups
        for each in shown_fields(group)
    ]

    def decorate(documented: Documented) -> Documented:
        text, *examples = re.split(r"\n\n(?=Examples:)", inspect.getdoc(documented) or "")
        text += "\n" if "\nArgs:\n" in text else "\n\nArgs:\n"
        text += textwrap.indent("\n".join(entries), "    ")
        documented.__doc__ = "\n\n".join([text, *examples])
        return documented

    return decorate
