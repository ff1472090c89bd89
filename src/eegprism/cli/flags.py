"""Flags that several commands share."""

import argparse
import re
from typing import Any, NoReturn

from eegprism.electrodes.headsets import HEADSETS

_ELECTRODE = re.compile(r"[a-z]{1,3}(\d+h?|z)", re.IGNORECASE)


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"eegprism: {message}. See `{self.prog} --help`.\n")


class _Names(argparse.Action):
    """Names separated by spaces or commas; the path of a recipe stays whole."""

    def __call__(self, parser: Any, namespace: Any, values: Any, flag: Any = None) -> None:
        names = getattr(namespace, self.dest, [])
        for value in values:
            names += (
                [value] if value.endswith((".yaml", ".yml")) else value.replace(",", " ").split()
            )
        setattr(namespace, self.dest, names)


class _Channels(argparse.Action):
    """Like ``_Names``, but among several values, a quoted "L Leg" is one channel."""

    def __call__(self, parser: Any, namespace: Any, values: Any, flag: Any = None) -> None:
        parts = [part.strip() for value in values for part in value.split(",")]
        names = getattr(namespace, self.dest, [])
        for part in parts:
            is_list = len(parts) == 1 or all(map(_ELECTRODE.fullmatch, part.split()))
            names += part.split() if is_list else [part]
        setattr(namespace, self.dest, names)


class _Headsets(argparse.Action):
    def __call__(self, parser: Any, namespace: Any, values: Any, flag: Any = None) -> None:
        layouts = [
            part for value in values for part in ([value] if "=" in value else value.split(","))
        ]
        namespace.headsets = layouts or list(HEADSETS)


class _Parameters(argparse.Action):
    def __call__(self, parser: Any, namespace: Any, values: Any, flag: Any = None) -> None:
        if any("=" not in value for value in values):
            parser.error(f"{flag} takes KEY=VALUE pairs, such as slurm_partition=gpu")
        pairs = (value.split("=", 1) for value in values)
        setattr(namespace, self.dest, {key: int(v) if v.isdigit() else v for key, v in pairs})


NAMES: dict[str, Any] = {"nargs": "+", "action": _Names, "metavar": "NAME"}


def add_overwrite(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--overwrite", action="store_true", help="replace what eegprism wrote there"
    )


def add_channels(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--channels",
        nargs="+",
        action=_Channels,
        metavar="NAME",
        help="use only these, even if their names are not electrodes'",
    )


def add_wandb(parser: Any) -> None:
    parser.add_argument(
        "--wandb", choices=["offline", "online", "disabled"], help="(default: offline)"
    )


def add_device(parser: Any) -> None:
    parser.add_argument("--device", help="cpu, cuda, cuda:1, mps... (default: a GPU, if any)")


def add_file_options(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("what files do not state")
    group.add_argument("--sfreq", type=float, metavar="HZ", help="the sampling rate")
    group.add_argument("--channel-names", **NAMES, help="in the file's order; - leaves one out")
    group.add_argument("--unit", help="uV (default), nV, mV or V; overrules the file")
    group.add_argument("--stream", metavar="NAME", help="the XDF stream that holds the EEG")
    return group


def add_reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("labels")
    group.add_argument("--label", help="the column or rating to predict")
    group.add_argument("--threshold", type=float, help="ratings from here up are high")
    group.add_argument("--subtract-baseline", action="store_true", help="where trials have one")
    group.add_argument("--sessions", **NAMES, help="read only these sessions")
    group = add_file_options(parser)
    group.add_argument(
        "--subject-column", metavar="NAME", help="names the people in a file of several, or none"
    )
    group.add_argument(
        "--marker-channel", metavar="NAME", help="the channel, column or stream of markers"
    )


def add_protocol(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("protocol")
    protocols = (
        "cross-subject (default), cross-stimulus, within-subject, cross-session, fixed (by the "
        "role column), or shuffled-windows (leaky)"
    )
    group.add_argument("--protocol", help=protocols)
    group.add_argument(
        "--split", metavar="NAME", help="a published one: seed-9-6 or eegmat-cbramod"
    )
    group.add_argument("--test", metavar="PATH", help="score all of this other data set")
    group.add_argument(
        "--folds", type=_folds, help="a number (default: 6), or loo to leave one out"
    )
    group.add_argument("--train-share", type=float, metavar="SHARE", help="one split, not folds")
    group.add_argument("--repeats", type=int, help="draw the splits this many times")
    group.add_argument("--seed", type=int, help="(default: 0)")
    group.add_argument(
        "--calibrate", action="store_true", help="scale each person by their own data"
    )
    group.add_argument("--window", type=float, metavar="SECONDS", help="(default: the recipe's, 4)")
    group.add_argument("--hop", type=float, metavar="SECONDS", help="(default: half a window)")


def add_covariates(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--covariates", **NAMES, help="columns to check as confounds, such as age")


def add_selection(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("channel reduction")
    methods = "forward, exhaustive, vafaei, shap, mutual_information, riemann or gumbel"
    group.add_argument("--method", help=f"backward (default), {methods}")
    group.add_argument(
        "--band", type=float, nargs=2, metavar="HZ", help="for riemann (default: 8 30)"
    )
    group.add_argument("--keep", type=int, metavar="K", help="recommend exactly this many")
    group.add_argument("--tolerance", type=float, help="accuracy to give up (default: 0.01)")
    group.add_argument("--require", **NAMES, help="always keep these")
    group.add_argument("--exclude", **NAMES, help="never keep these")
    group.add_argument(
        "--headsets",
        nargs="*",
        action=_Headsets,
        metavar="HEADSET",
        help=f"score {', '.join(HEADSETS)} (default: all), or your own as NAME=Fp1,Fp2",
    )


def add_running(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("running")
    group.add_argument(
        "--jobs", type=int, default=None, help="folds at once (default: by the cores)"
    )
    group.add_argument("--threads", type=int, help="per job (default: 1)")
    group.add_argument(
        "--slurm",
        nargs="*",
        action=_Parameters,
        metavar="KEY=VALUE",
        help="submit the folds as an array, with these submitit parameters",
    )
    add_device(group)
    add_wandb(group)


def _folds(text: str) -> int | str:
    return int(text) if text.isdigit() else text
