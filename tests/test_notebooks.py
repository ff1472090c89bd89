from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

pytestmark = pytest.mark.early

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
BEFORE_EACH = f"""
import sys, pytest
sys.path.append({str(Path(__file__).parents[1])!r})
from tests.studies import shorten_statistics
shorten_statistics(patch := pytest.MonkeyPatch())
patch.setattr("eegprism.runs.pool.usable_cores", lambda: 1)
%reset -f
"""


def test_each_notebook_runs_and_shows_a_picture(tmp_path):
    """In one kernel, emptied between them, since importing takes longer than most of them do."""
    joined, own_cells = nbformat.v4.new_notebook(), {}
    for path in NOTEBOOKS:
        own_cells[path.name] = nbformat.read(path, as_version=4).cells
        for number, cell in enumerate(own_cells[path.name]):
            cell.id = f"{path.stem}-{number}"
        joined.cells += [nbformat.v4.new_code_cell(BEFORE_EACH), *own_cells[path.name]]
    NotebookClient(joined, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    assert len(own_cells) == 4
    for name, cells in own_cells.items():
        outputs = [output for cell in cells for output in cell.get("outputs", [])]
        assert any(kind.startswith("image/") for o in outputs for kind in o.get("data", {})), name
