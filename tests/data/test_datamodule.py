from types import SimpleNamespace

import numpy as np
import pytest
import torch

from eegprism import EEGDataModule, render

pytestmark = pytest.mark.quick


def first_batch(data, training):
    batch = next(iter(data.test_dataloader()))
    data.trainer = SimpleNamespace(training=training)
    return batch


@pytest.mark.parametrize(
    "kind", [render.Spectrogram, render.GramianField, render.RpsdMap, render.WaveletMap]
)
def test_batches_are_rendered_on_their_own_device(strong, kind):
    data = EEGDataModule(kind(), str(strong), calibrate=True, channel_dropout=0.5)
    batch = {name: values.to("meta") for name, values in first_batch(data, True).items()}
    images = data.on_after_batch_transfer(batch, 0)["images"]
    assert images.is_meta
    assert images.shape[1:] == data.renderer.image_shape


@pytest.mark.parametrize("training", [True, False])
def test_only_training_batches_are_augmented(strong, training):
    data = EEGDataModule(render.WaveletMap(shift=2), str(strong))
    batch = first_batch(data, training)
    images = data.on_after_batch_transfer(batch, 0)["images"]
    assert torch.equal(images, data.renderer(batch["signals"])) != training


def test_spectra_stay_in_float32_under_mixed_precision(strong):
    data = EEGDataModule(render.Spectrogram(), str(strong))
    batch = first_batch(data, False)
    with torch.autocast("cpu", torch.bfloat16):
        images = data.on_after_batch_transfer(batch, 0)["images"]
    assert torch.equal(images, data.renderer(batch["signals"]))


def test_kept_features_are_the_measured_ones(strong):
    fresh, kept = (
        EEGDataModule(render.BandPower(), str(strong), keep_features=k).pipeline
        for k in (False, True)
    )
    rows = np.array([40, 3, 77])
    torch.testing.assert_close(next(kept.images(rows)), next(fresh.images(rows)))


def test_features_of_picked_channels_are_kept_without_a_file(strong):
    fresh = EEGDataModule(render.BandPower(), strong, channels=["P4", "F3"])
    picked = EEGDataModule(render.BandPower(), strong, keep_features=True)
    picked.windows = picked.windows.pick(["P4", "F3"])
    files, rows = set(picked.windows.store.folder.iterdir()), fresh.split.test
    for _ in range(2):
        torch.testing.assert_close(
            next(picked.pipeline.images(rows)), next(fresh.pipeline.images(rows))
        )
    assert set(picked.windows.store.folder.iterdir()) == files


def test_scaling_centres_the_training_rows_and_calibration_each_person(strong):
    def mean(data, rows):
        return torch.cat(list(data.pipeline.images(rows))).mean(0).abs().max()

    plain, calibrated = (
        EEGDataModule(render.BandPower(), str(strong), calibrate=c) for c in (False, True)
    )
    person = np.flatnonzero(plain.windows.people == 0)
    assert mean(plain, plain.split.train) < 1e-4 < mean(plain, person)
    assert mean(calibrated, person) < 1e-4
