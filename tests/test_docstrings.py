"""What ``help`` shows is complete, and its examples run."""

import doctest
import inspect
import math
import sys

import pytest
import torch

import eegprism
from eegprism import models, render
from eegprism.cli.parser import build_parser

pytestmark = pytest.mark.quick

PUBLIC_CLASSES = [
    *(getattr(home, name) for home in (models, render) for name in home.__all__),
    *(eegprism.Augmentation, eegprism.EEGDataModule, eegprism.Preprocessing, eegprism.Simulation),
]


@pytest.mark.filterwarnings("ignore:Using padding")
@pytest.mark.parametrize("kind", PUBLIC_CLASSES, ids=lambda kind: kind.__name__)
def test_a_public_class_has_an_example_that_gives_what_it_shows(kind):
    names = vars(sys.modules[kind.__module__]) | {
        "eegprism": eegprism,
        "math": math,
        "torch": torch,
    }
    runner = doctest.DocTestRunner()
    for example in doctest.DocTestFinder().find(kind, globs=names):
        runner.run(example)
    assert runner.tries
    assert not runner.failures


@pytest.mark.parametrize("command", ["study", "evaluate", "select", "audit", "reproduce", "boost"])
def test_help_shows_and_explains_a_parameter_for_every_flag(command):
    function = getattr(eegprism, command)
    parser = build_parser()._subparsers._group_actions[0].choices[command]
    flags = {action.dest for action in parser._actions} - {"help"}
    assert set(inspect.signature(function).parameters) == flags
    assert [name for name in flags if f"    {name}: " not in function.__doc__] == []


def test_a_misspelt_keyword_names_the_nearest():
    with pytest.raises(TypeError, match="Did you mean 'folds'"):
        eegprism.study(fodls=3)
