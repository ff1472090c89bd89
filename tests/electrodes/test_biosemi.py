import mne
import numpy as np
import pytest

from eegprism import from_arrays, load_model
from eegprism.electrodes.biosemi import cap_of, sites_of
from eegprism.electrodes.headset_matching import match_headset
from eegprism.electrodes.scalp import degrees_apart
from tests.studies import FEW_STEPS, experiment, noise


def labels(count):
    return [f"{'ABCDEFGH'[n // 32]}{n % 32 + 1}" for n in range(count)]


@pytest.mark.parametrize("count", [32, 64])
def test_small_caps_are_placed_by_their_order(count):
    expected = mne.channels.make_standard_montage(f"biosemi{count}").ch_names
    assert sites_of(labels(count), cap_of(labels(count))) == expected


def test_a_dense_cap_agrees_with_the_10_20_places_that_biosemi_gives_for_it():
    known = {
        "A1": "Cz",
        "A19": "Pz",
        "A23": "Oz",
        "C17": "Fpz",
        "C21": "Fz",
        "D23": "T7",
        "B22": "C4",
    }
    sites = sites_of(known, cap_of(labels(128)))
    assert np.diag(degrees_apart(sites, list(known.values()))).max() < 1


def test_ears_and_10_20_names_are_no_cap():
    assert cap_of(["A1", "A2", "C3", "F4"]) is None


def test_a_headset_is_matched_by_place_and_named_by_label():
    match = match_headset("mine=C3,Cz", ["A1", "A3", "C3", "D19"], cap=128)
    assert match.channels == ["D19", "A1"]


def test_a_map_of_some_channels_keeps_the_whole_cap_s_places_in_its_checkpoint(tmp_path):

    ids = {"subjects": [1, 1, 2, 2, 3, 3], "labels": [0, 1] * 3}
    source = from_arrays(noise(6, 128, 512), sfreq=128, channels=labels(128), **ids)
    fewer = experiment(source, "rpsd_cnn", FEW_STEPS).on_channels(["C3", "C4", "D23"])
    fewer.fit(fewer.splits[0]).model.save(tmp_path / "model.ckpt")
    model = load_model(tmp_path / "model.ckpt")
    assert model.channels == ["C3", "C4", "D23"]
    columns = model.renderer.pixel_positions()[:, 1] / (model.renderer.side - 1)
    # On this cap C3 lies over the right hemisphere, and D23 over the left ear.
    assert columns[0] > 0.5
    assert columns[2] == pytest.approx(0, abs=0.01)
