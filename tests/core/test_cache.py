import os
import subprocess
import sys

import pytest

from eegprism import InputError
from eegprism.core import cache

pytestmark = pytest.mark.quick


@pytest.fixture(autouse=True)
def _room_for_three_and_a_half(tmp_path, monkeypatch):
    monkeypatch.setenv("EEGPRISM_CACHE", str(tmp_path))
    monkeypatch.setenv("EEGPRISM_CACHE_GB", "3.5e-6")


def use(letter, when=None):
    """An entry of 1,000 bytes. It is in use for as long as the result is held."""
    folder, lease = cache.publish(
        20 * letter, lambda new: (new / "data").write_bytes(bytes(1000)), os.path.exists
    )
    if when is not None:
        os.utime(folder, (when, when))
    return lease


def held():
    return "".join(entry.name[-1] for entry in cache.entries())


def test_the_least_recently_used_entry_goes_first():
    for when, letter in enumerate("abc"):
        use(letter, when)
    use("a")
    use("d")
    assert held() == "acd"


def test_entries_in_use_stay_even_above_the_cap():
    leases = [use(letter, when) for when, letter in enumerate("abcde")]
    assert held() == "abcde"
    del leases[1]
    cache.make_room()
    assert held() == "acde"


def test_another_process_protects_its_entry_until_it_is_killed(cli, monkeypatch):
    use("a")
    script = (
        "from eegprism.core import cache\n"
        "lease = cache.Lease(cache.entries()[0]); print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    monkeypatch.setenv("EEGPRISM_CACHE_GB", "0")
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as other:
        other.stdout.readline()
        cache.make_room()
        assert "a run is using it" in cli("cache", "--clear").err
        assert held() == "a"
        other.kill()
    cache.make_room()
    assert held() == ""


@pytest.mark.parametrize("given", ["20 GB", "-1", "nan"])
def test_a_cap_that_is_no_size_is_refused(monkeypatch, given):
    monkeypatch.setenv("EEGPRISM_CACHE_GB", given)
    with pytest.raises(InputError, match="EEGPRISM_CACHE_GB"):
        use("a")
