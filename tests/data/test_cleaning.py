"""Constant stretches, rejection and interpolation, against MNE and planted faults."""

from dataclasses import replace

import mne
import numpy as np
import pytest
import torch
from scipy.signal import butter, sosfiltfilt

import eegprism
from eegprism.channels.selection import Selection
from eegprism.data.preprocessing import Preprocessing
from eegprism.data.store import prepare
from eegprism.data.windows import Windows
from eegprism.electrodes.scalp import positions_3d
from eegprism.readers import ReadOptions, open_source
from tests.readers.planted import write_edf
from tests.studies import EIGHT, experiment, noise, read_predictions

UNFILTERED = Preprocessing(fmin=None, fmax=None)
REBUILDING = replace(UNFILTERED, interpolate_bads=True)


def source_of(signals):
    count = len(signals)
    ids = {"subjects": np.arange(count) // 2, "labels": ["calm", "fear"] * (count // 2)}
    return eegprism.from_arrays(signals, sfreq=128, channels=EIGHT, **ids)


def windows_of(source, settings=UNFILTERED, channels=None):
    store = prepare(open_source(source, ReadOptions()), ReadOptions(), settings)
    return Windows(store, settings, 1, 1, channels)


def as_raw(signal, names=EIGHT, bads=()):
    info = mne.create_info(list(names), 128, "eeg")
    places = dict(zip(names, 0.09 * positions_3d(names), strict=True))
    info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
    info["bads"] = list(bads)
    return mne.io.RawArray(signal * 1e-6, info, verbose="error")


@pytest.mark.parametrize(
    "padding", [np.zeros_like, lambda last: last, lambda last: last * 0 + 4200]
)
def test_a_stretch_in_which_no_channel_moves_is_a_gap(padding):
    signals = noise(4, 8, 1280)
    signals[1::2, :, 800:] = padding(signals[1::2, :, 799:800])
    windows = windows_of(source_of(signals))
    assert np.bincount(windows.trial_of).tolist() == [10, 6, 10, 6]
    assert windows.losses["classes"]["fear"]["share"] == 0.4
    assert "lose different shares of their windows (calm 0.0%, fear 40.0%)" in " ".join(
        windows.notices
    )


def test_one_moving_channel_or_a_few_held_samples_make_no_gap():
    signals = noise(2, 8, 1280)
    signals[0, :-1, 500:900], signals[1, :, 500:506] = 0, 0
    assert len(windows_of(source_of(signals))) == 20


def test_rejection_keeps_the_windows_that_mne_keeps():
    signals = noise(2, 8, 128 * 30)
    windows = windows_of(source_of(signals), replace(UNFILTERED, reject=85))
    epochs = mne.make_fixed_length_epochs(as_raw(signals[0]), 1, verbose="error")
    kept = epochs.drop_bad({"eeg": 85e-6}, verbose="error").selection
    assert 5 < len(kept) < 25
    assert windows.starts[windows.trial_of == 0].tolist() == (128 * kept).tolist()
    assert windows.losses["classes"]["calm"]["rejected"] == 30 - len(kept)


def spoiled(how, tmp_path):
    """The signals, and a source in whose first trial F3 is bad."""
    signals = noise(2, 8, 256)
    given = signals.copy()
    given[0, 1] = {"flat": 0, "empty": np.nan}.get(how, 50 * given[0, 1])
    if how == "mne":
        raws = [as_raw(given[0], bads=["F3"]), as_raw(given[1])]
        return signals, eegprism.from_mne(raws, subjects=1, labels=["calm", "fear"])
    if how == "manifest":
        np.save(tmp_path / "a.npy", given[0]), np.save(tmp_path / "b.npy", given[1])
        same = f"1,128,{' '.join(EIGHT)}"
        text = f"file,label,bads,subject,sfreq,channels\na.npy,calm,f3,{same}\nb.npy,fear,,{same}\n"
        (tmp_path / "manifest.csv").write_text(text)
        return signals, tmp_path
    if how == "bids":
        for task, signal, status in (("calm", given[0], "bad"), ("fear", given[1], "good")):
            write_edf(tmp_path / f"sub-1/eeg/sub-1_task-{task}_eeg.edf", signal, EIGHT)
            table = f"name\ttype\tstatus\nF3\tEEG\t{status}\n"
            (tmp_path / f"sub-1/eeg/sub-1_task-{task}_channels.tsv").write_text(table)
        return signals, tmp_path
    return signals, source_of(given)


@pytest.mark.parametrize("how", ["flat", "empty", "mne", "manifest", "bids"])
def test_a_bad_channel_is_rebuilt_as_by_mne_and_only_where_it_is_bad(tmp_path, how):
    signals, source = spoiled(how, tmp_path)
    windows = windows_of(source, REBUILDING)
    raw = as_raw(signals[0], bads=["F3"]).interpolate_bads(origin=(0, 0, 0), verbose="error")
    rebuilt = np.hstack(windows.signals(np.arange(4)))
    np.testing.assert_allclose(rebuilt, np.hstack([1e6 * raw.get_data(), signals[1]]), atol=0.02)


def with_dead_f3(seed):
    """F4, which is the one to be dropped, differs from one seed to the next."""
    signals = noise(8, 8, 1024)
    signals[:2, 1], signals[:, 2] = 0, noise(8, 1024, seed=seed)
    return source_of(signals)


def test_a_dropped_electrode_never_comes_back_through_interpolation():
    kept, rows = ["F3", "C3", "Fp1", "P3"], np.arange(64)
    first, second = (windows_of(with_dead_f3(seed), REBUILDING) for seed in (1, 2))
    assert not np.allclose(first.signals(rows)[:, 1], second.signals(rows)[:, 1])
    np.testing.assert_array_equal(first.pick(kept).signals(rows), second.pick(kept).signals(rows))
    assert first.pick(kept).signals(rows)[0, 0].std() > 1


def test_the_ranking_sees_nothing_of_other_electrodes_in_a_rebuilt_one():
    changes = {"data.preprocessing.interpolate_bads": True}
    ranker = Selection().ranker(experiment(with_dead_f3(1), "band_shape_lr", changes))
    images = torch.cat(list(ranker.datamodule(ranker.splits[0]).pipeline.images(np.arange(24))))
    is_rebuilt = ranker.windows.trial_of[:24] < 2
    assert not images[is_rebuilt, 1].any()
    assert images[~is_rebuilt, 1].all()


def test_cleaning_travels_in_the_checkpoint_and_holds_in_apply(run, tmp_path):
    signals = noise(8, 8, 2560)
    signals[:2, 1], signals[0, 4, 1000] = 0, 900
    for number, signal in enumerate(signals):
        write_edf(tmp_path / f"{number}.edf", signal, EIGHT)
    rows = "".join(f"{n}.edf,p{n // 2},{'calm' if n % 2 else 'fear'}\n" for n in range(8))
    (tmp_path / "manifest.csv").write_text(f"file,subject,label\n{rows}")
    flags = ["--recipe", "band_shape_lr", "--folds", 2, "--effort", "quick"]
    results = run("evaluate", tmp_path, *flags, "--reject", 300, "--interpolate-bads")
    lost = {"windows": 18, "gaps": 0, "rejected": 2, "share": 2 / 18, "rebuilt": ["F3"]}
    assert results["data"]["lost"]["people"]["p0"] == lost
    page = (tmp_path / "run/report.html").read_text()
    for said in ("Flat channels", "above 300 µV", "spherical splines", "calm 0.0%, fear 5.6%"):
        assert said in page

    tested = read_predictions(tmp_path / "run/predictions.csv")
    tested = tested[(tested["subject"] == "p0") & (tested["label"] == "fear")]
    model = tmp_path / f"run/folds/band_shape_lr/repeat0-fold{tested['fold'].iloc[0]}/model.ckpt"
    applied = eegprism.apply(model, tmp_path / "0.edf", out=tmp_path / "new.csv")
    assert applied["start"].tolist() == [0, 2, 8, 10, 12, 14, 16]
    np.testing.assert_allclose(applied["p_fear"], tested["p_fear"], atol=1e-4)


def test_training_says_whatever_inspect_warns_of():
    signals = list(noise(8, 8, 1024))
    signals[0][1], signals[2], signals[4][3] = 0, signals[2] * 1e-6, signals[4][3] * 20
    signals[6], signals[7] = 40 * signals[6], signals[7][:, :64]
    ids = {"subjects": np.arange(8) // 2, "labels": [*["calm", "fear"] * 3, "calm", "startle"]}
    source = eegprism.from_arrays(signals, sfreq=128, channels=[*EIGHT[:7], "mine"], **ids)
    warned = [
        line
        for line in eegprism.inspect(source, window=1)["warnings"]
        if "shorter than" not in line
    ]
    starts = [
        "No scalp",
        "Flat chan",
        "Very noisy",
        "The amplitude is too small",
        "The amplitude is far",
        "The whole class startle",
        "The classes are lop",
    ]
    assert [line[: len(start)] for line, start in zip(warned, starts, strict=True)] == starts
    assert set(warned) <= set(windows_of(source).notices)


def test_padding_that_was_filtered_afterwards_is_a_gap_too():
    signals = noise(2, 8, 128 * 24)
    signals[1, :, 128 * 12 :] = 0
    filtered = sosfiltfilt(butter(4, (1, 40), "band", fs=128, output="sos"), signals)
    kept = np.bincount(windows_of(source_of(filtered)).trial_of)
    assert kept[0] == 24
    assert 12 <= kept[1] <= 13
