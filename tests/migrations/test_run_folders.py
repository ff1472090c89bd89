"""A run of format 1 is reported as what it was, and nothing newer is claimed of it."""

import shutil
from pathlib import Path

import pytest
import yaml

import eegprism
from eegprism.runs.folder import RunFolder, open_run

pytestmark = [pytest.mark.quick, pytest.mark.usefixtures("no_figures")]

STORED = Path(__file__).parents[2] / "checkpoints/run"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(STORED, tmp_path / "run")


def test_the_page_says_how_the_run_was_made_and_its_files_stay_as_they_were(folder):
    page = eegprism.write_report(folder).read_text(encoding="utf-8")
    for words in (
        "did best on validation data. Picking a method that way scores",
        "Each fold picked its best method on validation data.",
        "one-sided bootstrap test, or with * from a permutation test",
        "It has no test score of its own.",
        "Nothing was left out.",
        "Splits (2 folds; seed 0) kept each person on one side.",
        "not checked for confounds",
    ):
        assert words in page
    for words in ("inner folds", "No epoch or parameter", "Permutation tests against", "Computed"):
        assert words not in page
    for name in ("results.json", "config.yaml"):
        assert (folder / name).read_bytes() == (STORED / name).read_bytes()


def test_a_verdict_of_format_2_rules_nothing_out(tmp_path):
    folder = shutil.copytree(STORED.parent / "format2/run", tmp_path / "run")
    page = eegprism.write_report(folder).read_text(encoding="utf-8")
    for words in ("not flagged", "not checked: needs stimulus", "(artefacts: for band power)"):
        assert words in page
    for words in ("ruled out", "cannot arise", "two-sided", "outlasts"):
        assert words not in page.lower()


def test_a_preview_without_channels_gets_those_of_the_run():
    channels = RunFolder(STORED).preview("prism/repeat0-fold0")["channels"]
    assert channels.tolist() == ["F3", "F4", "P3", "P4"]


def test_only_an_audit_may_go_on_without_its_earlier_recipe(folder):
    def go_on_as(command):
        config = RunFolder(STORED).stored_config() | {"command": command}
        (folder / "config.yaml").write_text(yaml.safe_dump(config))
        with open_run(folder, config | {"recipes": {"new": {}}, "code": {"new": "1"}}, False):
            pass

    with pytest.raises(eegprism.InputError, match="it has the recipe prism"):
        go_on_as("study")
    go_on_as("audit")
    assert (folder / "superseded/1/results.json").exists()
