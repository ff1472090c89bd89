"""New clips, fixed splits and second data sets."""

import numpy as np
import pandas as pd
import pytest
import yaml
from sklearn.model_selection import GroupKFold, KFold, RepeatedKFold

import eegprism
from eegprism.data.fixed_splits import fix
from eegprism.data.protocols import Protocol
from tests.own_parts import PERCEPTRON, recipe
from tests.studies import EIGHT, STRONG, edited_manifest, noise, read_predictions, simulated

pytestmark = pytest.mark.usefixtures("brief_statistics", "no_figures")

QUICK = ("--recipe", "bandpower_svm")
ROLES = {"s07": "test", "s08": "test", "s06": "validation"}


def with_roles(table):
    return table.assign(role=table["subject"].map(ROLES).fillna("train"))


def evaluate(data, out, **options):
    return eegprism.evaluate(data, recipe="bandpower_svm", out=out, wandb="disabled", **options)


@pytest.fixture(scope="module")
def other(tmp_path_factory):
    """Other people, with the channels in another order and one more."""
    changes = {"subjects": 3, "seed": 9, "channels": ("Cz", *EIGHT[::-1])}
    return eegprism.simulate(tmp_path_factory.mktemp("other"), **STRONG | changes).parent


def test_cross_stimulus_tests_each_window_once_on_new_people_and_new_clips(cli, run, tmp_path):
    flaw = ("--confound", "stimulus", "--effect", 0)
    cli("simulate", tmp_path / "data", "--subjects", 6, "--seconds", 4, *flaw)
    results = run(
        "evaluate", tmp_path / "data", *QUICK, "--protocol", "cross-stimulus", "--folds", 2
    )
    assert results["resampled"] == "people and clips"
    assert results["methods"]["bandpower_svm"]["p_value"] > 0.05
    manifest = pd.read_csv(tmp_path / "data/manifest.csv")
    splits = pd.read_csv(tmp_path / "run/splits.csv").merge(manifest)
    for _, fold in splits.groupby("fold"):
        tested, fitted = fold[fold["role"] == "test"], fold[fold["role"] != "test"]
        for column in ("subject", "stimulus"):
            assert not set(tested[column]) & set(fitted[column])
    assert sorted(splits.query("role == 'test'")["file"]) == sorted(manifest["file"])


def test_cross_stimulus_asks_for_the_column(cli, strong, tmp_path):
    flags = ("--protocol", "cross-stimulus", "--out", tmp_path)
    assert "stimulus" in cli("evaluate", strong, *QUICK, *flags, status=2).err


def test_a_study_keeps_to_the_role_column_and_ships_without_its_test_people(run, strong, tmp_path):
    manifest = edited_manifest(strong, tmp_path, with_roles)
    results = run("study", manifest, "--protocol", "fixed", "--recipes", "band_shape_lr")
    assert (results["protocol"], results["split"]["keeps_whole"]) == ("fixed", "cross-subject")
    roles = pd.read_csv(tmp_path / "run/splits.csv").groupby("subject")["role"].agg(set)
    assert all(own == {ROLES.get(person, "train")} for person, own in roles.items())
    history = eegprism.load_model(tmp_path / "run/model.ckpt").network.provenance.history
    assert {trial["subject"] for trial in history.fitted_trials()} == {
        f"s0{n}" for n in range(1, 7)
    }


def test_a_fixed_split_passes_the_same_guards(strong, tmp_path):
    def copy_into_test(table):
        table = with_roles(table)
        return pd.concat([table, table[:1].assign(subject="s09", role="test")])

    with pytest.raises(eegprism.InputError, match="same signal"):
        evaluate(
            edited_manifest(strong, tmp_path, copy_into_test), tmp_path / "a", protocol="fixed"
        )
    with pytest.raises(eegprism.InputError, match="recognising the person"):
        evaluate(simulated(per_person=True), tmp_path / "b", protocol=KFold(3, shuffle=True))
    with pytest.raises(eegprism.InputError, match="role column"):
        evaluate(strong, tmp_path / "c", protocol="fixed")


def test_a_splitter_gives_the_folds_that_scikit_learn_gives(strong, tmp_path):
    evaluate(strong, tmp_path, protocol=GroupKFold(3))
    people = pd.read_csv(strong / "manifest.csv")["subject"]
    expected = [set(people[test]) for _, test in GroupKFold(3).split(people, groups=people)]
    tested = read_predictions(tmp_path / "predictions.csv").groupby("fold")["subject"].agg(set)
    assert tested.tolist() == expected


def test_a_repeated_splitter_keeps_its_folds_together_and_one_model_for_all(tmp_path):
    splitter = RepeatedKFold(n_splits=2, n_repeats=2, random_state=0)
    results = eegprism.audit(simulated(), protocol=splitter, out=tmp_path, wandb="disabled")
    assert (results["folds"], results["split"]["repeats"], results["verdict"]) == (2, 2, "signal")


def test_the_published_split_of_seed_trains_on_the_first_nine_clips_of_each_session():
    ids = pd.MultiIndex.from_product([["1", "2"], ["1", "2", "3"], map(str, range(1, 16))])
    trials = ids.to_frame(False, ["subject", "session", "trial"]).assign(label=list("abc") * 30)
    protocol = fix(Protocol("fixed"), trials, "SEED", "seed-9-6")
    assert (protocol.name, protocol.per_person, len(protocol.fixed)) == ("within-subject", True, 6)
    for fold in protocol.fixed:
        assert [int(trial) for *_, trial in fold.train] == list(range(1, 10))
        assert [int(trial) for *_, trial in fold.test] == list(range(10, 16))
        assert len({trial[:2] for trial in fold.train + fold.test}) == 1
    with pytest.raises(eegprism.InputError, match="Give it SEED"):
        fix(Protocol("fixed"), trials[1:], "SEED", "seed-9-6")


def test_a_second_data_set_is_scored_whole_with_channels_matched_by_name(
    run, strong, other, tmp_path
):
    results = run("evaluate", strong, *QUICK, "--test", other)
    predictions = read_predictions(tmp_path / "run/predictions.csv")
    assert len(predictions) == 3 * 8 * 3  # people, trials and windows
    assert set(predictions["subject"]) == {"test:s01", "test:s02", "test:s03"}
    assert results["methods"]["bandpower_svm"]["balanced_accuracy"] > 0.8


def test_a_data_set_cannot_be_its_own_test(cli, strong, tmp_path):
    refusal = cli("evaluate", strong, *QUICK, "--test", strong, "--out", tmp_path, status=2)
    assert "same signal" in refusal.err


def test_lightning_fits_by_roles_and_predicts_all_of_other_data(cli, strong, other, tmp_path):
    (config := tmp_path / "own.yaml").write_text(yaml.safe_dump(recipe(PERCEPTRON)))
    flags = ("--config", config, "--trainer.default_root_dir", tmp_path, "--wandb", "disabled")
    manifest = edited_manifest(strong, tmp_path, with_roles)
    cli("fit", *flags, "--data.path", manifest, "--data.protocol", "fixed")
    table = pd.read_parquet(tmp_path / "fit-0/embeddings.parquet")
    assert set(table.query("role == 'test'")["subject"]) == {"s07", "s08"}

    on_other = (*flags, "--data.path", other, "--ckpt_path", tmp_path / "fit-0/model.ckpt")
    cli("predict", *on_other)
    predictions = read_predictions(tmp_path / "predict-0/predictions.csv")
    assert len(predictions) == 3 * 8 * 3
    assert (predictions["label"] == predictions["predicted"]).mean() > 0.8
    assert "one fold, 24 of 72" in cli("test", *on_other, "--data.fold", 1).err


def test_ratings_in_memory_are_cut_or_refused(tmp_path):
    ratings = np.linspace(1, 9, 24)
    source = eegprism.from_arrays(
        noise(24, 1, 512), sfreq=128, channels=["Cz"], subjects=np.arange(24) % 4, labels=ratings
    )
    with pytest.raises(eegprism.InputError, match="threshold"):
        evaluate(source, tmp_path / "uncut")
    counts = evaluate(source, tmp_path / "cut", threshold=7, folds=2)["data"]["trials_per_class"]
    assert counts == {"high": (ratings >= 7).sum(), "low": (ratings < 7).sum()}
