import numpy as np
import pytest
import scipy.linalg
import torch
from numpy.testing import assert_allclose
from scipy import signal
from torchvision.transforms.v2.functional import resize

from eegprism import render
from eegprism.render.ops.fourier import FIVE_BANDS
from eegprism.render.prism_spectra import COVARIANCE_EDGES, SHRINKAGE
from tests import references
from tests.studies import EIGHT, noise


def rendered(renderer, x, sfreq=128):
    return renderer.build(EIGHT, sfreq, x.shape[-1])(torch.tensor(x)).numpy()


def test_spectrogram_matches_scipy():
    x = noise(2, 8, 600)
    hertz, _, density = signal.spectrogram(x.astype(float), 128, "hann", 128, 96)
    ours = rendered(render.Spectrogram(overlap=0.75, fmin=2, fmax=40), x)
    assert_allclose(10 ** (ours / 10), density[:, :, (hertz >= 2) & (hertz <= 40)], 1e-4, 1e-5)


def test_spectrogram_is_resized_to_the_papers_size_as_torchvision_would():
    x = noise(1, 8, 2560)
    expected = resize(torch.tensor(rendered(render.Spectrogram(), x)), [480, 640], antialias=True)
    assert_allclose(rendered(render.Spectrogram(size=(480, 640)), x), expected, atol=1e-3)


@pytest.mark.parametrize("sfreq", [128, 125])
def test_band_power_matches_welch(sfreq):
    x = noise(2, 8, 700)
    expected = references.band_power(x, sfreq, FIVE_BANDS)
    assert_allclose(np.exp(rendered(render.BandPower(), x, sfreq)), expected, rtol=1e-4)


def test_padding_after_a_whole_trial_changes_nothing():
    x = noise(1, 8, 700)
    padded = np.pad(x, [(0, 0), (0, 0), (0, 500)], constant_values=np.nan)
    assert_allclose(rendered(render.RpsdMap(), padded), rendered(render.RpsdMap(), x), rtol=1e-5)


@pytest.mark.parametrize("size", [None, 3, 10, 11])
@pytest.mark.parametrize("samples", [500, 512])
def test_stft_and_ace_match_scipy(size, samples):
    x = noise(2, 8, samples)
    expected = references.stft_ace(x.astype(float), 128, 64, size).reshape(2, 8, -1)
    assert_allclose(
        rendered(render.StftAce(neighbourhood=size), x, 100), expected, 1e-4, 1e-4 * expected.max()
    )


def test_tangent_space_matches_pyriemann():
    from pyriemann.estimation import Covariances, Shrinkage
    from pyriemann.tangentspace import TangentSpace

    x = np.random.default_rng(0).standard_normal((8, 8)).astype(np.float32) @ noise(20, 8, 256)
    renderer = render.TangentSpace(shrinkage=0.05).build(EIGHT, 128, 256)
    renderer.fit(renderer.measure(torch.tensor(x)))
    covariances = Shrinkage(0.05).transform(Covariances("scm").transform(x.astype(float)))
    assert_allclose(renderer(torch.tensor(x)), TangentSpace().fit_transform(covariances), atol=1e-4)


def test_prism_spectra_hold_the_diagonal_of_the_matrix_logarithm():
    x = np.random.default_rng(0).standard_normal((8, 8)).astype(np.float32) @ noise(1, 8, 512)
    hertz, cross = signal.csd(x[0, :, None], x[0, None], 128, nperseg=128)
    ours = rendered(render.PrismSpectra(), x)[0, :, -10:]
    for band in range(10):
        low, high = COVARIANCE_EDGES[band : band + 2]
        covariance = cross[..., (hertz >= low) & (hertz < high)].sum(-1).real.astype(float)
        shrunk = covariance + SHRINKAGE * np.trace(covariance) / 8 * np.eye(8)
        assert_allclose(ours[:, band], scipy.linalg.logm(shrunk).diagonal(), atol=2e-3)


def test_the_spectral_shape_ignores_gain():
    x = noise(1, 8, 512)
    quiet, loud = (rendered(render.PrismSpectra(), gain * x)[..., :21] for gain in (1, 7))
    assert_allclose(quiet, loud, atol=1e-4)
