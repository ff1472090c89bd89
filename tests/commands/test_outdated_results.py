"""Nothing that was computed is reused once its recipe, its code or eegprism has changed."""

import importlib
import json
import shutil
import sys
from pathlib import Path

import pytest
import yaml

import eegprism
from eegprism.core.code_digest import code_digest
from tests.own_parts import PERCEPTRON, recipe, spec
from tests.studies import FEW_STEPS, recipe_file

pytestmark = pytest.mark.usefixtures("brief_statistics", "no_figures")

RENDERER = """
from eegprism.render import BandPower

class Own(BandPower):
    def measure(self, windows):
        from own_helpers.gain import GAIN

        return GAIN * super().measure(windows)
"""
OWN = recipe(
    spec("eegprism.models.Flatten"),
    data={"renderer": spec("own_renderer.Own")},
    classifier={"name": "logistic", "grid": {"c": [0.1, 1.0]}},
)


@pytest.fixture
def edit_helper(tmp_path, monkeypatch):
    """Writes a user's renderer. Each call edits its helper, and forgets both as a restart would."""
    (tmp_path / "own_renderer.py").write_text(RENDERER)
    (tmp_path / "own_helpers").mkdir()
    (tmp_path / "own_helpers/__init__.py").touch()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def edit(source):
        (tmp_path / "own_helpers/gain.py").write_text(source)
        for name in ("own_renderer", "own_helpers", "own_helpers.gain"):
            sys.modules.pop(name, None)
        importlib.invalidate_caches()

    yield edit
    edit("")


def finished(run):
    return {
        str(path.parent.relative_to(run / "folds")): path.stat().st_mtime_ns
        for path in run.glob("folds/**/done.json")
    }


def accuracy(strong, out, **options):
    results = eegprism.evaluate(strong, recipe=OWN, folds=2, out=out, wandb="disabled", **options)
    return results["methods"]["custom"]["balanced_accuracy"]


def test_an_edit_to_a_helper_redoes_the_features_and_the_folds(strong, tmp_path, edit_helper):
    edit_helper("GAIN = 1")
    out = tmp_path / "run"
    assert accuracy(strong, out) > 0.8
    before = finished(out)
    assert accuracy(strong, out) > 0.8
    assert finished(out) == before
    edit_helper("GAIN = 0")
    assert accuracy(strong, out) == 0.5
    earlier = json.loads((out / "superseded/1/results.json").read_text())
    assert earlier["methods"]["custom"]["balanced_accuracy"] > 0.8


def test_overwrite_measures_again_what_an_own_renderer_reads_from_a_file(
    strong, tmp_path, edit_helper
):
    for gain, lowest, highest in ((1, 0.8, 1), (0, 0.5, 0.5)):
        (tmp_path / "gain").write_text(str(gain))
        edit_helper(f"GAIN = int(open({str(tmp_path / 'gain')!r}).read())")
        assert lowest <= accuracy(strong, tmp_path / "run", overwrite=True) <= highest


def test_changing_or_adding_a_recipe_redoes_that_recipe_alone(cli, strong, tmp_path):
    def study(status=0, **recipes):
        for name, epochs in recipes.items():
            content = recipe(PERCEPTRON, trainer={"max_epochs": epochs})
            (tmp_path / f"{name}.yaml").write_text(yaml.safe_dump(content))
        paths = [tmp_path / f"{name}.yaml" for name in recipes]
        flags = (
            "--train-share",
            0.75,
            "--keep",
            2,
            "--wandb",
            "disabled",
            "--out",
            tmp_path / "run",
        )
        return cli("study", strong, "--recipes", *paths, *flags, status=status).err

    study(a=1, b=1)
    before = finished(tmp_path / "run")
    study(a=1, b=2, c=1)
    redone = {name for name, time in finished(tmp_path / "run").items() if before.get(name) != time}
    assert {"b/repeat0-fold0", "c/repeat0-fold0"} <= redone
    assert {name.split("/")[0] for name in redone if "inner" not in name} <= {"b", "c", "final"}
    assert not {name for name in redone & set(before) if "inner" in name and name[0] != "b"}
    assert "it has the recipe b" in study(status=2, a=1)


def test_another_version_redoes_everything(strong, tmp_path, monkeypatch):
    def kept_features():
        return set(Path(eegprism.core.cache.cache_root()).glob("*/features-*.npy"))

    settings = {"recipe": "majority", "folds": 2, "out": tmp_path, "wandb": "disabled"}
    eegprism.evaluate(strong, **settings)
    folds, features = finished(tmp_path), kept_features()
    monkeypatch.setattr(eegprism, "__version__", "99.0")
    eegprism.evaluate(strong, **settings)
    assert not set(finished(tmp_path).items()) & set(folds.items())
    assert kept_features() > features


def test_a_run_of_format_1_goes_on_and_its_results_are_kept(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("eegprism.training.experiment.inner_folds", lambda *_: [])  # dozens of fits
    stored = Path(__file__).parents[2] / "checkpoints/run"
    run = shutil.copytree(stored, tmp_path / "run")
    channels = ("--channels", "F3", "F4", "P3", "P4", "--planted", "F3")
    sizes = ("--subjects", 6, "--trials", 4, "--seconds", 8, "--effect", 1)
    cli("simulate", tmp_path / "data", *sizes, *channels)
    config = yaml.safe_load((run / "config.yaml").read_text())
    # The simulator's last bits, and so the digest, may differ between machines.
    source = eegprism.EEGDataModule(eegprism.render.Raw(), tmp_path / "data")
    config["data"]["digest"] = source.windows.store.digest
    (run / "config.yaml").write_text(yaml.safe_dump(config))
    cli(
        "study",
        tmp_path / "data",
        "--recipes",
        recipe_file(tmp_path / "prism.yaml", "prism", FEW_STEPS),
        "--folds",
        2,
        "--wandb",
        "disabled",
        "--out",
        run,
    )
    for name in ("results.json", "model.ckpt", "folds/prism/repeat0-fold0/model.ckpt"):
        assert (run / "superseded/1" / name).read_bytes() == (stored / name).read_bytes()


CELL = """
BANDS = {bands}
def helper(x):
    return {body}
class Own:
    def measure(self, x):
        return [helper(x) for band in BANDS]
"""


def test_a_notebooks_class_is_known_by_the_code_and_the_values_that_it_reaches():
    def digest(bands="[1, 4]", body="x + 1", other=""):
        namespace = {"__name__": "__main__"}
        exec(other + CELL.format(bands=bands, body=body), namespace)
        return code_digest([namespace["Own"]])

    assert digest() == digest(other="unrelated = 3\n\n")
    assert len({digest(), digest(bands="[1, 8]"), digest(body="x + 2"), digest(body="x - 1")}) == 4


@pytest.mark.parametrize(
    "source",
    [
        "S = types.SimpleNamespace(gain={})\nclass Own:\n def gain(self): return S.gain",
        "GAINS = [{}]\nclass Own:\n def gain(self): return GAINS[0]",
        "class Own:\n @classmethod\n def gain(cls): return {}",
        "class Own:\n @functools.cached_property\n def gain(self): return {}",
    ],
)
def test_the_digest_follows_a_value_wherever_loaded_code_keeps_it(source):
    def digest(value):
        names = {"__name__": "__main__"}
        exec("import functools, types\n" + source.format(value), names)
        return code_digest([names["Own"]])

    assert digest(1) == digest(1) != digest(2)
