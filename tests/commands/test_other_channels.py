"""A study in one file, with a channel whose name is no electrode's."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch

import eegprism
from tests.readers.planted import noise, table_text
from tests.studies import experiment

pytestmark = pytest.mark.usefixtures("no_figures")

NAMES = ["F3", "F4", "left ear", "knob"]


@pytest.fixture
def table(tmp_path):
    """Four people, who each have two calm and two loud trials. Only the ear is loud."""
    signal, loud = noise(4, 16 * 512), np.repeat([False, True] * 8, 512)
    signal[2, loud] *= 5
    columns = [*signal, np.repeat(list("abcd"), 4 * 512), np.where(loud, "loud", "calm")]
    text = table_text([*NAMES, "participant", "label"], columns)
    (tmp_path / "all.csv").write_text(f"Sampling rate: 128 Hz\n{text}")
    return tmp_path / "all.csv"


def roles(checkpoint, table):
    out = eegprism.export(checkpoint, table, out=checkpoint.with_suffix(".parquet"))
    return set(pd.read_parquet(out)["role"])


def test_a_model_of_a_named_channel_finds_it_again_and_knows_its_trials(run, table, tmp_path):
    flags = ["--recipe", "bandpower_svm", "--channels", "F3", "left ear", "--folds", 2]
    data = run("evaluate", table, *flags)["data"]
    assert (data["subjects"], data["trials"], data["channels"]) == (4, 16, ["F3", "left ear"])
    checkpoint = next(tmp_path.glob("run/folds/*/*/model.ckpt"))
    (tmp_path / "new.csv").write_text(table_text(NAMES, noise(4, 512, 1) * [[1], [1], [5], [1]]))
    predictions = eegprism.load_model(checkpoint).predict(tmp_path / "new.csv", sfreq=128)
    assert predictions["predicted"].tolist() == ["loud"]
    assert {"train", "test"} <= roles(checkpoint, table) <= {"train", "validation", "test"}


def test_a_model_of_format_1_knows_trials_that_were_read_with_every_unknown_name(table, tmp_path):
    made = experiment(table, "bandpower_svm", {"data.channels": NAMES, "data.folds": 2})
    made = replace(made, windows=made.windows.pick(["F3", "F4"]))
    made.fit(made.splits[0]).model.save(tmp_path / "model.ckpt")
    assert "new" not in roles(tmp_path / "model.ckpt", table)
    saved = torch.load(tmp_path / "model.ckpt", weights_only=True)
    entry = saved["eegprism"]
    del entry["inputs"]["labelling"]["channels"]
    entry |= {"format": 1, "intake": entry.pop("inputs") | entry.pop("runs")[0]}
    torch.save(saved, tmp_path / "old.ckpt")
    assert "new" not in roles(tmp_path / "old.ckpt", table)
