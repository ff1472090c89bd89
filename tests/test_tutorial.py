"""The tutorial's own commands, on a few simulated people whose files are named as eegmat's."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

import eegprism
from tests.studies import STRONG

pytestmark = [pytest.mark.early, pytest.mark.usefixtures("blank_figures")]

TUTORIAL = (Path(__file__).parents[1] / "docs/tutorial.md").read_text(encoding="utf-8")


def download(folder):
    sizes = {"trials": 2, "seconds": 61, "channels": ("F3", "F4", "P3", "P4"), "effect": 3.0}
    manifest = eegprism.simulate(folder.with_name("simulated"), **STRONG | sizes)
    table = pd.read_csv(manifest)
    people, labels = (pd.factorize(table[name], sort=True)[0] for name in ("subject", "label"))
    folder.mkdir()
    for file, person, label in zip(table["file"], people, labels, strict=True):
        (manifest.parent / file).rename(folder / f"Subject{person:02}_{label + 1}.edf")


def test_the_tutorial_runs_as_written(cli, tmp_path, monkeypatch, brief_statistics):
    monkeypatch.chdir(tmp_path)
    download(tmp_path / "eegmat")
    monkeypatch.setattr("eegprism.commands.study.DEFAULT_RECIPES", ["band_shape_lr"])
    monkeypatch.setattr("eegprism.report.tracking.Tracker._log", lambda *_: None)

    printed = []
    for language, code in re.findall(r"```(sh|python)\n(.*?)```", TUTORIAL, re.DOTALL):
        if language == "python":
            exec(code, {})
        elif code.startswith("eegprism "):
            printed.append(cli(*shlex.split(code)[1:]).out)

    _, inspected, honest, leaky, studied, _ = printed
    assert "Classes: arithmetic (8), rest (8)" in inspected
    assert "LEAKY" in leaky and "LEAKY" not in honest
    assert "Verdict: confounded" in studied and re.search("order .* FLAGGED", studied)
    assert pd.read_csv("predictions.csv")["predicted"].mode().tolist() == ["arithmetic"]
    named = re.findall(r"`((?:runs/|eegmat)\S*\.\w+)`", TUTORIAL)
    pictures = re.findall(r"images/eegmat/(\w+\.svg)", TUTORIAL)
    assert named and pictures
    for path in (*named, *(f"runs/eegmat/figures/{picture}" for picture in pictures)):
        assert Path(path).is_file(), path
