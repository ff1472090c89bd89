"""Slurm's side is mocked: its commands by scripts, and a job by its environment."""

import json
import os
import pickle
import shutil

import pandas as pd
import pytest
import submitit
from pytorch_lightning import Callback

from eegprism.options.shared import JobOptions
from eegprism.runs.job import Job
from eegprism.runs.slurm import on_slurm
from eegprism.training.requeueing import cluster_environment
from tests.studies import FEW_STEPS, recipe_file

pytestmark = [
    pytest.mark.skipif(os.name != "posix", reason="needs a shell"),
    pytest.mark.usefixtures("no_figures"),
]

SBATCH = """#!/bin/sh
if [ "$1" = --test-only ]; then
    grep -q partition=nowhere && echo "sbatch: error: invalid partition specified" >&2 && exit 1
    exit 0
fi
env > "$(dirname "$0")/environment"
echo "Submitted batch job 77"
"""
IN_A_JOB = {"SLURM_JOB_ID": "5", "SLURM_JOB_NAME": "eeg", "SLURM_PROCID": "0"}
IN_A_JOB |= {"SLURM_LOCALID": "0", "SLURM_NODEID": "0", "SLURM_NTASKS": "1"}


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    (folder := tmp_path / "bin").mkdir()
    for name, script in (("sbatch", SBATCH), ("srun", "#!/bin/sh\n"), ("scancel", "#!/bin/sh\n")):
        (folder / name).write_text(script)
        (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    return folder


@pytest.fixture
def in_a_job(monkeypatch):
    def enter(**more):
        for name, value in (IN_A_JOB | more).items():
            monkeypatch.setenv(name, value)

    return enter


@pytest.fixture
def fit(cli, strong, tmp_path):
    recipe = recipe_file(tmp_path / "r.yaml", "rpsd_cnn", FEW_STEPS | {"trainer.max_epochs": 4})
    flags = ("--config", recipe, "--data.path", strong, "--wandb", "disabled")
    root = ("--trainer.default_root_dir", tmp_path / "runs")
    return lambda *more, status=0: cli("fit", *flags, *root, *more, status=status)


@pytest.mark.parametrize("parameter", ["slurm_partition=nowhere", "partitoin=gpu", "mem_gb=much"])
def test_bad_parameters_are_refused_before_overwrite_clears_the_run(
    cli, slurm, strong, tmp_path, parameter
):
    (out := tmp_path / "run").mkdir()
    (out / "results.json").write_text("{}")
    (out / ".eegprism-files").write_text("results.json")
    flags = ("--out", out, "--overwrite", "--slurm", parameter)
    assert "Mend the --slurm" in cli("evaluate", strong, *flags, status=2).err
    assert (out / "results.json").exists()


def test_new_jobs_inherit_nothing_of_this_one_and_are_not_retried_after_a_timeout(
    slurm, in_a_job, tmp_path, monkeypatch
):
    in_a_job(SLURM_MEM_PER_CPU="100", SLURM_CONF="/site/slurm.conf", SBATCH_ACCOUNT="lab")
    monkeypatch.setattr(submitit.helpers, "as_completed", lambda *_, **__: [])
    list(on_slurm([(Job("a/b", dict), dict)], tmp_path / "slurm", JobOptions(slurm={})))
    names = {line.partition("=")[0] for line in (slurm / "environment").read_text().splitlines()}
    assert {n for n in names if n.startswith(("SLURM", "SBATCH"))} == {
        "SLURM_CONF",
        "SBATCH_ACCOUNT",
    }
    assert os.environ["SLURM_MEM_PER_CPU"] == "100"
    (submitted,) = tmp_path.glob("slurm/*_submitted.pkl")
    assert pickle.loads(submitted.read_bytes())._timeout_countdown == 0


class Preempt(Callback):
    """What Lightning does on Slurm's warning, and then the kill."""

    def on_before_backward(self, trainer, *_):
        if trainer.global_step == 7 and "SLURM_RESTART_COUNT" not in os.environ:
            for logger in trainer.loggers:
                logger.finalize("finished")
            trainer.save_checkpoint(f"{trainer.default_root_dir}/hpc_ckpt_1.ckpt")
            raise RuntimeError("killed")


def test_a_requeued_fit_goes_on_in_its_folder(fit, in_a_job, tmp_path):
    in_a_job()
    preempt = ("--trainer.callbacks", json.dumps([{"class_path": f"{__name__}.Preempt"}]))
    fit(*preempt, status=1)
    in_a_job(SLURM_RESTART_COUNT="1")
    fit(*preempt)
    (folder,) = (tmp_path / "runs").iterdir()
    before, after = (pd.read_csv(own / "metrics.csv") for own in (folder, folder / "requeue-1"))
    assert (set(before["epoch"]), set(after["epoch"])) == ({0, 1}, {2, 3})
    assert (folder / "model.ckpt").exists()


def test_fit_runs_under_sbatch_with_four_tasks_and_explains_an_srun_of_them(
    fit, in_a_job, tmp_path
):
    in_a_job(SLURM_NTASKS="4")
    fit()
    assert (tmp_path / "runs/fit-0/model.ckpt").exists()
    in_a_job(SLURM_NTASKS="4", SLURM_STEP_NUM_TASKS="4")
    assert "srun --ntasks 1" in fit(status=2).err


@pytest.mark.parametrize("given", [{}, {"SLURM_NTASKS": "4", "SLURM_NTASKS_PER_NODE": "4"}])
def test_a_batch_script_without_srun_starts_its_own_processes_for_several_devices(in_a_job, given):
    in_a_job(**given)
    assert not cluster_environment(on_one_device=False, nodes=1).creates_processes_externally


def test_no_fold_loads_a_stray_checkpoint_of_the_working_folder(
    run, in_a_job, strong, tmp_path, monkeypatch
):
    in_a_job(SLURM_NTASKS="4")
    monkeypatch.chdir(tmp_path)
    shutil.copy(__file__, "hpc_ckpt_1.ckpt")  # loading this would fail
    recipe = recipe_file(tmp_path / "r.yaml", "rpsd_cnn", FEW_STEPS)
    assert run("evaluate", strong, "--recipe", recipe, "--train-share", 0.7)["methods"]["r"][
        "count"
    ]
