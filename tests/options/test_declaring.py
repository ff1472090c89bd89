"""One declaration gives an option its keyword, its flag and its help."""

import inspect
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import pytest

from eegprism import InputError
from eegprism.cli.parser import build_parser
from eegprism.options.commands import COMMANDS
from eegprism.options.declaring import argument, option, takes
from eegprism.options.shared import Tracking

pytestmark = pytest.mark.quick


@dataclass(frozen=True)
class TrimOptions(Tracking):
    """Trim trials."""

    path: str = argument("The data.")
    _: KW_ONLY
    lead_in: float = option(0.5, "Seconds to drop.")
    events: Sequence[str] = option((), "Only these.")


@takes(TrimOptions)
def trim(options):
    """Return what was asked."""
    return options


def test_a_declared_option_is_a_keyword_and_a_flag_with_one_meaning(monkeypatch, cli):
    monkeypatch.setitem(COMMANDS, "trim", ("trim", [TrimOptions]))
    given = vars(build_parser().parse_args(["trim", "x", "--lead-in", "2", "--events", "a,b", "c"]))
    del given["command"]
    assert trim(**given) == TrimOptions("x", lead_in=2.0, events=["a", "b", "c"])
    assert inspect.signature(trim).parameters["lead_in"].default == 0.5
    assert "lead_in: Seconds to drop." in trim.__doc__
    assert "Seconds to drop. (default: 0.5)" in cli("trim", "--help").out


def test_a_keyword_is_held_to_the_choices_of_its_flag():
    with pytest.raises(InputError, match="offline, online, disabled"):
        trim("x", wandb="of")


@pytest.mark.parametrize(
    ("words", "name", "value"),
    [
        (["--folds", "loo"], "folds", "loo"),
        (["--folds", "3"], "folds", 3),
        (["--channels", "F3 F4", "L Leg"], "channels", ["F3", "F4", "L Leg"]),
        (["--recipes", "my recipe.yaml", "a,b"], "recipes", ["my recipe.yaml", "a", "b"]),
        (["--headsets", "muse,epoc", "x=F3,F4"], "headsets", ["muse", "epoc", "x=F3,F4"]),
        (["--slurm", "mem_gb=4", "name=a=b"], "slurm", {"mem_gb": 4, "name": "a=b"}),
        (["--band", "1", "4.5"], "band", [1.0, 4.5]),
        ([], "jobs", None),
    ],
)
def test_a_flag_s_words_become_a_value_of_its_type(words, name, value):
    assert getattr(build_parser().parse_args(["study", *words]), name) == value
