"""A job's result is kept by its key, and one job's failure stops no other."""

from functools import partial

import pytest

from eegprism import InputError, RunError
from eegprism.options.shared import JobOptions
from eegprism.runs.folder import RunFolder
from eegprism.runs.job import Job
from eegprism.runs.run import Run

pytestmark = pytest.mark.quick


def computed(folder, jobs, results=None):
    run = Run(RunFolder(folder), results or {}, JobOptions())
    run.compute("Fitting", jobs)
    return run


def refuse():
    raise InputError("Too small.")


def test_a_result_is_kept_until_its_key_changes_and_is_then_moved_aside(tmp_path):
    for key, given, expected in (("a", 1, 1), ("a", 2, 1), ("b", 3, 3)):
        job = Job("recipe/fold", partial(dict, score=given), key=key)
        assert computed(tmp_path, [job]).result(job) == {"score": expected}
    assert '"score": 1' in (tmp_path / "superseded/1/folds/recipe/fold/done.json").read_text()


def test_failures_are_listed_where_the_results_have_room_and_raised_elsewhere(tmp_path):
    broken, unsuited, sound = Job("a/1", lambda: 1 / 0), Job("b/1", refuse), Job("c/1", dict)
    run = computed(tmp_path, [broken, unsuited, sound], {"failed": {}, "skipped": {}})
    steps = {"a": broken, "b": unsuited, "c": sound}
    assert [name for name, job in steps.items() if run.succeeded(name, [job], True)] == ["c"]
    assert run.results["skipped"] == {"b": "Too small."}
    assert list(run.results["failed"]) == ["a"]
    with pytest.raises(RunError, match="ZeroDivisionError"):
        computed(tmp_path, [broken]).succeeded("a", [broken])
