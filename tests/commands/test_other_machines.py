"""Hardware and systems that are not at hand, each mocked where it differs."""

import io
import os
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import torch
from pytorch_lightning.accelerators import CPUAccelerator

import eegprism
from eegprism.classifiers import trees
from eegprism.cli import main
from eegprism.models.layers.cpu_kernels import fastest_layout
from eegprism.runs import devices, job
from tests.studies import FEW_STEPS, edited_manifest, experiment, recipe_file

pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.fixture
def recipe(tmp_path):
    return recipe_file(tmp_path / "r.yaml", "rpsd_cnn", FEW_STEPS)


@pytest.fixture
def fit_flags(recipe, strong, tmp_path):
    flags = ["fit", "--config", recipe, "--data.path", strong, "--wandb", "disabled"]
    return [*map(str, flags), f"--trainer.default_root_dir={tmp_path}"]


@pytest.fixture
def unusable_gpu(monkeypatch):
    """Under an old driver it is counted, and whatever then starts CUDA fails."""

    def is_counted():
        return os.environ["CUDA_VISIBLE_DEVICES"] != ""

    def start(*_):
        raise RuntimeError("The NVIDIA driver on your system is too old")

    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "0")
    monkeypatch.setattr(torch.cuda, "is_available", is_counted)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: int(is_counted()))
    monkeypatch.setattr(torch.cuda, "_lazy_init", start)
    monkeypatch.setattr(torch.cuda, "get_rng_state_all", start)
    devices.choose_device.cache_clear()
    yield
    devices.choose_device.cache_clear()


def test_a_gpu_that_cannot_be_used_leaves_the_work_to_the_cpu(
    cli, unusable_gpu, recipe, fit_flags, strong, tmp_path
):
    once = ("--recipe", recipe, "--train-share", 0.7, "--wandb", "disabled")
    said = cli("evaluate", strong, *once, "--out", tmp_path / "run").err
    assert said.count("PyTorch cannot use this machine's GPU") == 1
    assert "Device: cpu" in said
    for flags, notices in (([], 1), (["--device", "cpu"], 0)):
        devices.choose_device.cache_clear()
        os.environ["CUDA_VISIBLE_DEVICES"] = "0"
        assert cli(*fit_flags, *flags).err.count("so the CPU is used") == notices
    assert "cannot be used" in cli("evaluate", strong, "--device", "gpu", status=2).err


def test_a_job_on_cuda_asks_for_deterministic_kernels(tmp_path, monkeypatch):
    monkeypatch.setattr(job, "choose_device", torch.device)
    monkeypatch.setattr("os.environ", environment := {})
    monkeypatch.setattr(torch.backends.cudnn, "benchmark", True)
    seen = []

    def work():
        seen.append((torch.are_deterministic_algorithms_enabled(), torch.backends.cudnn.benchmark))
        return {}

    for device in ("cuda", "cpu"):
        assert job.execute(job.Job("a", work, device=device), tmp_path, 1) is None
    assert seen == [(True, False), (False, True)]
    assert environment["CUBLAS_WORKSPACE_CONFIG"] == ":4096:8"


@pytest.mark.parametrize("flags", [[], ["--trainer.accelerator=cpu"]])
def test_fit_takes_one_of_several_devices(fit_flags, monkeypatch, flags):
    monkeypatch.setattr(CPUAccelerator, "auto_device_count", staticmethod(lambda: 4))
    counts = []
    monkeypatch.setattr(
        "eegprism.commands.fit._fit", lambda c: counts.append(c.trainer.num_devices)
    )
    assert main([*fit_flags, *flags]) == 0
    assert counts == [1]


def test_each_of_several_devices_gets_the_least_number_of_steps(strong):
    made = experiment(strong, "rpsd_cnn")
    data = made.datamodule(made.splits[0])
    data.trainer = SimpleNamespace(world_size=4, lightning_module=None)
    assert len(data.train_dataloader()) // 4 >= data.min_batches == 50


def test_images_are_never_channels_last_on_mps():
    class OnMps(torch.Tensor):
        device = torch.device("mps")

    images = torch.zeros(2, 3, 4, 4).contiguous(memory_format=torch.channels_last)
    assert not fastest_layout(images).is_contiguous()
    assert fastest_layout(images.as_subclass(OnMps)).is_contiguous()


def test_a_mac_without_libomp_only_loses_the_recipe_with_xgboost(
    brief_statistics, strong, tmp_path, monkeypatch
):
    monkeypatch.setattr(trees, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setitem(sys.modules, "xgboost", None)
    monkeypatch.setattr("eegprism.commands.study.DEFAULT_RECIPES", ["spectrogram_cnn_lstm"])
    results = eegprism.study(strong, train_share=0.7, keep=2, out=tmp_path, wandb="disabled")
    assert "brew install libomp" in results["skipped"]["spectrogram_cnn_lstm"]
    assert not results["failed"]


def test_xgboost_starts_no_threads_on_a_mac(monkeypatch):
    xgboost, threads = trees.import_xgboost(), []
    monkeypatch.setattr(trees, "sys", SimpleNamespace(platform="darwin"))
    for kind in (xgboost.DMatrix, xgboost.Booster):

        def noting(*arguments, start=kind.__init__, **keywords):
            threads.append(xgboost.get_config()["nthread"])
            start(*arguments, **keywords)

        monkeypatch.setattr(kind, "__init__", noting)
    x, y = np.arange(40.0)[:, None], np.arange(40) // 20
    with job.limited_threads(2):
        margins = trees.margins(trees.fit(x, y, np.ones(40), 5)["model"].copy(), x, None)
        assert torch.get_num_threads() == 2
    assert set(threads) == {1}
    assert ((margins > 0) == y).all()


@pytest.mark.parametrize("code_page", ["cp1252", "cp932"])
def test_output_in_a_legacy_code_page_escapes_what_it_lacks(
    strong, tmp_path, monkeypatch, code_page
):
    labels = {"negative": "kızgın", "positive": "µ"}
    manifest = edited_manifest(strong, tmp_path, lambda table: table.replace({"label": labels}))
    monkeypatch.setattr("sys.stdout", io.TextIOWrapper(written := io.BytesIO(), code_page))
    assert main(["inspect", str(manifest)]) == 0
    assert rb"k\u0131zg\u0131n" in written.getvalue()
