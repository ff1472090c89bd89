"""The early answer, the three efforts, and the time and the disk that a run takes."""

import shutil
from types import SimpleNamespace

import pandas as pd
import pytest

import eegprism
from eegprism import InputError
from eegprism.training import effort
from eegprism.training.recipe import BASELINES, load_recipe
from tests.studies import FEW_STEPS, experiment, recipe_file, simulated

pytestmark = pytest.mark.usefixtures("brief_statistics", "blank_figures")

ONE_SPLIT = ("--train-share", 0.7, "--wandb", "disabled")


def test_the_first_answer_outlasts_ctrl_c_and_the_command_then_goes_on(
    cli, strong, tmp_path, monkeypatch
):
    def stop(*_):
        raise KeyboardInterrupt

    recipes = [recipe_file(tmp_path / f"{n}.yaml", n, FEW_STEPS) for n in ("rpsd_cnn", "prism")]
    out = tmp_path / "run"
    command = ("study", strong, "--recipes", *recipes, "--keep", 2, "--out", out, *ONE_SPLIT)
    with monkeypatch.context() as patch:
        patch.setattr("eegprism.commands.study.cross_validate", stop)
        said = cli(*command, status=130).err
    assert "Preliminary: prism scores" in said
    assert f"so far are in {out / 'report.html'}" in said
    page = (out / "report.html").read_text("utf-8")
    assert "Still running: the other recipes" in page
    assert "riemann_lr" in page and "rpsd_cnn" not in page
    assert not (out / "results.json").exists()

    assert "Resuming" in cli(*command).err
    page, times = (out / "report.html").read_text("utf-8"), pd.read_csv(out / "times.csv")
    assert "Preliminary" not in page and "Cross-validating: rpsd_cnn" in page
    jobs = {path.parent.relative_to(out / "folds").as_posix() for path in out.rglob("done.json")}
    assert set(times["job"]) == jobs and (times["seconds"] > 0).all()


def test_a_quick_and_lean_study_has_the_three_answers_and_no_files_of_the_folds(
    run, strong, tmp_path
):
    results = run("study", strong, "--effort", "quick", "--lean", "--keep", 2, "--train-share", 0.7)
    assert set(results["methods"]) == {"prism", *BASELINES}
    assert results["effort"] == "quick" and "verdict" in results and "differences" not in results
    assert set(eegprism.load_model(tmp_path / "run/model.ckpt").channels) == {"F3", "P4"}
    assert not list(tmp_path.rglob("embeddings.parquet"))
    assert {path.parts[-4] for path in tmp_path.glob("run/folds/**/model.ckpt")} == {"final"}


def test_thorough_effort_widens_a_network_and_chooses_its_epoch(run, strong, tmp_path, monkeypatch):
    monkeypatch.setattr(effort, "USUAL_WINDOWS", 1)
    monkeypatch.setattr(effort, "THOROUGH_EPOCHS", 2)
    changes = {"trainer.max_epochs": 1, "data.min_batches": 1, "model.filters": [2, 3]}
    recipe = recipe_file(tmp_path / "cnn.yaml", "rpsd_cnn", changes)
    flags = ("--recipe", recipe, "--train-share", 0.7, "--effort", "thorough")
    assert run("evaluate", strong, *flags)["methods"]["cnn"]["validation"] is not None
    model = eegprism.load_model(tmp_path / "run/folds/cnn/repeat0-fold0/model.ckpt")
    assert list(model.network.hparams["filters"]) == [8, 12]
    page = (tmp_path / "run/report.html").read_text("utf-8")
    assert "With thorough effort, cnn grew" in page and "chose the epoch" in page
    assert "weight averaging" not in page


@pytest.mark.parametrize(("windows", "batches"), [(40, 7), (1000, 20), (9000, 40)])
def test_one_persons_steps_grow_with_the_root_of_their_windows(windows, batches):
    config = effort.for_one_person(load_recipe("prism"), windows).config
    assert config["trainer"]["limit_train_batches"] == config["data"]["min_batches"] == batches


def test_only_a_recipe_that_asks_for_it_is_shortened_and_only_for_one_person(strong):
    def steps(changes):
        made = experiment(strong, "prism", {"trainer.max_epochs": 1} | changes)
        return made.recipe_for(made.splits[0]).config["trainer"]["limit_train_batches"]

    within = {"data.protocol": "within-subject"}
    assert [steps({}), steps(within), steps(within | {"effort": None})] == [40, 7, 40]
    assert steps(within | {"trainer.max_steps": 99}) == 40
    with pytest.raises(InputError, match=r"effort names data\.batches"):
        steps({"effort.steps": ["data.batches"]})


def test_a_run_that_would_not_fit_is_refused_before_it_writes(cli, strong, tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10_000))
    said = cli("evaluate", strong, "--out", tmp_path / "run", *ONE_SPLIT, status=2).err
    assert "This run needs about" in said and "--lean" in said
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(("largest", "left"), [(10**9, 1), (0, 0)])
def test_large_features_go_when_the_run_ends(tmp_path, monkeypatch, largest, left):
    monkeypatch.setenv("EEGPRISM_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr("eegprism.evaluation.disk_space._LARGEST_KEPT", largest)
    options = {"recipe": "bandpower_svm", "folds": 2, "effort": "quick", "wandb": "disabled"}
    eegprism.evaluate(simulated(subjects=4), out=tmp_path / "run", **options)
    assert len(list(tmp_path.glob("cache/*/features-*.npy"))) == left
    assert len(list(tmp_path.glob("cache/*/signals.f32"))) == 1
