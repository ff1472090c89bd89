import numpy as np
import pytest
import yaml
from sklearn.metrics import accuracy_score

import eegprism
from eegprism.evaluation.plan import Plan
from eegprism.options.shared import Options
from eegprism.reproduction.grid import load_grid
from eegprism.training.recipe import resolve
from tests.studies import read_predictions

pytestmark = pytest.mark.usefixtures("no_figures")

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


def test_no_paper_weights_its_classes():
    for paper in PAPERS:
        grid = load_grid(paper)
        for table in grid.tables.values():
            for name, changes in table.settings(SIX):
                for config in grid.cell(name, changes, {}, quick=False).configs:
                    network, classifier = config["model"], config.get("classifier")
                    if not network["class_path"].endswith("Flatten"):
                        assert network["init_args"]["balance_classes"] is False
                    assert classifier is None or classifier["balance_classes"] is False


def test_vafaeis_named_montages_have_12_of_deaps_channels_each():
    grid = load_grid("vafaei")
    rows = dict(grid.tables["named"].settings(SIX))
    valence, arousal = (
        set(rows[f"{each}, SVM"]["data.channels"]) for each in ("valence", "arousal")
    )
    assert (len(valence), len(arousal)) == (12, 12)
    assert valence | arousal <= set(grid.simulation["channels"])
    assert valence & arousal == {"F3", "T8", "P7", "O2"}


def test_mokatrens_nearest_neighbours_hold_shifted_copies_of_the_training_images(strong):
    grid = load_grid("mokatren")
    changes = dict(grid.tables["table5"].settings(SIX))["3-NN, energy, Model 2"]
    labelled = {"data.label": None, "data.threshold": None}
    config = grid.cell("", changes, labelled, quick=False).configs[0]
    made = Plan(strong, Options()).experiment(resolve("knn", config, "the grid"))
    points = made.fit(made.splits[0]).model.classifier.estimator["points"]
    plain, *copies = points.reshape(5, len(made.splits[0].fitted), -1, 15, 15).numpy()
    padded = np.pad(plain, [(0, 0), (0, 0), (2, 2), (2, 2)], mode="edge")
    corners = [(2, 2), *((2, step) for step in (0, 1, 3, 4)), *((step, 2) for step in (0, 1, 3, 4))]
    shifted = np.stack([padded[..., top : top + 15, left : left + 15] for top, left in corners])
    for copy in copies:
        gaps = np.abs(shifted - copy).max(axis=(2, 3, 4))
        assert gaps.min(axis=0).max() < 1e-4
        assert set(gaps.argmin(axis=0)) == set(range(9))
