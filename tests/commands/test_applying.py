import json
import sys

import mne
import numpy as np
import onnxruntime
import pandas as pd
import pytest
import torch
from numpy.testing import assert_allclose
from scipy.signal import resample

import eegprism
from eegprism.readers import ReadOptions, read_recording
from tests.studies import BRIEF, experiment


def trained(strong, folder, recipe, changes=BRIEF):
    """A checkpoint, one of its test recordings, and what evaluation predicted for that."""
    made = experiment(strong, recipe, changes)
    fit = made.fit(made.splits[0])
    fit.model.save(folder / "model.ckpt")
    table = fit.predictions()
    own = table[(table["subject"] == table["subject"][0]) & (table["trial"] == "1")]
    return folder / "model.ckpt", strong / f"{table['subject'][0]}_1_1.edf", own


@pytest.mark.parametrize(
    "recipe", ["prism", "spectrogram_lstm", "wavelet_map_cnn", "autoencoder_svm", "riemann_lr"]
)
def test_apply_agrees_with_evaluation(cli, strong, tmp_path, recipe):
    changes = BRIEF | {"data.preprocessing.reference": "average"}
    checkpoint, recording, expected = trained(strong, tmp_path, recipe, changes)
    assert torch.load(checkpoint, weights_only=True)["eegprism"]["format"] == 3
    cli("apply", checkpoint, recording, "--out", tmp_path / "p.csv")
    table = pd.read_csv(tmp_path / "p.csv")
    assert list(table) == ["start", "predicted", "p_negative", "p_positive", "quality"]
    assert_allclose(table[["start", "p_positive"]], expected[["start", "p_positive"]], atol=1e-4)
    assert (
        "exists" in cli("apply", checkpoint, recording, "--out", tmp_path / "p.csv", status=2).err
    )


def test_another_rate_order_and_format_give_the_same_answer(strong, tmp_path):
    checkpoint, recording, expected = trained(strong, tmp_path, "bandpower_svm")
    model, read = eegprism.load_model(checkpoint), read_recording(recording, ReadOptions())
    faster, names = (
        resample(read.signal[::-1], 4000, axis=1),
        [c.upper() for c in read.channels[::-1]],
    )
    pd.DataFrame(faster.T, columns=names).to_csv(tmp_path / "r.csv", index=False)
    raw = mne.io.RawArray(faster * 1e-6, mne.create_info(names, 500, "eeg"), verbose=False)
    for table in (model.predict(tmp_path / "r.csv", sfreq=500), model.predict(raw)):
        assert_allclose(table["p_positive"], expected["p_positive"], atol=0.01)
    assert model.embed(raw).shape == (3, 8 * 5)
    with pytest.raises(eegprism.InputError, match="no channel F4"):
        model.predict(raw.drop_channels(["F4"]))


def test_a_calibrated_model_needs_other_recordings_of_the_person(cli, strong, tmp_path):
    checkpoint, recording, expected = trained(
        strong, tmp_path, "bandpower_svm", {"data.calibrate": True}
    )
    command = ("apply", checkpoint, recording, "--out", tmp_path / "p.csv")
    assert "--calibration" in cli(*command, status=2).err
    assert "cannot calibrate itself" in cli(*command, "--calibration", recording, status=2).err
    cli(*command, "--calibration", *strong.glob(f"{recording.name[:3]}_*.edf"))
    assert_allclose(
        pd.read_csv(tmp_path / "p.csv")["p_positive"], expected["p_positive"], atol=1e-4
    )


class Planted:
    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return open, (self.path, "w")


def test_a_checkpoint_cannot_run_code_and_a_newer_one_asks_for_an_upgrade(strong, tmp_path):
    checkpoint, *_ = trained(strong, tmp_path, "majority")
    saved = torch.load(checkpoint, weights_only=True)
    for change, message in (
        ({"format": 99}, "Upgrade"),
        ({"network": {"class_path": "pathlib.Path"}}, "is not a Network"),
        ({"format": Planted(tmp_path / "ran")}, "more than plain values"),
    ):
        torch.save(saved | {"eegprism": saved["eegprism"] | change}, checkpoint)
        with pytest.raises(eegprism.InputError, match=message):
            eegprism.load_model(checkpoint)
    assert not (tmp_path / "ran").exists()
    checkpoint.write_bytes(checkpoint.read_bytes()[:500])
    with pytest.raises(eegprism.InputError, match="cut short"):
        eegprism.load_model(checkpoint)


@pytest.mark.parametrize(
    ("recipe", "changes"),
    [
        ("prism", {}),
        ("wavelet_map_cnn", {}),
        ("stft_ace_eegnet", {}),
        ("spectrogram_cnn_lstm", {"classifier.name": "adaboost"}),
        ("bandpower_svm", {}),
        ("tsception", {"data.preprocessing.fmax": 45}),
    ],
)
def test_the_onnx_graph_predicts_what_the_model_does(cli, strong, tmp_path, recipe, changes):
    checkpoint, recording, expected = trained(strong, tmp_path, recipe, BRIEF | changes)
    cli("onnx", checkpoint)
    session, inputs = (
        onnxruntime.InferenceSession(tmp_path / "model.onnx"),
        eegprism.load_model(checkpoint).inputs,
    )
    metadata = {
        key: json.loads(text) for key, text in session.get_modelmeta().custom_metadata_map.items()
    }
    assert (metadata["channels"], metadata["preprocessing"]["fmax"]) == (inputs.channels, 45)
    signal, starts, length = inputs.cut(read_recording(recording, ReadOptions()), "")
    windows = np.stack([signal[:, start : start + length] for start in starts])
    assert_allclose(
        session.run(["probabilities"], {"windows": windows})[0][:, 1],
        expected["p_positive"],
        atol=1e-3,
    )


@pytest.mark.parametrize("recipe", ["spectrogram_lstm", "riemann_lr"])
def test_a_recipe_that_onnx_cannot_hold_says_so(cli, strong, tmp_path, recipe):
    checkpoint, *_ = trained(strong, tmp_path, recipe)
    assert "cannot be exported" in cli("onnx", checkpoint, status=2).err
    assert not (tmp_path / "model.onnx").exists()


def test_a_missing_extra_names_its_install_command(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "onnx", None)
    assert 'pip install ".[onnx]"' in cli("onnx", "model.ckpt", status=2).err


def test_apply_warns_of_a_recording_in_volts_or_at_too_low_a_rate(cli, strong, tmp_path):
    checkpoint, recording, _ = trained(strong, tmp_path, "bandpower_svm")
    read = read_recording(recording, ReadOptions())
    np.save(tmp_path / "volts.npy", read.signal * 1e-6)
    facts = ("--sfreq", 32, "--channel-names", *read.channels, "--out", tmp_path / "p.csv")
    warned = cli("apply", checkpoint, tmp_path / "volts.npy", *facts).err
    assert "unit" in warned
    assert "nothing above 16 Hz" in warned
