import pytest

from eegprism import InputError
from eegprism.electrodes.headsets import HEADSETS
from eegprism.electrodes.scalp import degrees_apart, has_position, normalise_name, positions_2d

pytestmark = pytest.mark.quick


@pytest.mark.parametrize(
    ("written", "name"),
    [("EEG Fp1", "Fp1"), ("FP1", "Fp1"), ("T3", "T7"), ("Fc5.", "FC5"), ("EEG CZ-REF", "Cz")],
)
def test_spellings_of_an_electrode_agree(written, name):
    assert normalise_name(written) == name


def test_a_bipolar_pair_is_not_taken_for_one_electrode():
    assert not has_position(normalise_name("Fp1-F7"))


def test_the_nose_is_up_and_odd_numbers_are_left():
    front, left, top = positions_2d(["Fpz", "T7", "Cz"]).tolist()
    assert [*front, *left, *top] == pytest.approx([0, 0.8, -0.8, 0, 0, 0], abs=1e-3)


def test_a_fifth_of_the_head_is_36_degrees():
    assert degrees_apart(["Cz"], ["Fz"]).item() == pytest.approx(36, abs=0.1)


def test_every_headset_has_known_electrodes():
    assert all(has_position(name) for names in HEADSETS.values() for name in names.split())


def test_an_unknown_position_is_named():
    with pytest.raises(InputError, match="EXG1"):
        positions_2d(["Cz", "EXG1"])
