import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eegprism import InputError
from eegprism.data.protocols import Protocol
from eegprism.data.splits import Split, Splitter

pytestmark = pytest.mark.quick

WHOLE = {
    "cross-subject": ["subject"],
    "within-subject": ["subject", "session", "trial"],
    "cross-session": ["subject", "session"],
}


def layout(people, sessions, trials, per_person=False):
    cells = pd.MultiIndex.from_product(
        map(range, (people, sessions, trials)), names=["subject", "session", "trial"]
    )
    table = cells.to_frame(index=False)
    return table.assign(label=table["subject" if per_person else "trial"] % 2).astype(str)


def splitter(trials, protocol, windows=3):
    return Splitter(trials, np.arange(len(trials)).repeat(windows), protocol, "this")


@settings(derandomize=True, max_examples=40, deadline=None, database=None)
@given(
    st.sampled_from(list(WHOLE)),
    st.integers(4, 7),
    st.integers(3, 4),
    st.integers(4, 7),
    st.integers(0, 99),
)
def test_groups_stay_whole_and_every_window_is_tested_once(name, people, sessions, trials, seed):
    table = layout(people, sessions, trials)
    made = splitter(table, Protocol(name, folds=3, seed=seed))
    groups = table[WHOLE[name]].agg("/".join, axis=1).to_numpy().repeat(3)
    splits = made.outer()
    for split in splits:
        train, validation, test = (set(groups[rows]) for rows in split.roles().values())
        assert validation
        assert not (train & validation or train & test or validation & test)
    assert sorted(np.concatenate([split.test for split in splits])) == list(range(len(groups)))
    for inner in made.inner(splits[0].fitted):
        assert not set(groups[inner.train]) & set(groups[inner.test])
        assert set(inner.train) | set(inner.test) == set(splits[0].fitted)


def test_patients_are_spread_evenly_over_the_folds():
    table = layout(12, 1, 1, per_person=True)
    for split in splitter(table, Protocol("cross-subject", folds=3), 1).outer():
        assert table["label"][split.test].value_counts().tolist() == [2, 2]


def test_leave_one_out_tests_each_person_alone():
    assert [
        len(s.test) for s in splitter(layout(7, 1, 2), Protocol("cross-subject", "loo")).outer()
    ] == [6] * 7


def test_a_training_share_is_drawn_anew_in_each_repeat():
    protocol = Protocol("within-subject", train_share=0.25, repeats=3, validation_share=0)
    splits = splitter(layout(1, 1, 40), protocol, 1).outer()
    assert [len(split.train) for split in splits] == [10, 10, 10]
    assert len({tuple(split.train) for split in splits}) == 3


def test_recipes_with_other_windows_get_the_same_folds():
    table, protocol = layout(9, 1, 4), Protocol("cross-subject", seed=3)
    few, many = (splitter(table, protocol, windows).outer() for windows in (1, 5))
    assert [set(split.test) for split in few] == [set(split.test // 5) for split in many]


def test_a_split_refuses_a_group_on_two_sides():
    with pytest.raises(ValueError, match="two sides"):
        Split(np.array([0]), np.array([], int), np.array([1]), np.array([7, 7]))


def test_a_person_who_cannot_be_split_is_left_out_with_a_notice():
    table = layout(2, 1, 8)
    made = splitter(
        table[(table["subject"] == "0") | (table["label"] == "0")], Protocol("within-subject")
    )
    assert {split.person for split in made.outer()} == {0}
    assert "1 of 2 people" in made.notices[0]


@pytest.mark.parametrize("name", ["within-subject", "cross-session"])
def test_an_impossible_protocol_says_what_it_needs(name):
    with pytest.raises(InputError, match="needs a person with two"):
        splitter(layout(4, 1, 2), Protocol(name)).outer()
