"""The command line's parser, made from the declared options. Only given flags are passed on."""

import argparse
import re
from collections.abc import Callable, Sequence
from dataclasses import MISSING, Field
from functools import partial
from types import UnionType
from typing import Any, NoReturn, Union, get_args, get_origin

from eegprism import __version__
from eegprism.electrodes.headsets import HEADSETS
from eegprism.options.commands import COMMANDS
from eegprism.options.declaring import shown_fields
from eegprism.options.shared import (
    CleaningOptions,
    FileOptions,
    JobOptions,
    LabelOptions,
    ProtocolOptions,
    SelectionOptions,
)

LIGHTNING_COMMANDS = {
    "fit": "Train one fold with LightningCLI.",
    "validate": "Score a checkpoint on its validation windows.",
    "test": "Score a checkpoint on its test windows.",
    "predict": "Write a checkpoint's predictions for its test windows.",
}
_SECTIONS = (
    LabelOptions,
    FileOptions,
    CleaningOptions,
    ProtocolOptions,
    SelectionOptions,
    JobOptions,
)
_ELECTRODE = re.compile(r"[a-z]{1,3}(\d+h?|z)", re.IGNORECASE)


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="eegprism",
        description="Emotion from EEG: which method, which electrodes, and whether it is real.",
        epilog="Start with `eegprism study`. Add --debug to any command for a traceback.",
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (_, groups) in COMMANDS.items():
        purpose = groups[0].__doc__
        command = commands.add_parser(
            name, help=purpose, description=purpose, argument_default=argparse.SUPPRESS
        )
        sections: dict[str, Any] = {}
        for section in _SECTIONS:
            if issubclass(groups[0], section):
                heading = command.add_argument_group(section.__doc__)
                sections |= {each.name: heading for each in shown_fields(section)}
        for option in (option for group in groups for option in shown_fields(group)):
            _add_option(sections.get(option.name, command), option)
    for name, purpose in LIGHTNING_COMMANDS.items():
        commands.add_parser(name, help=purpose)
    return parser


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"eegprism: {message}. See `{self.prog} --help`.\n")


def _add_option(parser: Any, option: Field[Any]) -> None:
    settings = {"help": option.metadata["meaning"], **option.metadata["flag"]}
    if settings.pop("positional", False):
        optional = {} if option.default is MISSING else {"nargs": "?"}
        parser.add_argument(option.name, metavar=option.name.upper(), **optional | settings)
        return
    if "default_as" in settings:
        settings["default"] = settings.pop("default_as")
    elif option.default not in (None, ()) and option.default is not False:
        values = option.default if isinstance(option.default, tuple) else [option.default]
        settings["help"] += f" (default: {' '.join(map(str, values))})"
    by_type = _parsing(option.type, _SPLITTERS[settings.pop("split", "names")])
    parser.add_argument(f"--{option.name.replace('_', '-')}", **by_type | settings)


def _parsing(annotation: Any, split: Callable[[list[str]], list[str]]) -> dict[str, Any]:
    """How argparse reads a value of this type."""
    kinds = get_args(annotation) if get_origin(annotation) in (Union, UnionType) else [annotation]
    if get_origin(kinds[0]) is dict:
        return {"nargs": "*", "action": _Pairs}
    if get_origin(kinds[0]) in (Sequence, tuple):
        if float in get_args(kinds[0]):
            return {"nargs": 2, "type": float}
        return {"nargs": "+", "action": partial(_List, split), "metavar": "NAME"}
    if bool in kinds:
        return {"action": "store_true"}
    if int in kinds and str in kinds:
        return {"type": _number_or_word}
    return {"type": kinds[0] if kinds[0] in (int, float) else str}


class _List(argparse.Action):
    def __init__(self, split: Callable[[list[str]], list[str]], **settings: Any) -> None:
        super().__init__(**settings)
        self.split = split

    def __call__(self, parser: Any, namespace: Any, values: Any, flag: Any = None) -> None:
        names = [*getattr(namespace, self.dest, []), *self.split(values)]
        setattr(namespace, self.dest, names)


class _Pairs(argparse.Action):
    def __call__(self, parser: Any, namespace: Any, values: Any, flag: Any = None) -> None:
        if any("=" not in value for value in values):
            parser.error(f"{flag} takes KEY=VALUE pairs, such as slurm_partition=gpu")
        pairs = (value.split("=", 1) for value in values)
        setattr(namespace, self.dest, {key: _number_or_word(value) for key, value in pairs})


def _number_or_word(text: str) -> int | str:
    return int(text) if text.isdigit() else text


def _split_names(values: list[str]) -> list[str]:
    """At spaces and commas. The path of a recipe stays whole."""
    names = []
    for value in values:
        names += [value] if value.endswith((".yaml", ".yml")) else value.replace(",", " ").split()
    return names


def _split_channels(values: list[str]) -> list[str]:
    """The same, but among several values, a quoted "L Leg" is one channel."""
    parts, names = [part.strip() for value in values for part in value.split(",")], []
    for part in parts:
        is_list = len(parts) == 1 or all(map(_ELECTRODE.fullmatch, part.split()))
        names += part.split() if is_list else [part]
    return names


def _split_events(values: list[str]) -> list[str]:
    """At commas, except after =. An event's name may have spaces."""
    return [part for value in values for part in ([value] if "=" in value else value.split(","))]


def _split_headsets(values: list[str]) -> list[str]:
    return _split_events(values) or list(HEADSETS)


_SPLITTERS: dict[str, Callable[[list[str]], list[str]]] = {
    "names": _split_names,
    "channels": _split_channels,
    "events": _split_events,
    "headsets": _split_headsets,
    "paths": list,
}
