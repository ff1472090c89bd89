"""Builds the wheel, and runs a study from it outside the checkout."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

STUDY = """
import sys
import eegprism
from eegprism.cli import main
from eegprism.training.recipe import configs_folder

assert eegprism.__file__.startswith(sys.argv[1]), eegprism.__file__
assert str(configs_folder()).startswith(sys.argv[1]), configs_folder()
assert main(["simulate", "data", "--subjects", "4", "--trials", "6", "--effect", "1"]) == 0
assert main(["study", "data", "--recipes", "prism", "--folds", "2", "--out", "run"]) == 0
assert main(["reproduce", "rahman", "--quick", "--dry-run"]) == 0
"""

with tempfile.TemporaryDirectory() as name:
    folder = Path(name).resolve()
    site, python = folder / "site", [sys.executable, "-m"]
    subprocess.run([*python, "build", "--outdir", folder], check=True, stdout=subprocess.DEVNULL)
    (wheel,) = folder.glob("*.whl")
    subprocess.run([*python, "pip", "install", "-q", "--no-deps", "-t", site, wheel], check=True)
    environment = os.environ | {"PYTHONPATH": str(site), "EEGPRISM_CACHE": str(folder / "cache")}
    subprocess.run([sys.executable, "-c", STUDY, site], check=True, cwd=folder, env=environment)
    assert "Which electrodes?" in (folder / "run/report.html").read_text(encoding="utf-8")
print("The wheel works.")
