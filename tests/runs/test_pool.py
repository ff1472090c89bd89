"""Which jobs go where, on machines that are mocked."""

import logging
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
import torch

from eegprism.core import progress
from eegprism.options.shared import JobOptions
from eegprism.runs import pool, time_left
from eegprism.runs.folder import RunFolder
from eegprism.runs.job import Job
from eegprism.runs.pool import ProcessPool, Worker
from eegprism.runs.run import Run
from tests.studies import experiment

pytestmark = pytest.mark.quick


def jobs_of(kind, count, **settings):
    return [Job(f"{kind}/fold{fold}", dict, **settings) for fold in range(count)]


STUDY = [*jobs_of("net", 30, trains_network=True, device=None), *jobs_of("svm", 30)]


def planned(asked):
    return ProcessPool(asked, threads=1).plan(STUDY)


@pytest.fixture
def machine(monkeypatch):
    def describe(accelerator, gpus=0):
        monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
        monkeypatch.setattr(pool, "usable_cores", lambda: 32)
        monkeypatch.setattr(pool, "choose_device", lambda d: torch.device(d or accelerator))
        monkeypatch.setattr(torch.cuda, "device_count", lambda: gpus)

    return describe


def test_each_gpu_gets_one_job_and_the_cores_get_the_work_without_a_network(machine, strong):
    devices = [experiment(strong, name).device for name in ("prism", "bandpower_svm")]
    assert devices == [None, "cpu"]
    machine("cuda", gpus=1)
    assert planned(None) == [Worker(0, True, "0"), *map(Worker, range(8))]
    machine("cuda", gpus=2)
    assert planned(None)[:3] == [Worker(0, True, "0"), Worker(1, True, "1"), Worker(0)]
    assert [worker.cuda_device for worker in planned(4)] == ["0", "1", "0", "1"]


@pytest.mark.parametrize("asked", [None, 4])
def test_one_job_at_a_time_has_the_mps_device(machine, asked):
    machine("mps")
    workers = planned(asked)
    assert sum(worker.has_accelerator for worker in workers) == 1 < len(workers)


def test_the_time_left_comes_from_finished_jobs_of_the_same_kind(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(time_left.time, "monotonic", lambda: clock[0])
    networks, quick = jobs_of("net", 12, trains_network=True), jobs_of("svm", 11)
    made = time_left.TimeLeft()
    made.later_fits = 12 + 4
    made.begin("Fitting", [*networks, *quick], [*networks, *quick])
    made.share(2, with_accelerator=0)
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
    monkeypatch.setattr(time_left.time, "monotonic", lambda: clock[0])
    folds, inner = (
        jobs_of("net", 12, trains_network=True),
        jobs_of("net/inner", 1, trains_network=True),
    )
    made = time_left.TimeLeft()
    made.begin("Fitting", [*folds, *inner], [*folds, *inner])
    made.share(2, with_accelerator=0)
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
    job = Job("net/fold0", lambda: {"was_shown": shown.wait(20)})
    run = Run(RunFolder(tmp_path), {}, JobOptions())
    run.compute("Fitting", [job])
    assert run.result(job)["was_shown"]


def test_an_idle_worker_starts_on_a_later_step_which_then_does_not_repeat_it(tmp_path, monkeypatch):
    started, calls = threading.Event(), []
    monkeypatch.setattr(ProcessPool, "_process", lambda *_: ThreadPoolExecutor(1))
    monkeypatch.setattr(pool, "pickle", SimpleNamespace(dumps=lambda x: x, loads=lambda x: x))
    first = Job("first/job", lambda: {"overlapped": started.wait(20)})
    later = Job("later/job", lambda: calls.append(started.set()) or {})
    run = Run(RunFolder(tmp_path), {}, JobOptions(jobs=2))
    run.look_ahead([later])
    run.compute("First", [first])
    run.compute("Later", [later])
    assert run.result(first)["overlapped"]
    assert run.result(later) == {} and len(calls) == 1
