"""An edit that can change a kept result redoes it, and no other edit does."""

import ast
import importlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import eegprism
from eegprism.core.code_digest import code_digest
from eegprism.training.recipe import configs_folder

# Each line of input is a command. It runs in a fresh process, in which only the libraries are
# loaded already, since importing them takes longer than the command.
SHELL = """
import json, os, sys
import matplotlib.figure, mne, pandas, pytest, pytorch_lightning.cli, scipy.signal, sklearn.svm

for line in sys.stdin:
    if os.fork() == 0:
        os.dup2(2, 1)
        from eegprism.cli import main
        from tests.studies import shorten_statistics, skip_figures

        shorten_statistics(pytest.MonkeyPatch()), skip_figures(pytest.MonkeyPatch())
        os._exit(main(json.loads(line)))
    print(os.wait()[1], flush=True)
os._exit(0)
"""
NOISE = """
def _zero_phase(sections, signal, sfreq):
    return np.random.default_rng(int(np.abs(signal).sum())).normal(0, 10, signal.shape)
"""


@pytest.fixture
def checkout(tmp_path):
    """A copy of the package, and a function that runs its command line."""
    package = tmp_path / "src/eegprism"
    shutil.copytree(Path(eegprism.__file__).parent, package)
    shutil.copytree(configs_folder(), package / "configs", dirs_exist_ok=True)
    paths = {"PYTHONPATH": str(package.parent), "EEGPRISM_CACHE": str(tmp_path / "cache")}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command, root = [sys.executable, "-c", SHELL], Path(__file__).parents[2]
    with subprocess.Popen(command, cwd=root, env=os.environ | paths, **pipes) as shell:

        def run(*arguments):
            print(json.dumps(list(map(str, arguments))), file=shell.stdin, flush=True)
            assert shell.stdout.readline() == "0\n"

        yield package, run


def append(path, text):
    path.write_text(path.read_text(encoding="utf-8") + f"\n{text}\n", encoding="utf-8")


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_an_edit_to_eegprism_redoes_only_what_it_can_change(checkout, strong, tmp_path):
    (package, run), out = checkout, tmp_path / "run"
    assert list(strong.rglob("*.edf"))

    def evaluate():
        flags = ("--folds", 2, "--jobs", 1, "--wandb", "disabled", "--out", out)
        run("evaluate", strong, "--recipe", "bandpower_svm", *flags)
        results = json.loads((out / "results.json").read_text(encoding="utf-8"))
        folds, cached = (
            {(path, path.stat().st_mtime_ns) for path in paths}
            for paths in (out.glob("folds/**/done.json"), tmp_path.glob("cache/store-*/*"))
        )
        return results["methods"]["bandpower_svm"]["balanced_accuracy"], folds, cached

    score, folds, cached = evaluate()
    assert score > 0.8
    assert folds
    assert {path.suffix for path, _ in cached} >= {".f32", ".npy"}  # the signals and the features

    for name in ("data/preprocessing", "data/store", "readers/formats/edf", "render/band_power"):
        path = package / f"{name}.py"
        reformatted = ast.unparse(ast.parse(path.read_bytes()))
        path.write_text(f'# A comment\n"""A docstring."""\n{reformatted}', encoding="utf-8")
    for name in ("datasets/deap", "formats/xdf", "formats/tables/reader"):
        append(package / f"readers/{name}.py", "LIMIT = 1")
    assert evaluate() == (score, folds, cached)

    append(package / "readers/formats/edf.py", "LIMIT = 1")
    _, folds_now, cached_now = evaluate()
    assert folds_now == folds
    assert cached_now > cached

    append(package / "data/preprocessing.py", NOISE)
    score_now, folds_now, _ = evaluate()
    assert score_now < 0.7
    assert not folds_now & folds


PLAIN = """
def helper(x, y):
    try:
        return round(x - y, ndigits=1) if x else None
    except TypeError:
        print("no number")
class Own:
    def measure(self, x):
        for band in (1, 4):
            if x: pass
        return helper(x, band)
"""
ANNOTATED = '''
"""A module's docstring."""

def helper(x, y):
    """A function's."""
    try:
        # A comment
        return (
            round(x - y, ndigits=1)
            if x
            else None
        )
    except TypeError:
        print('no number')


class Own:
    """A class's."""

    def measure(self, x):
        """A method's."""
        for band in (1, 4):
            if x:
                pass
        return helper(
            x, band
        )
'''


@pytest.fixture(params=["notebook", "module"])
def digest(request, tmp_path, monkeypatch):
    """Of the class ``Own`` in some source, which is run as a notebook's cell or imported."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def digest(source):
        names = {"__name__": "__main__"}
        if request.param == "notebook":
            exec(source, names)
        else:
            (tmp_path / "edited.py").write_text(source)
            sys.modules.pop("edited", None)
            importlib.invalidate_caches()
            names = vars(importlib.import_module("edited"))
        return code_digest([names["Own"]])

    yield digest
    sys.modules.pop("edited", None)


def test_comments_docstrings_and_formatting_in_the_users_code_do_not_count(digest):
    assert digest(PLAIN) == digest(ANNOTATED)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("x - y", "y - x"),
        ("helper(x, y)", "helper(y, x)"),
        ("ndigits=", "number="),
        ("(1, 4)", "(1, 5)"),
        ("no number", "no text"),
        ("        return helper", "            return helper"),
    ],
)
def test_any_other_edit_to_the_users_code_counts(digest, old, new):
    assert digest(PLAIN) != digest(PLAIN.replace(old, new))


def test_moving_a_statement_into_a_try_counts(digest):
    source = "class Own:\n def f(self):\n  {}\n  {}\n   b()\n  except OSError:\n   c()"
    assert digest(source.format("a()", "try:")) != digest(source.format("try:", " a()"))


def test_a_module_that_is_older_than_its_file_is_not_taken_for_the_new_one(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "stale.py").write_text(PLAIN)
    module = importlib.import_module("stale")
    (tmp_path / "stale.py").write_text(PLAIN.replace("x - y", "x + y"))
    stale = code_digest([module.Own])
    assert code_digest([importlib.reload(module).Own]) != stale
    del sys.modules["stale"]
