"""The errors that eegprism raises on purpose."""

import difflib
import importlib
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import ModuleType

_MOST_LISTED = 25
# A whole command in backticks or after "eegprism" stays as it is, and so does --data.path.
_FLAG = re.compile(r"`[^`]*`|eegprism \w+ .*|(?<![^\s(])--([a-z][a-z-]*+)(?!\.\w)")
_on_command_line: ContextVar[bool] = ContextVar("on_command_line", default=False)


class InputError(ValueError):
    """A mistake that the user can mend. The message gives the place, the cause and the remedy."""


class RunError(RuntimeError):
    """Work that failed although its input was valid, such as a diverging fit."""


@contextmanager
def naming_flags() -> Iterator[None]:
    """For the command line, whose users need the flags that the messages are written with."""
    token = _on_command_line.set(True)
    try:
        yield
    finally:
        _on_command_line.reset(token)


@contextmanager
def naming_keywords() -> Iterator[None]:
    """For a public function: in its errors, --train-share becomes `train_share`."""
    try:
        yield
    except (InputError, RunError) as error:
        if not _on_command_line.get():
            error.args = (with_keywords(str(error)),)
        raise


def with_keywords(message: str) -> str:
    return _FLAG.sub(lambda flag: f"`{flag[1].replace('-', '_')}`" if flag[1] else flag[0], message)


def check_choice(parameter: str, value: object, allowed: Collection[object]) -> None:
    """Refuse a ``value`` that is not among ``allowed``."""
    if value not in allowed:
        choices = ", ".join(map(str, allowed))
        raise InputError(f"{parameter} is {value!r}. Choose one of: {choices}.")


def check_names(place: object, given: Iterable[str], known: Collection[str]) -> None:
    """Refuse a key or an argument that ``place`` lacks, and name the nearest that it has."""
    for name in given:
        if name not in known:
            raise InputError(f"{place} has no {name!r}. {nearest_hint(str(name), known)}")


def nearest_hint(name: str, known: Collection[str]) -> str:
    if nearest := difflib.get_close_matches(name, known, n=1):
        return f"Did you mean {nearest[0]!r}?"
    if 0 < len(known) <= _MOST_LISTED:
        return f"It has: {', '.join(known)}."
    return "Check the spelling, or remove it."


def check_format(source: object, found: object, newest: int) -> None:
    """Refuse a stored file whose format number this release does not know."""
    if not isinstance(found, int) or not 1 <= found <= newest:
        raise InputError(
            f"{source} has format {found!r}, and this eegprism reads formats up to {newest}. "
            "Upgrade eegprism."
        )


def import_extra(module: str, extra: str) -> ModuleType:
    """Import a module that belongs to an optional extra."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"This needs {module}, which is not installed. "
            f'In the eegprism checkout, run: pip install ".[{extra}]"'
        ) from error
