"""From ``fit`` to embeddings, boosting and channel choice, through the files in between."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import torch

import eegprism
from eegprism.classifiers.table import Embeddings
from eegprism.cli import main
from tests.studies import STRONG, edited_manifest

pytestmark = pytest.mark.usefixtures("blank_figures")

WINDOW = ["subject", "session", "trial", "start"]


def fit(data, root, *flags, recipe="spectrogram_lstm"):
    arguments = ["--config", recipe, "--data.path", data, "--trainer.default_root_dir", root]
    assert main(["fit", *map(str, (*arguments, "--wandb", "disabled", *flags))]) == 0
    return sorted(root.glob("fit-*"))[-1]


@pytest.fixture(scope="module")
def fitted(strong, tmp_path_factory):
    return fit(strong, tmp_path_factory.mktemp("runs"))


def test_the_hook_exports_from_the_best_checkpoint_and_export_repeats_it(
    cli, fitted, strong, tmp_path
):
    (best,) = fitted.glob("checkpoints/*.ckpt")
    losses = pd.read_csv(fitted / "metrics.csv").dropna(subset="val_loss")
    assert (
        torch.load(best, weights_only=True)["epoch"] == losses["epoch"][losses["val_loss"].idxmin()]
    )
    cli("export", best, strong, "--out", tmp_path / "e.parquet")
    hooked, exported = (
        pd.read_parquet(path) for path in (fitted / "embeddings.parquet", tmp_path / "e.parquet")
    )
    pd.testing.assert_frame_equal(hooked, exported, atol=1e-5)
    assert len(hooked.drop_duplicates([*WINDOW, "channel"])) == len(hooked) == 192 * 8
    assert hooked.groupby("role")["subject"].nunique().to_dict() == {
        "test": 2,
        "train": 5,
        "validation": 1,
    }


def test_validate_test_and_predict_use_the_checkpoint(cli, fitted):
    flags = [
        "--config",
        fitted / "config.yaml",
        "--ckpt_path",
        next(fitted.glob("checkpoints/*.ckpt")),
    ]
    for command in ("validate", "test", "predict"):
        cli(command, *flags)
    tested = pd.read_csv(fitted.parent / "test-0/metrics.csv").iloc[-1]
    predictions = pd.read_csv(fitted.parent / "predict-0/predictions.csv")
    assert tested["test_balanced_accuracy"] == pytest.approx(
        (predictions["label"] == predictions["predicted"]).mean()
    )
    assert tested["test_balanced_accuracy"] > 0.8


def test_a_checkpoint_is_not_tested_on_a_fold_that_it_trained_on(cli, fitted):
    flags = ["--config", fitted / "config.yaml", "--ckpt_path", fitted / "model.ckpt"]
    assert "would test" in cli("test", *flags, "--data.fold", 1, status=2).err


def test_training_resumes_from_a_checkpoint_into_a_new_folder(fitted, strong, tmp_path):
    first = fit(strong, tmp_path, "--trainer.max_epochs", 1, recipe="prism")
    second = fit(
        strong,
        tmp_path,
        "--trainer.max_epochs",
        2,
        "--ckpt_path",
        *first.glob("checkpoints/*"),
        recipe="prism",
    )
    assert set(pd.read_csv(second / "metrics.csv")["epoch"]) == {1}
    assert (first / "model.ckpt").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "--data.path"),
        (["--data.path", "nowhere"], "nowhere"),
        (["--model.width", "3"], "width"),
        (["--data.folds", "1"], "2 or more"),
    ],
)
def test_a_mistake_in_fit_gives_status_2(cli, flags, message, tmp_path):
    assert (
        message
        in cli(
            "fit", "--config", "prism", "--trainer.default_root_dir", tmp_path, *flags, status=2
        ).err
    )
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("classifier", ["adaboost", "xgboost"])
def test_boosting_scores_the_test_rows_only(run, fitted, classifier):
    scores = run("boost", fitted / "embeddings.parquet", "--classifier", classifier)["methods"][
        classifier
    ]
    assert scores["count"] == 48
    assert scores["balanced_accuracy"] > 0.8


def test_channels_are_chosen_from_a_parquet_file(run, fitted):
    assert run("select", fitted / "embeddings.parquet")["channels"]["ranking"][0] in ("F3", "P4")


def test_roles_follow_the_signal_not_the_name(fitted, strong, tmp_path):
    renamed = edited_manifest(
        strong, tmp_path, lambda table: table.assign(subject="x" + table["subject"])
    )
    eegprism.export(fitted / "model.ckpt", renamed, out=tmp_path / "e.parquet")
    before, after = (
        Embeddings.read(p).ids["role"]
        for p in (fitted / "embeddings.parquet", tmp_path / "e.parquet")
    )
    assert before.equals(after)


def test_export_labels_as_in_training_unless_it_is_given_none(run, strong, tmp_path):
    manifest = edited_manifest(strong, tmp_path, lambda table: table.assign(mood=["a", "b"] * 32))
    run("evaluate", manifest, "--recipe", "bandpower_svm", "--label", "mood", "--folds", 2)
    model = tmp_path / "run/folds/bandpower_svm/repeat0-fold0/model.ckpt"
    for given, labels in (({}, "ab"), ({"label": None}, pd.read_csv(manifest)["label"])):
        out = eegprism.export(model, manifest, out=tmp_path / "e.parquet", overwrite=True, **given)
        assert set(pd.read_parquet(out)["label"]) == set(labels)


def test_embeddings_of_new_data_are_never_split(cli, fitted, tmp_path):
    eegprism.export(
        fitted / "model.ckpt",
        eegprism.Simulation(**STRONG, seed=9).source(),
        out=tmp_path / "e.parquet",
    )
    assert set(pd.read_parquet(tmp_path / "e.parquet")["role"]) == {"new"}
    assert (
        "never split"
        in cli("boost", tmp_path / "e.parquet", "--out", tmp_path / "run", status=2).err
    )


def test_training_rows_passed_off_as_test_rows_are_caught(cli, fitted, tmp_path):
    table = pq.read_table(fitted / "embeddings.parquet")
    frame = table.to_pandas()
    frame.loc[frame["subject"] == frame.query("role == 'train'")["subject"].iloc[0], "role"] = (
        "test"
    )
    forged = pa.Table.from_pandas(frame).replace_schema_metadata(table.schema.metadata)
    pq.write_table(forged, tmp_path / "e.parquet")
    assert "leak" in cli("boost", tmp_path / "e.parquet", "--out", tmp_path / "run", status=2).err


def test_only_networks_of_the_same_fold_are_fused(cli, run, fitted, strong, tmp_path):
    same, other = (fit(strong, tmp_path, "--data.fold", fold, recipe="prism") for fold in (0, 1))
    tables = [folder / "embeddings.parquet" for folder in (fitted, same, other)]
    assert (
        run("boost", *tables[:2], "--classifier", "svm")["methods"]["svm"]["balanced_accuracy"]
        > 0.8
    )
    assert "same fold" in cli("boost", tables[0], tables[2], "--out", tmp_path / "b", status=2).err


CHECK_SCALING = """
import torch
from pytorch_lightning import Callback

class SaveScaling(Callback):
    def on_train_end(self, trainer, network):
        fitted = [trainer.datamodule.renderer.statistics, *network.parameters()]
        torch.save(fitted, f"rank{trainer.global_rank}.pt")
"""
# In one script, which Lightning starts again for the second process: importing takes the longest.
FIT_THEN_TEST = """
import sys, torch
from eegprism.cli import main

assert main(["fit", *sys.argv[1:], "--trainer.callbacks=check.SaveScaling"]) == 0
torch.distributed.barrier()
assert main(["test", *sys.argv[1:], "--ckpt_path=runs/fit-0/model.ckpt"]) == 0
"""


def test_two_processes_share_their_scaling_and_count_each_window_once(cli, tmp_path):
    eegprism.simulate(tmp_path / "data", **STRONG | {"subjects": 5, "trials": 5})
    (tmp_path / "check.py").write_text(CHECK_SCALING)
    data = ["--config=autoencoder_svm", f"--data.path={tmp_path / 'data'}", "--wandb=disabled"]
    data += ["--trainer.max_epochs=2", "--trainer.limit_train_batches=30"]
    two = ["--trainer.devices=2", "--trainer.accelerator=cpu", "--trainer.strategy=ddp"]
    (tmp_path / "script.py").write_text(FIT_THEN_TEST)
    subprocess.run(
        [sys.executable, "script.py", *data, *two], check=True, cwd=tmp_path, timeout=240
    )
    first, second = (torch.load(tmp_path / f"rank{rank}.pt", weights_only=True) for rank in (0, 1))
    torch.testing.assert_close(first, second, atol=0, rtol=0)
    table = pd.read_parquet(tmp_path / "runs/fit-0/embeddings.parquet")
    assert len(table.drop_duplicates(WINDOW)) == len(table) == 75

    flags = [*data, "--ckpt_path", tmp_path / "runs/fit-0/model.ckpt"]
    cli("test", *flags, "--trainer.default_root_dir", tmp_path / "runs")
    shared, alone = (pd.read_csv(tmp_path / f"runs/test-{n}/metrics.csv").iloc[-1] for n in (0, 1))
    assert shared["test_windows"] == 15
    np.testing.assert_allclose(shared, alone, rtol=1e-5)
