import copy
import gc
import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest

import eegprism
from eegprism.cli import main
from eegprism.runs.startup import tune_memory
from eegprism.training import recipe
from tests.studies import STRONG, shorten_statistics, skip_figures


def pytest_configure():
    gc.set_threshold(20_000)  # at Python's 700, collecting takes a tenth of some modules' time


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.get_closest_marker("early") is None)


def pytest_collection_finish():
    tune_memory()  # as the command line does


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture(scope="session", autouse=True)
def _isolated(tmp_path_factory):
    """No test touches the user's cache or W&B folders, or the network."""
    home = tmp_path_factory.mktemp("home")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("EEGPRISM_CACHE", str(home / "cache"))
        for name in ("CACHE", "DATA", "CONFIG"):
            patch.setenv(f"WANDB_{name}_DIR", str(home / "wandb"))
        patch.setenv("WANDB_ERROR_REPORTING", "false")
        patch.setenv("OMP_NUM_THREADS", "1")
        yield


@pytest.fixture(scope="session", autouse=True)
def _no_waiting_for_the_disk():
    """The tests write thousands of files, and none has to outlive a power cut."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", lambda _: None)
        yield


@pytest.fixture(scope="session", autouse=True)
def _workers_only_on_request():
    """Each takes seconds to start, and another test process already has the other core."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("eegprism.runs.pool.usable_cores", lambda: 1)
        yield


@pytest.fixture(scope="session", autouse=True)
def _recipes_parsed_once():
    """Parsing takes a third of a second, and most tests ask for the same few recipes."""
    parse, parsed = recipe._with_defaults, {}

    def remembered(draft):
        if (key := json.dumps(draft)) not in parsed:
            parsed[key] = parse(draft)
        return copy.deepcopy(parsed[key])

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(recipe, "_with_defaults", remembered)
        yield


@pytest.fixture(scope="session")
def real_data():
    if not os.environ.get("EEGPRISM_REAL_DATA"):
        pytest.skip("set EEGPRISM_REAL_DATA to a folder of real EEG (see docs/architecture.md)")
    return Path(os.environ["EEGPRISM_REAL_DATA"]).resolve()


@pytest.fixture(scope="session")
def strong(tmp_path_factory):
    """A small simulated study on disk, with a strong effect at F3 and P4."""
    return eegprism.simulate(tmp_path_factory.mktemp("strong"), **STRONG).parent


@pytest.fixture(scope="module")
def brief_statistics():
    """For tests that are about something else: a study spends most of its time on these."""
    with pytest.MonkeyPatch.context() as patch:
        shorten_statistics(patch)
        yield


@pytest.fixture(scope="module")
def no_figures():
    """For tests that never look at a report's figures, which take seconds a run."""
    with pytest.MonkeyPatch.context() as patch:
        skip_figures(patch)
        yield


@pytest.fixture(scope="module")
def blank_figures():
    """The figures are put together, so a mistake in them shows, but their files are blank."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("eegprism.report.page.to_bytes", lambda *_: b"<svg/>")
        yield


@pytest.fixture
def cli(capsys):
    """Runs the real command line, and insists on its exit status."""

    def run(*arguments, status=0):
        capsys.readouterr()
        outcome = Outcome(main([str(word) for word in arguments]), *capsys.readouterr())
        assert outcome.status == status, outcome.err
        assert "Traceback" not in outcome.err
        return outcome

    return run


@pytest.fixture
def run(cli, tmp_path):
    """Runs a command that writes a run folder, and returns its results."""

    def run(*arguments, out="run", status=0):
        cli(*arguments, "--out", tmp_path / out, "--wandb", "disabled", status=status)
        return json.loads((tmp_path / out / "results.json").read_text(encoding="utf-8"))

    return run
