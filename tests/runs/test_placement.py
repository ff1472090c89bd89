"""Which jobs go where, on machines that are mocked."""

import logging
import threading

import pytest
import torch

from eegprism.core import progress
from eegprism.runs import forecast, placement
from eegprism.runs.folder import RunFolder
from eegprism.runs.job import Job
from eegprism.runs.placement import Slot, plan_slots
from eegprism.runs.workers import Workers, run_jobs
from tests.studies import experiment

pytestmark = pytest.mark.quick


def jobs_of(kind, count, **settings):
    return [Job(f"{kind}/fold{fold}", lambda _: {}, **settings) for fold in range(count)]


STUDY = [*jobs_of("net", 30, slow=True, device=None), *jobs_of("svm", 30)]


@pytest.fixture
def machine(monkeypatch):
    def describe(accelerator, gpus=0):
        monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
        monkeypatch.setattr(placement, "usable_cores", lambda: 32)
        monkeypatch.setattr(placement, "choose_device", lambda d: torch.device(d or accelerator))
        monkeypatch.setattr(torch.cuda, "device_count", lambda: gpus)

    return describe


def test_each_gpu_gets_one_job_and_the_cores_get_the_work_without_a_network(machine, strong):
    devices = [experiment(strong, name).device for name in ("prism", "bandpower_svm")]
    assert devices == [None, "cpu"]
    machine("cuda", gpus=1)
    assert plan_slots(STUDY, None, 1) == [Slot(True, "0"), *[Slot(False)] * 8]
    machine("cuda", gpus=2)
    assert plan_slots(STUDY, None, 1)[:3] == [Slot(True, "0"), Slot(True, "1"), Slot(False)]
    assert [slot.cuda_device for slot in plan_slots(STUDY, 4, 1)] == ["0", "1", "0", "1"]


@pytest.mark.parametrize("asked", [None, 4])
def test_one_job_at_a_time_has_the_mps_device(machine, asked):
    machine("mps")
    slots = plan_slots(STUDY, asked, 1)
    assert sum(slot.has_accelerator for slot in slots) == 1 < len(slots)


def test_the_time_left_comes_from_finished_jobs_of_the_same_kind(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(forecast.time, "monotonic", lambda: clock[0])
    networks, quick = jobs_of("net", 12, slow=True), jobs_of("svm", 11)
    made = forecast.Forecast()
    made.begin("Fitting", [*networks, *quick], [Slot(False)] * 2, later_fits=4)
    assert made.describe() == "Fitting: 0 of 23 jobs done, time left not known yet."
    for job, seconds in ((networks[0], 300), (networks[1], 60), (quick[0], 12)):
        made.start(job)
        clock[0] += seconds
        made.finish(job)
    made.start(networks[2])
    # 10 + 4 networks of a minute, and 10 quick jobs of 12 s, on two workers.
    assert made.describe() == "Fitting: 3 of 23 jobs done, about 8 min left. Running net/fold2."


def test_a_job_that_waited_for_features_counts_only_until_a_later_one_is_timed(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(forecast.time, "monotonic", lambda: clock[0])
    folds, inner = jobs_of("net", 12, slow=True), jobs_of("net/inner", 1, slow=True)
    made = forecast.Forecast()
    made.begin("Fitting", [*folds, *inner], [Slot(False)] * 2)
    made.start(folds[0]), made.start(inner[0])
    clock[0] = 240
    made.finish(inner[0]), made.finish(folds[0])
    assert "about 22 min left" in made.describe()
    made.start(folds[1])
    clock[0] += 360
    made.finish(folds[1])
    assert "about 30 min left" in made.describe()


@pytest.mark.parametrize("is_terminal", [False, True], ids=["log file", "terminal"])
def test_progress_names_a_job_while_it_is_still_running(tmp_path, monkeypatch, caplog, is_terminal):
    shown = threading.Event()

    class Stream:
        def write(self, text):
            if "Running net/fold0" in text:
                shown.set()

        def isatty(self):
            return is_terminal

        def flush(self):
            pass

    monkeypatch.setattr("sys.stderr", Stream())
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "200")
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_LINES", 0.01)
    monkeypatch.setattr(progress.log, "handlers", [logging.StreamHandler()])
    caplog.set_level(logging.INFO, "eegprism")
    job = Job("net/fold0", lambda _: {"was_shown": shown.wait(20)})
    assert run_jobs([job], RunFolder(tmp_path), Workers()) == {}
    assert job.summary(RunFolder(tmp_path))["was_shown"]
