"""Resuming, overwriting, crashing and spreading folds over workers."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import time

import pytest

import eegprism
from eegprism.cli import main
from eegprism.core import files
from tests.studies import STRONG, recipe_file

pytestmark = pytest.mark.usefixtures("no_figures")

OUTPUTS = ("predictions.csv", "results.json")


@pytest.fixture(scope="module")
def command(strong, tmp_path_factory):
    recipe = recipe_file(tmp_path_factory.mktemp("recipe") / "brief.yaml", "rpsd_cnn")
    return ["evaluate", str(strong), "--recipe", str(recipe), "--folds", "4", "--wandb", "disabled"]


@pytest.fixture(scope="module")
def serial_run(command, tmp_path_factory):
    out = tmp_path_factory.mktemp("serial")
    assert main([*command, "--jobs", "1", "--out", str(out)]) == 0
    return out


@pytest.fixture
def serial(serial_run):
    return outputs(serial_run)


def outputs(folder):
    return [(folder / name).read_bytes() for name in OUTPUTS]


@pytest.mark.parametrize(
    "flags", [("--jobs", 2), ("--slurm", "cluster=local")], ids=["processes", "submitit"]
)
def test_parallel_results_equal_the_serial_ones(cli, command, serial_run, serial, tmp_path, flags):
    """Only as many folds are redone as it takes, since each starts a process."""
    shutil.copytree(serial_run, tmp_path, dirs_exist_ok=True)
    for fold in range(2 if "--jobs" in flags else 1):
        shutil.rmtree(tmp_path / f"folds/brief/repeat0-fold{fold}")
    cli(*command, "--out", tmp_path, *flags)
    assert outputs(tmp_path) == serial


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize(("name", "status", "jobs"), [("SIGKILL", -9, "1"), ("SIGINT", 130, "2")])
def test_a_stopped_run_resumes_and_keeps_its_finished_folds(
    cli, command, serial, tmp_path, name, status, jobs
):
    process = subprocess.Popen(
        [sys.executable, "-m", "eegprism", *command, "--out", tmp_path, "--jobs", jobs],
        # A shell's background job hands down an order to ignore Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    first = tmp_path / "folds/brief/repeat0-fold0/done.json"
    while not first.exists() and process.poll() is None:
        time.sleep(0.005)
    process.send_signal(getattr(signal, name))
    assert process.wait() == status
    written = first.stat().st_mtime_ns
    assert "Resuming" in cli(*command, "--out", tmp_path).err
    assert first.stat().st_mtime_ns == written
    assert outputs(tmp_path) == serial


def test_a_full_disk_is_explained_and_the_next_run_finishes(
    cli, command, serial, tmp_path, monkeypatch
):
    sync, room = os.fsync, iter(range(30))

    def sync_until_full(descriptor):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")
        sync(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(files.os, "fsync", sync_until_full)
        assert "no room" in cli(*command, "--out", tmp_path, "--jobs", 1, status=1).err
    cli(*command, "--out", tmp_path, "--jobs", 1)
    assert outputs(tmp_path) == serial


def test_other_settings_or_data_are_refused_and_overwrite_spares_the_users_files(cli, tmp_path):
    data, out = tmp_path / "data", tmp_path / "run"
    eegprism.simulate(data, **STRONG)
    command = ("evaluate", data, "--recipe", "majority", "--out", out, "--wandb", "disabled")
    cli(*command, "--folds", 3)
    mine = [
        out / "notes.txt",
        out / "figures/mine.svg",
        out / "folds/majority/repeat0-fold2/log.txt",
    ]
    for path in mine:
        path.parent.mkdir(exist_ok=True)
        path.write_text("mine")
    assert "protocol.folds was 3 and is 2" in cli(*command, "--folds", 2, status=2).err
    eegprism.simulate(data, **STRONG, seed=1, overwrite=True)
    assert "other data" in cli(*command, "--folds", 3, status=2).err
    cli(*command, "--folds", 2, "--overwrite")
    assert [path.read_text() for path in mine] == ["mine"] * 3
    assert list(mine[2].parent.iterdir()) == [mine[2]]


def test_a_users_own_results_are_never_replaced(cli, command, tmp_path):
    (tmp_path / "results.json").write_text("mine")
    for _ in range(2):
        assert (
            "was not written by this run"
            in cli(*command, "--out", tmp_path, "--overwrite", status=2).err
        )
    assert (tmp_path / "results.json").read_text() == "mine"
