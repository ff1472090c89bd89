"""Runs a command, and turns what goes wrong into one message and an exit status."""

import errno
import importlib
import io
import logging
import sys
import sysconfig
import traceback
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import eegprism
from eegprism.cli.parser import LIGHTNING_COMMANDS, build_parser
from eegprism.core.errors import InputError, RunError, naming_flags
from eegprism.options.commands import COMMANDS
from eegprism.runs.startup import first_imports, preload_workers

_TRAINING_MANY = ("study", "evaluate", "reproduce")
_OUR_BUG = "This is a bug; --debug shows where"


def main(argv: Sequence[str] | None = None) -> int:
    """Returns 0, 1 if some work failed, 2 for a mistake in the input, or 130 after Ctrl-C."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    debug = "--debug" in arguments
    arguments = [word for word in arguments if word != "--debug"]
    _escape_what_cannot_be_encoded()
    logger, handler = logging.getLogger("eegprism"), logging.StreamHandler()
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG if debug else logging.INFO)
    try:
        with naming_flags():
            return _run(arguments)
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else 1
    except (Exception, KeyboardInterrupt) as error:
        if debug:
            raise
        status, message = _explain(error)
        print(f"eegprism: {message}", file=sys.stderr)
        return status
    finally:
        logger.removeHandler(handler)


def _escape_what_cannot_be_encoded() -> None:
    """Windows writes redirected output in a legacy code page, which lacks most letters."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def _run(arguments: list[str]) -> int:
    if arguments and arguments[0] in LIGHTNING_COMMANDS:
        with first_imports():
            from eegprism.commands.fit import run_lightning

        run_lightning(arguments[0], arguments[1:])
        return 0
    given: dict[str, Any] = vars(build_parser().parse_args(arguments))
    command, as_json = given.pop("command"), given.pop("json", False)
    if command in _TRAINING_MANY and given["jobs"] != 1 and given.get("slurm") is None:
        preload_workers()
    function, (options, *_) = COMMANDS[command]
    with first_imports():
        from eegprism.cli.printing import show

        module = importlib.import_module(f"eegprism.commands.{command}")
    result = getattr(module, function)(**given)
    show(command, result, given.get("out", getattr(options, "out", None)), as_json)
    return 1 if isinstance(result, dict) and result.get("failed") else 0


def _explain(error: BaseException) -> tuple[int, str]:
    if isinstance(error, KeyboardInterrupt):
        return 130, "Stopped. Repeat the command to go on from the finished folds."
    cause: BaseException | None = error
    while cause is not None:  # jsonargparse wraps the errors of what it instantiates
        if isinstance(cause, InputError | RunError):
            return 2 if isinstance(cause, InputError) else 1, str(cause)
        cause = cause.__cause__
    if isinstance(error, OSError):
        place = error.filename or "A file"
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            return 1, (
                f"{place} could not be written: there is no room. Free some (see `eegprism cache`) "
                "and repeat the command; finished folds are kept."
            )
        return 2, f"{place}: {error.strerror or error}. Check the path and its permissions."
    users_line = _line_of_users_code(error)
    origin = f"It came from {users_line}; --debug shows more" if users_line else _OUR_BUG
    return 1, f"{type(error).__name__}: {error}\n{origin}."


def _line_of_users_code(error: BaseException) -> str | None:
    """The innermost frame outside libraries, if it is in the user's code and not in eegprism."""
    paths = sysconfig.get_paths()
    standard = [Path(paths[name]).resolve() for name in ("stdlib", "platstdlib")]
    package = Path(eegprism.__file__).resolve().parent
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        file = Path(frame.filename).resolve()
        if file.is_relative_to(package):
            return None
        is_installed = not {"site-packages", "dist-packages"}.isdisjoint(file.parts)
        # Frames of compiled and frozen code name no file that exists.
        if file.is_file() and not is_installed and not any(map(file.is_relative_to, standard)):
            return f"{frame.filename}, line {frame.lineno}"
    return None
