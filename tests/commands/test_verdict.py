"""The verdict, from the command line to every place that says it."""

import html
import json

import pytest

from tests.report.test_tracking import records
from tests.studies import edited_manifest

pytestmark = pytest.mark.usefixtures("brief_statistics", "no_figures")

SMALL = ("--subjects", 6, "--trials", 12, "--seconds", 4, "--effect", 0)


def test_a_confounded_study_is_called_so_everywhere(cli, tmp_path):
    cli("simulate", tmp_path / "data", *SMALL, "--confound", "order")
    run = tmp_path / "run"
    printed = cli("audit", tmp_path / "data", "--folds", 3, "--out", run).out
    results = json.loads((run / "results.json").read_text())
    checks = results["audit"]["confounds"]
    assert results["verdict"] == "confounded"
    assert [kind for kind in checks if checks[kind]["flagged"]] == ["order"]
    assert (checks["stimulus"]["checked"], checks["stimulus"]["column"]) == (False, "stimulus")

    page = html.unescape((run / "report.html").read_text(encoding="utf-8"))
    first_screen, paragraph = page.split("<h2>Audit")[0], page.split("For your paper")[1]
    for text in (printed, first_screen):
        assert "Next time, mix the classes" in text and "Add a column named stimulus" in text
    for text in (printed, first_screen, paragraph):
        assert "cannot be told apart from the order of trials" in text
    (logged,) = run.glob("wandb/offline-run-*/*.wandb")
    summary = {i.key: i.value_json for record in records(logged) for i in record.summary.update}
    assert json.loads(summary["verdict"]) == "confounded"


def test_adjacent_rows_of_one_recording_per_class_are_confounded(cli, run, tmp_path):
    cli("simulate", tmp_path / "data", *SMALL, "--subjects", 2, "--confound", "recording")
    results = run("audit", tmp_path / "data", "--protocol", "within-subject", "--folds", 2)
    check = results["audit"]["confounds"]["recording"]
    assert (results["verdict"], check["flagged"], check["controlled"]) == ("confounded", True, None)


def test_covariates_come_from_the_manifest_and_must_exist(cli, run, strong, tmp_path):
    manifest = edited_manifest(strong, tmp_path, lambda t: t.assign(room=t["label"] + " room"))
    results = run("audit", manifest, "--covariates", "room", "--folds", 2)
    assert "match the classes on room" in results["audit"]["confounds"]["setup"]["meaning"]
    refusal = cli("audit", manifest, "--covariates", "rom", "--out", tmp_path / "no", status=2)
    assert "no column rom" in refusal.err
