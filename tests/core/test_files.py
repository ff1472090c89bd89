import pandas as pd
import pytest

from eegprism.core.files import atomic, write_csv

pytestmark = pytest.mark.quick


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (path := tmp_path / "results.json").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic(path) as partial:
        partial.write_text("half")
        raise KeyboardInterrupt
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("results.json", "old")]


def test_formulas_are_written_as_text_and_numbers_are_left_alone(tmp_path):
    write_csv(tmp_path / "t.csv", pd.DataFrame({"=a": ["=1+1", "@x", "-1", "+0.5", "-x", "ok"]}))
    lines = (tmp_path / "t.csv").read_text().split()
    assert lines == ["'=a", "'=1+1", "'@x", "-1", "+0.5", "'-x", "ok"]
