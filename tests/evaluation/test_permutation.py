import numpy as np
import pandas as pd
import pytest

from eegprism.data.protocols import Protocol
from eegprism.data.splits import Splitter
from eegprism.evaluation.permutation import Relabeller, permutation_p

pytestmark = pytest.mark.quick


def study(per_person, folds=3):
    trials = pd.DataFrame({"subject": np.arange(72) // 6, "session": 1, "trial": np.arange(72)})
    trials["label"] = trials["subject" if per_person else "trial"] % 2
    trial_of = np.arange(72).repeat(3)
    splits = Splitter(
        trials.astype(str), trial_of, Protocol("cross-subject", folds), "this"
    ).outer()
    return trials.iloc[trial_of], trials["label"].to_numpy()[trial_of], splits


@pytest.mark.parametrize(("per_person", "folds"), [(False, 3), (True, 3), (True, "loo")])
def test_random_labels_keep_their_units_whole(per_person, folds):
    ids, labels, splits = study(per_person, folds)
    drawn = Relabeller(ids, labels, splits).draw(np.random.default_rng(0))
    units = ids["subject" if per_person else "trial"].to_numpy()
    assert (pd.Series(drawn).groupby(units).nunique() == 1).all()
    assert not np.array_equal(drawn, labels)
    if folds != "loo":
        assert all(drawn[split.test].sum() == labels[split.test].sum() for split in splits)


def test_a_perfect_method_gets_the_smallest_p_and_a_constant_one_gets_one():
    ids, labels, splits = study(per_person=False)
    assert (
        permutation_p(lambda fold, _: labels[splits[fold].test], ids, labels, splits, 0) == 1 / 200
    )
    assert permutation_p(lambda fold, _: 0 * splits[fold].test, ids, labels, splits, 0) == 1


def test_patients_are_shuffled_even_if_one_person_has_both_labels():
    ids, labels, _ = study(per_person=True)
    labels = np.where(ids["trial"] == 0, 1, labels)
    drawn = Relabeller(ids.assign(label=labels), labels).draw(np.random.default_rng(0))
    others = (ids["subject"] != 0).to_numpy()
    assert not np.array_equal(drawn[others], labels[others])
    assert drawn[~others].sum() == labels[~others].sum()
