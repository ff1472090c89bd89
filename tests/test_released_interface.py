"""Every name, argument and flag of a release stays. Add to the list at a release; never remove."""

import inspect
import json
from operator import attrgetter
from pathlib import Path

import pytest

import eegprism

pytestmark = pytest.mark.quick

RELEASED = json.loads(Path(__file__).with_name("released_interface.json").read_text())


def test_arguments_keep_their_names_and_their_places():
    for name, released in RELEASED["positional"].items():
        parameters = inspect.signature(attrgetter(name)(eegprism)).parameters
        by_place = [p.name for p in parameters.values() if p.kind is p.POSITIONAL_OR_KEYWORD]
        by_place = [each for each in by_place if each != "self"]
        assert by_place[: len(released.split())] == released.split(), name
        assert set(RELEASED["keywords"].get(name, "").split()) <= set(parameters), name


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_a_command_keeps_its_flags(cli, command):
    assert set(RELEASED["flags"][command].split()) <= set(cli(command, "--help").out.split())
