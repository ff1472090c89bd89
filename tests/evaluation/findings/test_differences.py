import numpy as np
import pandas as pd
import pytest
from mne.stats import permutation_t_test
from numpy.testing import assert_allclose
from scipy import signal, stats

import eegprism
from eegprism.evaluation.findings.differences import find_differences
from eegprism.evaluation.findings.max_statistic import corrected_p_values
from eegprism.evaluation.plan import Plan
from eegprism.options.shared import Options
from tests.studies import experiment, noise, simulated

BACK = {"O1", "O2", "P3", "Pz", "P4", "P7", "P8"}


def differences_of(source):
    return find_differences(experiment(source, "bandpower_svm").windows)


def marked(differences):
    table = pd.DataFrame(differences["effects"])
    return table[table["p_value"] < differences["level"]].sort_values("d", key=abs, ascending=False)


def test_two_paired_classes_get_the_p_values_of_mnes_exact_test():
    values = np.random.default_rng(0).standard_normal((10, 2, 6))
    values[:, 1] += np.linspace(0, 2, 6)
    _, expected, _ = permutation_t_test(values[:, 1] - values[:, 0], "all", verbose=False)
    found = corrected_p_values(values.reshape(20, 6), np.arange(20) % 2, np.arange(20) // 2)
    assert_allclose(found, [expected, expected], atol=0.02)


def test_independent_classes_get_the_p_values_of_scipys_permutations_of_t():
    values = np.random.default_rng(1).standard_normal((12, 6))
    values[5:] += np.linspace(0, 3, 6)

    def t(a, b, axis):
        return abs(stats.ttest_ind(a, b, axis=axis).statistic)

    exact = stats.permutation_test((values[:5], values[5:]), t, n_resamples=np.inf)
    expected = (exact.null_distribution.max(axis=1)[:, None] >= exact.statistic - 1e-9).mean(axis=0)
    found = corrected_p_values(values, (np.arange(12) >= 5).astype(int), np.zeros(12, int))
    assert_allclose(found[1], expected, atol=0.02)


@pytest.mark.parametrize(
    ("design", "changes"),
    [
        ("within people", {"subjects": 12, "trials": 4}),
        ("between people", {"subjects": 20, "trials": 2, "per_person": True}),
        ("between trials", {"subjects": 2, "trials": 24}),
    ],
)
def test_the_planted_band_and_electrodes_are_marked_and_nothing_without_an_effect(design, changes):
    differences = differences_of(simulated(**changes))
    found = marked(differences)
    assert differences["design"] == design
    assert set(found["band"]) == {"beta"}
    assert np.sign(found.set_index("channel")["d"][["F3", "P4"]]).tolist() == [1, -1]
    assert found["channel"].iloc[0] in ("F3", "P4")
    assert marked(differences_of(simulated(**changes, effect=0))).empty


def test_each_of_five_classes_is_set_against_the_others():
    found = marked(differences_of(simulated(subjects=12, trials=5, classes=5, seconds=4)))
    at_f3 = found[found["channel"] == "F3"].set_index("label")["d"]
    assert at_f3["negative"] < 0 < at_f3["anger"]
    assert "neutral" not in at_f3  # its rhythm there is the mean of all five


def study_of(labels_by_person, stronger, flat=False):
    people = [person for person, own in enumerate(labels_by_person) for _ in own]
    labels = np.concatenate(labels_by_person)
    signals = noise(len(labels), 2, 1024)
    signals[labels == stronger, 0] *= 2
    signals[:, 1] *= not flat
    lengths = np.where(labels == stronger, 1024, 768)
    trials = [own[:, :length] for own, length in zip(signals, lengths, strict=True)]
    names = {"channels": ["F3", "F4"], "subjects": people, "labels": labels}
    return eegprism.from_arrays(trials, sfreq=128, **names)


@pytest.mark.parametrize(
    ("others", "left_out"), [([["control"]] * 12, 12), ([["off", "on", "rare"]] * 2, 0)]
)
def test_a_group_or_class_that_cannot_be_paired_is_left_out_and_hides_nothing(others, left_out):
    differences = differences_of(study_of([["off", "on"]] * 10 + others, "on", flat=True))
    assert (differences["classes"], differences["people_left_out"]) == (["off", "on"], left_out)
    assert set(marked(differences)["channel"]) == {"F3"}
    assert differences["asymmetry"] is None


def test_too_few_people_are_not_taken_for_a_null_result():
    studies = (study_of([["off", "on"]] * count, "on") for count in (7, 8))
    assert [differences_of(source)["can_mark"] for source in studies] == [False, True]


def test_spectra_effect_sizes_and_asymmetry_follow_their_formulas():
    signals, labels = noise(20, 2, 512), np.arange(20) % 2
    signals[labels == 1, 1] *= 2
    source = eegprism.from_arrays(
        signals, sfreq=128, channels=["F3", "F4"], subjects=np.arange(20) // 2, labels=labels
    )
    windows = experiment(source, "bandpower_svm").windows
    hertz, density = signal.welch(windows.signals(np.arange(20)), 128, nperseg=128)
    alpha = np.log(density[..., (hertz >= 8) & (hertz < 13)].sum(-1))
    differences = find_differences(windows)

    spectrum = 10 * np.log10(density[1::2, :, 1:46]).mean(axis=(0, 1))
    assert_allclose(differences["spectra"]["frontal"]["1"]["power"], spectrum, atol=0.01)
    paired_t = stats.ttest_rel(alpha[1::2, 1], alpha[::2, 1]).statistic
    table = pd.DataFrame(differences["effects"]).set_index(["channel", "band"])
    assert table["d"]["F4", "alpha"] == pytest.approx(paired_t / 10**0.5, rel=1e-3)
    asymmetry = alpha[:, 1] - alpha[:, 0]
    expected = {"0": asymmetry[::2].mean(), "1": asymmetry[1::2].mean()}
    assert differences["asymmetry"]["means"] == pytest.approx(expected, abs=1e-3)


def test_closed_eyes_have_more_alpha_at_the_back_of_the_head(real_data):
    plan = Plan(real_data / "depression", Options(label="eyes"), ["bandpower_svm"])
    found = marked(find_differences(plan.windows(plan.recipes[0])))
    strongest = found.head(4)
    assert set(strongest["label"]) == {"open"}
    assert set(strongest["band"]) == {"alpha"}
    assert set(strongest["channel"]) <= BACK
    assert (strongest["d"] < 0).all()
