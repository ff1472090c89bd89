"""Each part that a researcher may bring, through the real command line."""

import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import torch
import yaml
from numpy.testing import assert_allclose

import eegprism
from eegprism.cli import main
from tests.own_parts import PERCEPTRON, TinyNet, recipe, spec
from tests.studies import STRONG, edited_manifest, read_predictions

pytestmark = pytest.mark.usefixtures("brief_statistics", "no_figures")

ROOT = Path(__file__).parents[2]
TINY = {"module": "tests.own_parts.TinyNet", "lr": 0.03}
STEPS = [
    ["scale", spec("sklearn.preprocessing.StandardScaler")],
    ["classify", spec("sklearn.linear_model.LogisticRegression")],
]
PARTS = {
    "braindecode": recipe(
        spec(
            "eegprism.models.Wrapped",
            module="braindecode.models.ShallowFBCSPNet",
            arguments={
                "n_filters_time": 4,
                "n_filters_spat": 4,
                "filter_time_length": 9,
                "drop_prob": 0.0,
            },
            lr=0.01,
        ),
        data={"renderer": spec("eegprism.render.Raw"), "keep_features": False, "batch_size": 8},
    ),
    "backbone": recipe(
        spec("eegprism.models.Wrapped", module="torchvision.models.shufflenet_v2_x0_5"),
        data={"renderer": spec("eegprism.render.RpsdMap", side=8, scaling="standard")},
        trainer={"max_epochs": 1, "limit_train_batches": 2},
    ),
    "estimator": recipe(
        PERCEPTRON,
        classifier={
            "estimator": spec("sklearn.pipeline.Pipeline", steps=STEPS),
            "grid": {"classify__C": [0.1, 1.0]},
        },
    ),
    "optimizer": recipe(
        PERCEPTRON,
        optimizer=spec("torch.optim.SGD", lr=0.5),
        lr_scheduler=spec("torch.optim.lr_scheduler.StepLR", step_size=1, gamma=0.5),
    ),
    "batch_loss": recipe(spec("tests.own_parts.GroupedLoss", **TINY)),
    "own_steps": recipe(spec("tests.own_parts.OwnSteps", lr=0.03)),
}


def written(folder, name, content):
    (path := folder / f"{name}.yaml").write_text(yaml.safe_dump(content))
    return path


def fit(cli, config, data, *flags, status=0):
    root = config.parent / "runs"
    where = ("--data.path", data, "--trainer.default_root_dir", root, "--wandb", "disabled")
    outcome = cli("fit", "--config", config, *where, *flags, status=status)
    return outcome.err if status else sorted(root.glob("fit-*"))[-1]


@pytest.fixture(scope="module")
def study(strong, tmp_path_factory):
    folder = tmp_path_factory.mktemp("parts")
    recipes = [str(written(folder, name, content)) for name, content in PARTS.items()]
    flags = ["--train-share", "0.75", "--keep", "2", "--jobs", "1", "--wandb", "disabled"]
    assert (
        main(["study", str(strong), "--recipes", *recipes, *flags, "--out", str(folder / "run")])
        == 0
    )
    return folder / "run"


def test_each_part_learns_in_a_study_and_is_named_in_its_methods_paragraph(study):
    methods = json.loads((study / "results.json").read_text())["methods"]
    for name in set(PARTS) - {"backbone"}:
        assert methods[name]["balanced_accuracy"] > 0.75, name
    page = (study / "report.html").read_text(encoding="utf-8")
    assert "braindecode.models.ShallowFBCSPNet" in page
    assert "sklearn.pipeline.Pipeline" in page


APPLY = """
import sys
from eegprism.cli import main
data, recording, *folds = sys.argv[1:]
for fold in folds:
    assert main(["apply", f"{fold}/model.ckpt", recording, "--out", f"{fold}/applied.csv"]) == 0
    assert main(["export", f"{fold}/model.ckpt", data, "--out", f"{fold}/exported.parquet"]) == 0
"""


def test_a_new_process_applies_and_exports_each_checkpoint_as_it_was_scored(study, strong):
    table = read_predictions(study / "predictions.csv")
    person = table["subject"][0]
    folds = {name: study / "folds" / name / "repeat0-fold0" for name in PARTS}
    arguments = [strong, strong / f"{person}_1_1.edf", *folds.values()]
    subprocess.run([sys.executable, "-c", APPLY, *arguments], check=True, cwd=ROOT)
    for name, fold in folds.items():
        scored = table.query("method == @name and subject == @person and trial == '1'")
        applied = pd.read_csv(fold / "applied.csv")
        assert_allclose(applied["p_positive"], scored["p_positive"], atol=1e-4, err_msg=name)
        kept, exported = (
            pd.read_parquet(fold / f"{n}.parquet") for n in ("embeddings", "exported")
        )
        pd.testing.assert_frame_equal(kept, exported, atol=1e-4)


@pytest.mark.parametrize("name", PARTS)
def test_each_part_trains_under_fit_and_is_guarded(cli, strong, tmp_path, name):
    folder = fit(cli, written(tmp_path, name, PARTS[name]), strong, "--trainer.max_epochs", 1)
    assert len(eegprism.load_model(folder / "model.ckpt").predict(strong / "s01_1_1.edf")) == 3
    again = ("--config", folder / "config.yaml", "--ckpt_path", folder / "model.ckpt")
    assert "would test" in cli("test", *again, "--data.fold", 1, status=2).err


@pytest.mark.parametrize("name", ["estimator", "batch_loss"])
def test_an_own_network_finds_a_planted_channel(run, strong, tmp_path, name):
    config = written(tmp_path, name, PARTS[name])
    results = run("select", strong, "--recipe", config, "--train-share", 0.75)
    assert results["channels"]["ranking"][0] in ("F3", "P4")


def test_an_own_training_step_logs_its_loss_and_an_own_validation_step_is_scored(study):
    history = json.loads((study / "folds/own_steps/repeat0-fold0/done.json").read_text())["history"]
    assert all(10 < epoch["train_loss"] < 11 for epoch in history)
    assert [epoch["val_epoch"] for epoch in history] == [0, 1, 2, 3]
    assert history[-1]["val_balanced_accuracy"] > 0.7


def test_a_subclass_that_overrides_loss_still_trains_by_it(run, strong, tmp_path):
    wrong = recipe(spec("tests.own_parts.OldStyleLoss", lr=0.03), refit=True)
    results = run("evaluate", strong, "--recipe", written(tmp_path, "r", wrong), "--folds", 2)
    assert results["methods"]["r"]["balanced_accuracy"] < 0.2


@pytest.mark.parametrize("command", ["fit", "evaluate"])
def test_the_optimizer_and_its_schedule_are_the_recipes(cli, run, strong, tmp_path, command):
    note = spec("tests.own_parts.NoteOptimizer", path=str(tmp_path / "seen"))
    content = PARTS["optimizer"] | {"trainer": {"max_epochs": 3, "callbacks": [note]}}
    config = written(tmp_path, "r", content)
    if command == "fit":
        fit(cli, config, strong)
    else:
        run("evaluate", strong, "--recipe", config, "--train-share", 0.75)
    assert (tmp_path / "seen").read_text().split("\n")[:-1] == ["SGD 0.5", "SGD 0.25", "SGD 0.125"]


def test_each_fold_uses_the_recipes_logger_and_keeps_the_epoch_that_its_monitor_picks(
    run, strong, tmp_path
):
    trainer = {
        "logger": spec("pytorch_lightning.loggers.CSVLogger", save_dir=str(tmp_path), name="mine"),
        "callbacks": [spec("pytorch_lightning.callbacks.ModelCheckpoint", monitor="val_epoch")],
    }
    config = written(tmp_path, "r", recipe(PARTS["own_steps"]["model"], trainer=trainer))
    run("evaluate", strong, "--recipe", config, "--folds", 2)
    for fold in ("repeat0-fold0", "repeat0-fold1"):
        logs = tmp_path / "mine/r" / fold / "version_0"
        assert pd.read_csv(logs / "metrics.csv")["train_loss"].count() == 4
        first, kept = (
            torch.load(path, weights_only=True)["state_dict"]
            for path in (
                *logs.glob("checkpoints/epoch=0*"),
                tmp_path / "run/folds/r" / fold / "model.ckpt",
            )
        )
        torch.testing.assert_close(first, kept)


STOPPING = {"callbacks": [spec("pytorch_lightning.callbacks.EarlyStopping", monitor="val_loss")]}
NO_NETWORK = {"model": spec("eegprism.models.Flatten"), "classifier": {"name": "svm"}}
MONITOR = {"callbacks": [spec("pytorch_lightning.callbacks.LearningRateMonitor")]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (recipe(PERCEPTRON, trainer=STOPPING, refit=True), "Set refit to false"),
        (recipe(PERCEPTRON, trainer=STOPPING, data={"validation_share": 0}), "there is none"),
        (recipe(**NO_NETWORK, trainer=STOPPING), "trainer.callbacks has no use"),
        (recipe(PERCEPTRON, trainer=MONITOR), "no logger"),
    ],
)
def test_a_callback_that_cannot_work_is_refused(cli, strong, tmp_path, content, message):
    flags = ("--recipe", written(tmp_path, "r", content), "--folds", 2, "--out", tmp_path / "run")
    assert message in cli("evaluate", strong, *flags, "--wandb", "disabled", status=2).err


def test_pretraining_without_labels_then_fine_tuning_on_other_classes(cli, run, strong, tmp_path):
    eegprism.simulate(tmp_path / "pool", **STRONG, seed=5)
    pool = edited_manifest(tmp_path / "pool", tmp_path, lambda table: table.drop(columns="label"))
    keeper = spec("pytorch_lightning.callbacks.ModelCheckpoint", monitor="val_reconstruction")
    pretraining = recipe(
        spec("tests.own_parts.Reconstructing", lr=0.03),
        data={"unlabelled": True, "fold": None},
        trainer={"callbacks": [keeper]},
    )
    folder = fit(cli, written(tmp_path, "pre", pretraining), pool)
    errors = pd.read_csv(folder / "metrics.csv")["val_reconstruction"].dropna()
    assert errors.iloc[-1] < errors.iloc[0]
    start = folder / "model.ckpt"
    assert (
        "only pretrained"
        in cli("apply", start, strong / "s01_1_1.edf", "--out", tmp_path / "p.csv", status=2).err
    )
    cli("export", start, pool, "--out", tmp_path / "e.parquet")
    assert set(pd.read_parquet(tmp_path / "e.parquet")["role"]) == {"train", "validation"}

    eegprism.simulate(tmp_path / "three", **STRONG | {"classes": 3, "trials": 9})
    still = written(
        tmp_path, "r", recipe(spec("tests.own_parts.Perceptron", lr=0.0, start_from=str(start)))
    )
    run("evaluate", tmp_path / "three", "--recipe", still, "--train-share", 0.75)
    before = eegprism.load_model(start)
    for path in (tmp_path / "run/folds/r/repeat0-fold0", fit(cli, still, tmp_path / "three")):
        after = eegprism.load_model(path / "model.ckpt")
        assert after.network.head.out_features == len(after.classes) == 3
        assert torch.equal(after.network.body.weight, before.network.body.weight)
        assert torch.equal(after.renderer.statistics, before.renderer.statistics)
    seen = cli("evaluate", tmp_path / "pool", "--recipe", still, "--out", tmp_path / "b", status=2)
    assert "these folds would test" in seen.err


def test_unlabelled_trials_train_but_never_those_of_a_test_person(cli, run, strong, tmp_path):
    def hide(table):
        return table.assign(label=table["label"].mask(table["trial"].isin(["1", "2"])))

    manifest, probe = edited_manifest(strong, tmp_path, hide), {"name": "logistic"}
    model = spec("tests.own_parts.Reconstructing", lr=0.03)
    content = recipe(model, data={"unlabelled": True}, classifier=probe)
    flags = ("--folds", 2, "--keep", 2)
    results = run("study", manifest, "--recipes", written(tmp_path, "r", content), *flags)
    assert results["methods"]["r"]["count"] == results["methods"]["majority"]["count"] == 8 * 6 * 3
    splits = pd.read_csv(tmp_path / "run/splits.csv")
    own, baseline = (
        splits[splits["method"] == name].drop(columns="method") for name in ("r", "majority")
    )
    assert (own.groupby(["fold", "subject"])["role"].nunique() == 1).all()
    assert set(own.query("trial <= 2")["role"]) == {"train"}
    assert own.query("trial > 2").to_numpy().tolist() == baseline.to_numpy().tolist()
    labels_only = written(tmp_path, "s", recipe(PERCEPTRON, data={"unlabelled": True}))
    assert "Override batch_loss" in fit(cli, labels_only, manifest, status=2)


def test_a_dict_with_classes_and_objects_gives_what_its_yaml_does(study, strong, tmp_path):
    from sklearn.linear_model import LogisticRegression
    from sklearn.pipeline import Pipeline
    from sklearn.preprocessing import StandardScaler

    pipeline = Pipeline([("scale", StandardScaler()), ("classify", LogisticRegression())])
    given = PARTS["estimator"] | {
        "name": "estimator",
        "data": {"renderer": eegprism.render.BandPower()},
        "classifier": {"estimator": pipeline, "grid": {"classify__C": [0.1, 1.0]}},
    }
    results = eegprism.evaluate(
        strong, recipe=given, train_share=0.75, out=tmp_path, wandb="disabled"
    )
    assert type(results) is dict
    ours, theirs = (read_predictions(folder / "predictions.csv") for folder in (tmp_path, study))
    assert_allclose(
        ours["p_positive"], theirs.query("method == 'estimator'")["p_positive"], atol=1e-4
    )
    by_class = recipe({"class_path": eegprism.models.Wrapped, "init_args": {"module": TinyNet}})
    results = eegprism.evaluate(
        strong, recipe=by_class, folds=2, out=tmp_path / "b", wandb="disabled"
    )
    assert list(results["methods"]) == ["custom"]


def wrapped(**arguments):
    return spec("eegprism.models.Wrapped", module="tests.own_parts.TinyNet", **arguments)


@pytest.mark.parametrize("command", ["fit", "evaluate"])
@pytest.mark.parametrize(
    ("content", "nearest"),
    [
        (recipe(PERCEPTRON, refitt=True), "refit"),
        (recipe(PERCEPTRON, data={"batchsize": 3}), "batch_size"),
        (recipe(PERCEPTRON, data={"preprocessing": {"noch": 50}}), "notch"),
        (
            recipe(PERCEPTRON, data={"renderer": spec("eegprism.render.BandPower", band=[])}),
            "bands",
        ),
        (recipe(PERCEPTRON, trainer={"max_epoch": 3}), "max_epochs"),
        (recipe(PERCEPTRON, classifier={"component": 3}), "components"),
        (recipe(PERCEPTRON, optimizer=spec("torch.optim.SGD", momentun=0.9)), "momentum"),
        (recipe(spec("eegprism.models.EEGNet", weight_decai=0.1)), "weight_decay"),
        (recipe(spec("eegprism.models.EEGnet")), "EEGNet"),
        (recipe(wrapped(arguments={"widht": 3})), "width"),
        (recipe(wrapped(freeze=["bodi"])), "body"),
        (
            recipe(PERCEPTRON, classifier={"estimator": spec("sklearn.svm.SVC", kernal="rbf")}),
            "kernel",
        ),
        (
            recipe(
                PERCEPTRON, classifier={"estimator": spec("sklearn.svm.SVC"), "grid": {"gama": [1]}}
            ),
            "gamma",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_misspelt_key_gets_one_line_with_the_nearest_name(
    cli, strong, tmp_path, command, content, nearest
):
    config = written(tmp_path, "r", content)
    if command == "fit":
        message = fit(cli, config, strong, status=2)
    else:
        message = cli("evaluate", strong, "--recipe", config, "--out", tmp_path, status=2).err
    assert f"Did you mean {nearest!r}?" in message
    assert len(message.splitlines()) == 1


def test_flags_reach_a_wrapped_modules_arguments_and_an_estimators(cli, strong, tmp_path):
    content = recipe(
        wrapped(), classifier={"estimator": spec("sklearn.svm.SVC")}, trainer={"max_epochs": 1}
    )
    flags = ("--model.arguments.width", 7, "--classifier.grid.C", "[0.5]")
    model = eegprism.load_model(
        fit(cli, written(tmp_path, "r", content), strong, *flags) / "model.ckpt"
    )
    assert model.embed(strong / "s01_1_1.edf").shape == (3, 7)
    assert model.classifier.parameters == {"C": 0.5}


def test_a_misspelt_flag_or_a_wrong_type_gets_one_line(cli, strong, tmp_path):
    config = written(tmp_path, "r", recipe(PERCEPTRON))
    assert "Did you mean 'width'?" in fit(cli, config, strong, "--model.widht", 3, status=2)
    message = fit(cli, config, strong, "--data.window", "long", status=2)
    assert "data.window" in message
    assert len(message.splitlines()) == 1
    assert "Union" not in message


def test_resuming_refuses_a_flag_that_it_would_ignore(cli, strong, tmp_path):
    config = written(tmp_path, "r", PARTS["optimizer"])
    (saved,) = fit(cli, config, strong, "--trainer.max_epochs", 1).glob("checkpoints/*")
    for flag in ("--model.lr", "--model.init_args.lr", "--optimizer.lr"):
        refusal = fit(cli, config, strong, "--ckpt_path", saved, flag, 0.25, status=2)
        assert "0.25 would be ignored" in refusal
    other = written(tmp_path, "r", recipe(spec("tests.own_parts.Perceptron", lr=0.25)))
    where = ("--data.path", strong, "--trainer.default_root_dir", tmp_path, "--wandb", "disabled")
    assert "model.lr is 0.03, not 0.25" in cli("fit", "-c", other, "--ckpt_path", saved, *where).err
    recorded = yaml.safe_load((tmp_path / "fit-0/config.yaml").read_text())
    assert (recorded["model"]["init_args"]["lr"], recorded["optimizer"]["class_path"]) == (
        0.03,
        "torch.optim.SGD",
    )
