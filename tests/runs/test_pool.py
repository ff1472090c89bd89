"""Jobs that run in this process and in workers at once."""

import threading
from functools import partial

from eegprism.runs.folder import RunFolder
from eegprism.runs.job import Job
from eegprism.runs.workers import Workers, run_jobs

is_being_sent, has_grown = threading.Event(), threading.Event()


class SlowToSend:
    """Holds up the thread that pickles it until the job in the main thread has had its turn."""

    def __reduce__(self):
        if threading.current_thread() is not threading.main_thread():
            is_being_sent.set()
            has_grown.wait(30)
        return SlowToSend, ()


def fill_cache(cache, folder):
    is_being_sent.wait(30)
    cache["measured"] = True
    has_grown.set()
    return {}


def read_cache(cache, folder):
    return {"first": cache["first"]}


def test_a_job_may_fill_a_shared_cache_while_another_is_sent_to_a_worker(tmp_path):
    cache, run = {"first": 1, "slow": SlowToSend()}, RunFolder(tmp_path)
    jobs = [Job("a/here", partial(fill_cache, cache)), Job("a/sent", partial(read_cache, cache))]
    assert run_jobs(jobs, run, Workers(2)) == {}
    assert jobs[1].summary(run) == {"first": 1}
