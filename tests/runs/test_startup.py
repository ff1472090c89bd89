import platform
import subprocess
import sys

import pytest

FAULTS = """
import gc, resource, sys
from eegprism.runs.startup import first_imports
if "tuned" in sys.argv:
    with first_imports():
        import json
def batch():
    return [bytearray(b"x") * 2**20 for _ in range(20)]
batch(), batch()
before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
batch()
print(resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before, gc.isenabled())
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc is tuned")
def test_a_freed_batch_is_reused_without_page_faults_and_collection_is_back_on():
    plain, tuned = (
        subprocess.check_output([sys.executable, "-c", FAULTS, way], text=True).split()
        for way in ("plain", "tuned")
    )
    assert int(tuned[0]) < int(plain[0]) / 10
    assert tuned[1] == "True"
