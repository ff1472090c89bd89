import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

pytestmark = pytest.mark.early

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
SET_UP = f"""
import sys, pytest
sys.path.append({str(Path(__file__).parents[1])!r})
from tests.studies import shorten_statistics, skip_figures
shorten_statistics(patch := pytest.MonkeyPatch())
patch.setattr("eegprism.runs.pool.usable_cores", lambda: 1)
"""
EPOCHS = re.compile(r'(max_epochs=|"max_epochs": )\d+')


def test_each_notebook_runs_and_shows_a_picture(tmp_path):
    """In one kernel, emptied between them, since importing takes longer than most of them do."""
    joined, own_cells = nbformat.v4.new_notebook(), {}
    # Those that show a figure of a report come first. The others' reports can do without.
    shows_a_figure = {path: "figures/" in path.read_text(encoding="utf-8") for path in NOTEBOOKS}
    for path in sorted(NOTEBOOKS, key=shows_a_figure.get, reverse=True):
        own_cells[path.name] = nbformat.read(path, as_version=4).cells
        for number, cell in enumerate(own_cells[path.name]):
            cell.id, cell.source = f"{path.stem}-{number}", EPOCHS.sub(r"\g<1>1", cell.source)
        set_up = SET_UP + ("" if shows_a_figure[path] else "skip_figures(patch)\n") + "%reset -f"
        joined.cells += [nbformat.v4.new_code_cell(set_up), *own_cells[path.name]]
    NotebookClient(joined, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    assert len(own_cells) == 5
    for name, cells in own_cells.items():
        outputs = [output for cell in cells for output in cell.get("outputs", [])]
        assert any(kind.startswith("image/") for o in outputs for kind in o.get("data", {})), name
