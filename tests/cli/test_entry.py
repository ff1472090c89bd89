import json
import runpy
import subprocess
import sys

import eegprism
from eegprism.electrodes.headsets import HEADSETS
from tests.studies import EIGHT


def test_help_and_inspect_do_not_import_torch(strong):
    code = (
        "import sys; from eegprism.cli import main;"
        "main(['--help']); assert 'numpy' not in sys.modules;"
        "assert main(['inspect', sys.argv[1]]) == 0; assert 'torch' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code, strong], check=True, capture_output=True)


def test_inspect_prints_nothing_but_json_when_asked(cli, strong):
    found = json.loads(cli("inspect", strong, "--json").out)
    assert (found["subjects"], found["trials"], found["seconds"], found["sfreq"]) == (
        8,
        64,
        512,
        128,
    )
    assert found["channels"] == list(EIGHT)


def test_an_unknown_flag_gives_one_line_and_status_2(cli):
    assert cli("study", "--fodls", 3, status=2).err.count("\n") == 1


def test_the_help_lists_every_headset(cli):
    text = cli("select", "--help").out
    assert all(name in text for name in HEADSETS)


def test_every_public_name_exists():
    assert all(getattr(eegprism, name) for name in eegprism.__all__)
    assert {"study", "Model", "models", "render"} <= set(dir(eegprism))


def test_an_error_in_the_user_s_own_code_names_its_line(cli, monkeypatch, tmp_path):
    (tmp_path / "own.py").write_text("import json\ndef fail(**_):\n    json.loads('{')\n")
    own = runpy.run_path(str(tmp_path / "own.py"))["fail"]
    monkeypatch.setattr("eegprism.commands.inspect.inspect", own)
    assert f"{tmp_path / 'own.py'}, line 3" in cli("inspect", "x", status=1).err
    monkeypatch.setattr("eegprism.commands.inspect.inspect", json.loads)
    assert "This is a bug" in cli("inspect", "x", status=1).err
