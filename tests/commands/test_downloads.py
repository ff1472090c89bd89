"""Simulated sets in the layouts that people download, each through ``study`` by one command."""

import numpy as np
import pandas as pd
import pytest
import scipy.io

import eegprism
from eegprism.readers.datasets.seed_files import CHANNELS
from tests.readers.planted import noise, write_edf
from tests.studies import EIGHT, FEW_STEPS, read_predictions, recipe_file, simulated

pytestmark = pytest.mark.usefixtures("brief_statistics", "blank_figures")

SEED_LABELS = np.array([1, 0, -1, -1, 0, 1, -1, 0, 1, 1, 0, -1, 0, 1, -1])


def write_bids(root):
    """Each 8 s clip follows 2 s of instructions, has a press within it, and is rated in beh."""
    by_person = {}
    for trial in simulated().trials():
        by_person.setdefault(trial.subject, []).append(trial)
    for person, trials in by_person.items():
        parts, events, ratings = [], ["onset\tduration\ttrial_type\tclip"], ["clip\tvalence"]
        for number, trial in enumerate(trials):
            parts += [
                noise(8, 256, seed=len(parts) + int(person[1:]) * 100),
                trial.recording.signal,
            ]
            start, clip = 10 * number, f"{person}-{number}"
            events += [f"{start}\t0\tinstruction\tn/a", f"{start + 2}\t0\tfilm\t{clip}"]
            events.append(f"{start + 5}\t0\tpress\tn/a")
            ratings.insert(1, f"{clip}\t{7.5 if trial.label == 'positive' else 2.5}")
        stem = f"sub-{person}/{{0}}/sub-{person}_task-film_{{1}}"
        write_edf(root / stem.format("eeg", "eeg.edf"), np.hstack(parts), EIGHT)
        (root / stem.format("eeg", "events.tsv")).write_text("\n".join(events))
        (root / f"sub-{person}/beh").mkdir()
        (root / stem.format("beh", "beh.tsv")).write_text("\n".join(ratings))
    return root


def test_a_bids_set_with_ratings_in_beh_gives_its_planted_electrodes(run, tmp_path):
    root = write_bids(tmp_path / "ds")
    labelling = ["--label", "valence", "--threshold", 5, "--end-events", "instruction"]
    results = run(
        "study", root, *labelling, "--recipes", "band_shape_lr", "--folds", 2, "--keep", 2
    )
    assert results["data"]["trials_per_class"] == {"high": 32, "low": 32}
    assert results["data"]["windows"] == 64 * 3
    assert set(results["channels"]["recommended"]) == {"F3", "P4"}
    table = eegprism.export(tmp_path / "run/model.ckpt", root, out=tmp_path / "e.parquet")
    assert set(pd.read_parquet(table)["role"]) == {"train", "validation"}


@pytest.fixture(scope="module")
def seed_features(tmp_path_factory):
    """Beta and gamma follow the class at T7 and T8. People and trials have levels of their own."""
    folder, rng = tmp_path_factory.mktemp("seed") / "ExtractedFeatures", np.random.default_rng(0)
    folder.mkdir()
    for person in range(1, 7):
        level = rng.normal([24, 20, 19, 17, 16], 0.2, (62, 1, 5))
        values = level + rng.normal(0, 0.4, (15, 62, 1, 5)) + rng.normal(0, 0.05, (15, 62, 4, 5))
        for name in ("T7", "T8"):
            values[:, CHANNELS.split().index(name), :, 3:] += SEED_LABELS[:, None, None]
        variables = {f"de_LDS{number + 1}": each for number, each in enumerate(values)}
        scipy.io.savemat(folder / f"{person}_20131027.mat", variables)
    return folder


def test_seed_s_features_give_their_planted_electrodes_and_a_model(
    run, cli, tmp_path, seed_features
):
    results = run("study", seed_features, "--effort", "quick", "--folds", 2, "--keep", 2)
    assert set(results["channels"]["recommended"]) == {"T7", "T8"}
    assert results["best"]["default"] == "de_svm"
    assert all("needs signals" in results["skipped"][name] for name in ("prism", "spectra_lr"))
    assert results["audit"]["confounds"]["artefacts"]["status"] == "open"
    assert not results["failed"]
    splits = read_predictions(tmp_path / "run/splits.csv")
    assert splits.groupby(["method", "fold", "subject", "trial"])["role"].nunique().max() == 1
    page = (tmp_path / "run/report.html").read_text()
    assert "had been smoothed over each trial" in page
    assert "Butterworth" not in page

    new = seed_features / "6_20131027.mat"
    cli("apply", tmp_path / "run/model.ckpt", new, "--out", tmp_path / "new.csv")
    expected = np.array(["negative", "neutral", "positive"])[SEED_LABELS.repeat(4) + 1]
    assert (read_predictions(tmp_path / "new.csv")["predicted"] == expected).mean() > 0.8
    signals = write_edf(tmp_path / "a.edf", noise(2, 1280), ["T7", "T8"])
    refused = cli("apply", tmp_path / "run/model.ckpt", signals, "--out", tmp_path / "b", status=2)
    assert "takes band features" in refused.err


@pytest.mark.parametrize("recipe", ["dgcnn", "rpsd_cnn", "wavelet_map_cnn"])
def test_the_networks_that_can_train_on_features(run, tmp_path, seed_features, recipe):
    brief = recipe_file(tmp_path / f"{recipe}.yaml", recipe, FEW_STEPS)
    results = run("evaluate", seed_features, "--recipe", brief, "--train-share", 0.5)
    assert (results["data"]["windows"], list(results["methods"])) == (360, [recipe])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["evaluate"], "prism needs signals"),
        (["audit", "--window", 2], "Drop --window"),
        (["audit", "--reject", 100], "need signals"),
        (["select", "--method", "riemann"], "riemann needs signals"),
    ],
)
def test_what_needs_signals_says_so(cli, tmp_path, seed_features, arguments, message):
    command, *flags = arguments
    assert message in cli(command, seed_features, *flags, "--out", tmp_path, status=2).err
