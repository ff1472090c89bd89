import pytest
import yaml
from sklearn.metrics import accuracy_score

import eegprism
from eegprism.evaluation.grid import load_grid
from tests.studies import read_predictions

PAPERS = {
    "kucukler": ["table6", "table9"],
    "rahman": ["table2", "power"],
    "malallah": ["table4", "figure11"],
    "vafaei": ["table5"],
    "mokatren": ["table9"],
}
SIX = ["Fp1", "F7", "F3", "F4", "F8", "Fp2"]


@pytest.mark.parametrize("paper", PAPERS)
def test_every_published_figure_belongs_to_a_row(paper):
    for table in load_grid(paper).tables.values():
        rows = {name for name, _ in table.settings(SIX)}
        assert {name.split(f", {table.by} ")[0] for name in table.published} <= rows


@pytest.mark.parametrize(("paper", "tables"), PAPERS.items())
def test_each_paper_runs_quickly_and_says_whose_data_it_is(run, paper, tables):
    results = run("reproduce", paper, "--quick", "--tables", *tables, "--jobs", 1)
    assert [table["name"] for table in results["tables"]] == tables
    assert any("not the paper's data" in caution for caution in results["cautions"])
    rows = [row for row in results["tables"][0]["rows"] if not row["leaky"]]
    assert max(row["scores"]["accuracy"] for row in rows) > results["chance"] + 0.2
    assert any(row["published"] for row in rows)


def test_all_63_subsets_share_one_network_for_each_split():
    counts = eegprism.reproduce("kucukler", tables=["concatenated"], quick=True, dry_run=True)
    assert (counts["fits"], counts["classifier_fits"]) == (2, 2 * 63)


def test_a_users_grid_gives_a_leaky_split_its_held_out_twin(cli, strong, tmp_path):
    table = {
        "set": {"data.protocol": "shuffled-windows"},
        "vary": {"classifier.name": ["svm", "knn"]},
    }
    grid = {"recipe": "bandpower_svm", "tables": {"mine": table | {"published": {"svm": 91.5}}}}
    (tmp_path / "grid.yaml").write_text(yaml.safe_dump(grid))
    outcome = cli(
        "reproduce",
        tmp_path / "grid.yaml",
        strong,
        "--out",
        tmp_path / "run",
        "--wandb",
        "disabled",
    )
    assert "This takes 24 fits" in outcome.err
    predictions = read_predictions(tmp_path / "run/predictions.csv").groupby("method")
    held_out = predictions.get_group("mine: svm (cross-subject)")
    assert (
        f"{100 * accuracy_score(held_out['label'], held_out['predicted']):.2f} (91.5)"
        in outcome.out
    )
    assert outcome.out.count("shuffled-windows (LEAKY)") == 2
