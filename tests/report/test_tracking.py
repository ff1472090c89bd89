"""The real W&B client, offline, judged by the records that it leaves."""

import json
import struct
from pathlib import Path

import pytest
import yaml
from wandb.proto.wandb_internal_pb2 import Record

from eegprism.training.recipe import configs_folder
from tests.studies import BRIEF, recipe_file

pytestmark = pytest.mark.usefixtures("brief_statistics", "no_figures")

BLOCK = 32768


def records(path):
    """A .wandb file is a LevelDB log: after a header, chunks that never cross a block."""
    data, place, pending = path.read_bytes(), 7, b""
    while place + 7 <= len(data):
        if -place % BLOCK < 7:
            place += -place % BLOCK
        _, length, kind = struct.unpack_from("<IHB", data, place)
        pending += data[place + 7 : place + 7 + length]
        place += 7 + length
        if kind in (1, 4):  # a whole record, or its last part
            yield Record.FromString(pending)
            pending = b""


def runs(folder):
    found = {}
    for path in folder.glob("wandb/offline-run-*/*.wandb"):
        own = list(records(path))
        start = next(record.run for record in own if record.HasField("run"))
        updates = [*start.config.update, *(item for record in own for item in record.config.update)]
        logged = [item for record in own for item in record.history.item]
        found[start.display_name] = {
            "id": start.run_id,
            "files": [e.local_path for record in own for e in record.artifact.manifest.contents],
            "group": start.run_group,
            "tags": list(start.tags),
            "config": {item.key: json.loads(item.value_json) for item in updates},
            "logged": [item.key or item.nested_key[0] for item in logged],
            "artifacts": {record.artifact.type for record in own if record.HasField("artifact")},
            "exit": [record.exit.exit_code for record in own if record.HasField("exit")],
        }
    return found


def is_self_contained(folder):
    paths = [Path(path) for run in runs(folder).values() for path in run["files"]]
    return paths and all(path.is_relative_to(folder) and path.exists() for path in paths)


def test_a_moved_run_folder_is_logged_again_from_where_it_is(cli, run, strong, tmp_path):
    run("evaluate", strong, "--recipe", "majority", "--folds", 2)
    moved = (tmp_path / "run").rename(tmp_path / "moved")
    cli("report", moved, "--wandb", "offline")
    assert len(runs(moved)) == 2 + 1
    assert is_self_contained(moved)


def test_a_folds_run_has_its_own_id_its_curves_its_files_and_any_leak(
    cli, strong, tmp_path, monkeypatch
):
    monkeypatch.setenv("WANDB_RUN_ID", "of-the-cluster")
    recipe = recipe_file(tmp_path / "maps.yaml", "rpsd_cnn", BRIEF | {"refit": False})
    flags = ("--train-share", 0.7, "--protocol", "shuffled-windows", "--out", tmp_path / "run")
    cli("evaluate", strong, "--recipe", recipe, *flags)
    found = runs(tmp_path / "run")
    assert len({run["id"] for run in found.values()}) == len(found) == 1 + 1
    assert all(run["exit"] == [0] and run["tags"] == ["leaky"] for run in found.values())
    fold = found["maps/repeat0-fold0"]
    assert fold["config"]["recipe"]["model"]["init_args"]["kernel"] == 3
    assert fold["logged"].count("val_loss") == 2
    assert {"inputs", "confusion_matrix", "test_balanced_accuracy"} <= set(fold["logged"])
    assert {"model", "embeddings"} <= fold["artifacts"]


def test_a_failing_client_loses_nothing(cli, strong, tmp_path, monkeypatch):
    monkeypatch.setattr("wandb.init", lambda **_: 1 / 0)
    outcome = cli("evaluate", strong, "--recipe", "majority", "--out", tmp_path)
    assert "W&B logging failed" in outcome.err
    assert (
        json.loads((tmp_path / "results.json").read_text())["methods"]["majority"][
            "balanced_accuracy"
        ]
        == 0.5
    )


def test_the_sweep_config_drives_fit_and_its_metric_is_logged(cli, strong, tmp_path):
    sweep = yaml.safe_load((configs_folder() / "sweeps/prism.yaml").read_text())
    chosen = {name: given.get("values", [None])[-1] for name, given in sweep["parameters"].items()}
    chosen |= {"data.path": strong, "wandb": "offline", "trainer.default_root_dir": tmp_path}
    assert (sweep["program"], *sweep["command"][:2]) == ("eegprism", "${env}", "${program}")
    chosen |= {"trainer.max_epochs": 1}
    cli(*sweep["command"][2:-1], *(f"--{name}={value}" for name, value in chosen.items()))
    (run,) = runs(tmp_path / "fit-0").values()
    assert sweep["metric"]["name"] in run["logged"]
    assert run["config"]["model"]["init_args"]["ridge"] == pytest.approx(2.0)
    assert (run["exit"], run["artifacts"]) == ([0], {"model", "embeddings"})


def test_peoples_own_models_share_one_run_for_each_fold(cli, strong, tmp_path):
    flags = ("--protocol", "within-subject", "--folds", 2, "--effort", "quick")
    cli("evaluate", strong, "--recipe", "majority", *flags, "--out", tmp_path / "run")
    found = runs(tmp_path / "run")
    assert set(found) == {"majority/repeat0-fold0", "majority/repeat0-fold1", "summary"}
    assert "test_balanced_accuracy" in found["majority/repeat0-fold1"]["logged"]
