import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose
from scipy import linalg, signal

from eegprism import render
from eegprism.render.ops import hermitian
from eegprism.render.whitened_views import whitened_columns
from tests.studies import EIGHT, noise

pytestmark = pytest.mark.filterwarnings("ignore:logm result may be inaccurate")


def built(channels, samples=512):
    return render.WhitenedViews().build([f"E{n}" for n in range(channels)], 128, samples)


def mixed(windows, channels, samples=512):
    """Sources whose sizes span a factor of 30, as on a dense cap."""
    rotation = np.linalg.qr(np.random.default_rng(0).standard_normal((channels, channels)))[0]
    mixing = rotation * np.geomspace(1, 1 / 30, channels)
    return mixing.astype(np.float32) @ noise(windows, channels, samples)


def shrunk(matrix, share):
    return matrix + share * matrix.diagonal().mean() * np.eye(len(matrix))


@pytest.mark.parametrize("channels", [1, 6, 128])
def test_the_series_give_scipys_logarithm_and_inverse_root(channels):
    matrix = shrunk(np.atleast_2d(np.cov(mixed(1, channels, 100)[0])), 0.01)
    given, lowest = torch.tensor(matrix).float()[None], 0.01 / channels
    assert_allclose(hermitian.real_logarithm(given, lowest)[0], linalg.logm(matrix), atol=0.01)
    root = hermitian.inverse_root(given, lowest)[0].numpy()
    assert_allclose(root @ matrix @ root, np.eye(channels), atol=0.02)


@pytest.mark.parametrize(("channels", "samples"), [(5, 512), (62, 128)])
def test_the_tangent_is_the_logarithm_after_whitening_by_the_mean(channels, samples):
    x, renderer = mixed(12, channels, samples), built(channels, samples)
    renderer.fit(renderer.measure(torch.tensor(x)))
    covariances = [shrunk(np.cov(window.astype(float), bias=True), 5e-4) for window in x]
    mean = np.mean([each / each.diagonal().mean() for each in covariances], axis=0)
    whitening = linalg.fractional_matrix_power(mean, -0.5).real
    expected = np.array([linalg.logm(shrunk(whitening @ c @ whitening, 0.02)) for c in covariances])
    expected -= expected.mean(0)
    ours = renderer(torch.tensor(x))[..., whitened_columns(channels)["tangent"]]
    assert_allclose(ours, expected / expected.std(), atol=0.05)


def test_fine_spectra_and_lines_are_welchs_of_the_whitened_window():
    x, columns = mixed(1, 6), whitened_columns(6)
    slope = np.diff(x[0])
    whitening = linalg.fractional_matrix_power(shrunk(slope @ slope.T, 0.01), -0.5).real
    power = signal.welch(whitening @ x[0], 128, nperseg=128)[1][:, 1:46]
    ours = built(6).measure(torch.tensor(x))[0]
    for view, expected in (("fine_spectra", power), ("lines", power.mean(0) + 0 * power)):
        centred = np.log(expected) - np.log(expected).mean(1, keepdims=True)
        assert_allclose(ours[:, columns[view]], centred, atol=0.02)


def test_a_band_tangent_sees_its_own_band_alone():
    x, renderer = torch.tensor(mixed(12, 4)), built(4)
    renderer.fit(renderer.measure(x))
    rhythm = 20 * torch.sin(2 * torch.pi * 10 * torch.arange(512) / 128)
    change = (renderer(x + rhythm) - renderer(x))[..., whitened_columns(4)["band_tangent"]]
    moved = change.unflatten(-1, (4, 4)).abs().amax((0, 1, 3)) > 0.05
    assert moved.tolist() == [False, True, False, False]


def test_a_subset_keeps_only_the_entries_between_its_own_channels():
    renderer, columns = render.WhitenedViews().build(EIGHT, 128, 256), whitened_columns(8)
    image = renderer.draw_subset(torch.ones(1, *renderer.image_shape), (1, 6))[0]
    kept = np.isin(np.arange(8), (1, 6))
    assert np.array_equal(image[:, columns["lines"]], np.outer(kept, np.ones(45)))
    assert np.array_equal(image[:, columns["tangent"].start :], np.outer(kept, np.tile(kept, 5)))
