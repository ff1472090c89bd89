import numpy as np
import pytest

from eegprism import Simulation
from eegprism.readers import ReadOptions, open_source
from tests.references import band_power
from tests.studies import STRONG, simulated

pytestmark = pytest.mark.quick


def test_the_effect_is_in_its_band_at_the_planted_electrodes():
    trials = list(simulated(trials=20).trials())
    power = np.log([band_power(t.recording.signal, 128, [(14, 22), (2, 7)]) for t in trials])
    positive = np.array([trial.label == "positive" for trial in trials])
    gap = np.abs(power[positive].mean(0) - power[~positive].mean(0))
    assert {STRONG["channels"][index] for index in np.argsort(-gap[:, 0])[:2]} == {"F3", "P4"}
    assert gap[:, 1].max() < 0.2 < gap[:, 0].max()


def test_it_looks_like_eeg():
    recording = next(Simulation(seconds=120, effect=0).source().trials()).recording
    bands = [(2, 4), (9, 12), (30, 33), (45, 48), (49, 52)]
    front, back = (
        band_power(recording.signal[recording.channels.index(c)], 128, bands) for c in ("Fp1", "O1")
    )
    assert front[0] > back[0] > 5 * back[2]  # blinks, then the falling background
    assert back[1] > front[1]  # alpha
    assert back[4] > back[3]  # mains
    assert 5 < recording.signal.std() < 50


def test_the_files_hold_the_simulated_signals(strong):
    source = open_source(strong, ReadOptions())
    assert source.kind == "simulated"
    for read, made in zip(source.trials(), simulated().trials(), strict=True):
        assert (read.subject, read.label) == (made.subject, made.label)
        assert read.recording.signal == pytest.approx(made.recording.signal, abs=0.01)


def test_simulate_does_not_write_over_other_files(cli, tmp_path):
    (tmp_path / "manifest.csv").write_text("mine")
    cli("simulate", tmp_path, "--overwrite", status=2)
    assert (tmp_path / "manifest.csv").read_text() == "mine"
