import pickle

import numpy as np
import pytest
import scipy.io

from eegprism.core.errors import InputError
from tests.readers.planted import read_source, stamped, value_at

pytestmark = pytest.mark.quick

SECOND = np.arange(128)


def write_deap(folder, name="s01.dat", channels=40, first=(5, 4.99, 9, 1)):
    """Three seconds of baseline that average to SECOND + 7, then two of SECOND + the stamp."""
    signals = stamped(40, channels, 5 * 128, np.int16) + np.tile(SECOND, 5).astype(np.int16)
    signals[:, :, :384] = np.concatenate([SECOND + 6, SECOND + 7, SECOND + 8])
    variables = {"data": signals, "labels": np.array([first] + [(2.0, 8, 2, 8)] * 39)}
    folder.mkdir(exist_ok=True)
    if name.endswith(".mat"):
        scipy.io.savemat(folder / name, variables)
    else:
        (folder / name).write_bytes(pickle.dumps(variables))


@pytest.mark.parametrize("name", ["s02.dat", "s02.mat"])
def test_a_partial_deap_is_found_from_its_parent_with_geneva_channels(tmp_path, name):
    write_deap(tmp_path / "download", name)
    for stray in (".DS_Store", f"._{name}"):
        (tmp_path / "download" / stray).write_bytes(b"\0")
    trials, notices = read_source(tmp_path)
    assert [(t.subject, t.trial) for t in trials] == [("s02", str(n)) for n in range(1, 41)]
    assert [value_at(trials[39], name) for name in ("F3", "Fz", "O2")] == [3902, 3918, 3931]
    assert (trials[0].recording.signal.shape, trials[0].recording.sfreq) == ((32, 256), 128)
    assert "lacks 31 of its 32 people: s01, s03" in notices
    assert "below 1" not in notices


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, ["high", "low"]),
        ({"label": "Arousal"}, ["low", "high"]),
        ({"label": "quadrant"}, ["HVLA", "LVHA"]),
        ({"label": "liking", "threshold": 8.5}, ["low", "low"]),
    ],
)
def test_deap_ratings_are_cut_at_five_unless_told_otherwise(tmp_path, options, expected):
    write_deap(tmp_path)
    assert [trial.label for trial in read_source(tmp_path, **options)[0][:2]] == expected


def test_the_mean_second_of_the_baseline_is_subtracted_from_every_second(tmp_path):
    write_deap(tmp_path)
    trials, _ = read_source(tmp_path, subtract_baseline=True)
    np.testing.assert_array_equal(trials[3].recording.signal, stamped(4, 32, 256)[3] - 7)


def test_ratings_below_one_reveal_an_altered_copy(tmp_path):
    write_deap(tmp_path, first=(0.9, 1.4, 7, 8))
    assert "ratings are below 1" in read_source(tmp_path)[1]


def test_both_formats_together_count_once_and_two_copies_are_refused(tmp_path):
    write_deap(tmp_path / "python")
    write_deap(tmp_path / "matlab", "s01.mat")
    assert len(read_source(tmp_path)[0]) == 40
    write_deap(tmp_path / "backup")
    with pytest.raises(InputError, match="just one copy"):
        read_source(tmp_path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, r"expected an array of 40 trials x 40 channels.*found the shape \(40, 32, 640\)"),
        ({"label": "joy"}, "valence, arousal, dominance, liking, quadrant"),
        ({"threshold": 50}, "run from 1 to 9"),
    ],
)
def test_another_layout_label_or_scale_is_explained(tmp_path, options, message):
    write_deap(tmp_path, channels=32)
    with pytest.raises(InputError, match=message):
        read_source(tmp_path, **options)


def test_a_labs_own_s01_is_not_taken_for_deap(tmp_path):
    scipy.io.savemat(tmp_path / "s01.mat", {"eeg": np.zeros((2, 9))})
    with pytest.raises(InputError, match=r"neither a manifest.*eegprism manifest"):
        read_source(tmp_path)
