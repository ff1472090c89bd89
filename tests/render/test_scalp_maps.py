import numpy as np
import pytest
import pywt
import torch
from matplotlib import colormaps
from numpy.testing import assert_allclose
from scipy.interpolate import griddata

from eegprism.readers import ReadOptions, read_recording
from eegprism.render import RpsdMap, WaveletMap, WaveletMatrix
from eegprism.render.ops import interpolation
from eegprism.render.ops.augmentation import shift_randomly
from eegprism.render.rpsd_map import SEED_GRID, fill_grid
from tests import references
from tests.studies import EIGHT, noise

SEED = [name for name in SEED_GRID if name != "."]
SITES = np.array([[1.0, 2], [12, 1], [7, 7], [2, 13], [13, 12], [5, 9]])
PIXELS = np.indices((15, 15), dtype=float).reshape(2, -1).T


@pytest.mark.parametrize("relative", [True, False])
def test_rpsd_map_matches_welch_and_metpy(relative):
    x, renderer = noise(1, 8, 512), RpsdMap([(8, 32)], relative, side=16).build(EIGHT, 128, 512)
    band, total = references.band_power(x[0], 128, [(8, 32), (0, 65)]).T
    values = band / total if relative else band
    expected = references.natural_neighbour_map(renderer.pixel_positions(), values, 16)
    inside = np.isfinite(expected)
    assert inside.sum() > 50
    assert_allclose(renderer(torch.tensor(x))[0, 0].numpy()[inside], expected[inside], rtol=1e-4)


def test_natural_neighbours_reproduce_a_plane_on_a_square_grid_and_its_border():
    sites = np.indices((8, 9), dtype=float).reshape(2, -1).T
    queries = PIXELS / 14 * [7, 8]
    plane = np.array([2.0, -3.0])
    assert_allclose(
        sites @ plane @ interpolation.natural_neighbour(sites, queries), queries @ plane, atol=1e-4
    )


def test_empty_cells_of_the_seed_grid_take_the_mean_of_their_filled_neighbours():
    values = dict(zip(SEED, np.random.default_rng(0).random(62), strict=True))
    grid = (np.array(list(values.values())) @ fill_grid(SEED)).reshape(8, 9)
    assert grid[3, 4] == values["Cz"]
    assert grid[0, 0] == values["F7"]
    assert grid[0, 1] == pytest.approx((values["AF3"] + values["F5"]) / 2)
    assert grid[7, 0] == pytest.approx((grid[6, 0] + grid[7, 1]) / 2)


def test_the_papers_image_is_twenty_levels_of_jet_with_the_left_ear_on_the_left():
    renderer = RpsdMap([(8, 32)], size=192, levels=20).build(SEED, 200, 800)
    features = torch.zeros(1, 62, 1)
    features[0, SEED.index("T7")] = 1
    image, jet = renderer.draw(features)[0], colormaps["jet"](np.linspace(0, 1, 20))[:, :3]
    assert image.shape == (3, 192, 192)
    used = image.flatten(1).T.unique(dim=0).numpy()
    assert np.abs(used[:, None] - jet).sum(-1).min(axis=1).max() < 1e-6
    assert_allclose(image[:, 82, -1], jet[0], atol=1e-6)
    assert image[0, 82, 0] > 0.5 > image[2, 82, 0]


@pytest.mark.parametrize("samples", [512, 640, 77])
@pytest.mark.filterwarnings("ignore:Level value")
def test_wavelet_energy_and_entropy_match_pywavelets(samples):
    x = noise(2, 8, samples)
    bands = pywt.wavedec(x.astype(float), "db4", level=4)
    for delta, kept in ((True, bands), (False, bands[1:])):
        energy = np.stack([np.mean(band**2, axis=-1) for band in kept], axis=-1)
        share = energy / energy.sum(-1, keepdims=True)
        ours = WaveletMatrix(delta).build(EIGHT, 128, samples)(torch.tensor(x))[:, 0]
        assert_allclose(ours, np.concatenate([energy, -share * np.log(share)], -1), rtol=1e-4)


@pytest.mark.parametrize("zero_beyond", [False, True])
def test_inverse_distance_follows_the_formula(zero_beyond):
    values = np.arange(1.0, 7) ** 2
    ours = values @ interpolation.inverse_distance(SITES, PIXELS, 4.0, zero_beyond)
    for pixel, value in zip(PIXELS, ours, strict=True):
        distance = np.hypot(*(SITES - pixel).T)
        near = distance < 4
        if distance.min() == 0 or not near.any():
            expected = 0 if zero_beyond and not near.any() else values[distance.round(9).argmin()]
        else:
            expected = np.sum(values[near] / distance[near]) / np.sum(1 / distance[near])
        assert value == pytest.approx(expected)


def test_bilinear_is_linear_on_the_triangulation():
    values = np.arange(1.0, 7) ** 2
    expected = griddata(SITES, values, PIXELS, "linear")
    inside = np.isfinite(expected)
    assert_allclose((values @ interpolation.linear(SITES, PIXELS))[inside], expected[inside])


def test_the_spline_reproduces_a_plane_everywhere():
    plane = np.array([0.5, -2.0])
    assert_allclose(
        SITES @ plane @ interpolation.cubic_b_spline(SITES, PIXELS), PIXELS @ plane, atol=1e-3
    )


@pytest.mark.parametrize("method", ["idw", "idw_zero", "nearest", "bilinear", "bspline"])
def test_each_electrode_keeps_its_value_on_its_pixel(method):
    renderer = WaveletMap(interpolation=method).build(EIGHT, 128, 512)
    values = torch.arange(8.0).square()
    rows, columns = renderer.pixel_positions().round().astype(int).T
    assert_allclose(renderer.draw(values[None, :, None])[0, 0, rows, columns], values, atol=1e-3)


def test_two_electrodes_on_one_pixel_are_averaged():
    renderer = WaveletMap(side=5).build(["Cz", "CPz", "T7", "Fpz"], 128, 512)
    image = renderer.draw(torch.tensor([2.0, 4, 9, 9])[None, :, None])
    assert image[0, 0, 2, 2] == pytest.approx(3)


@pytest.mark.parametrize("kind", [RpsdMap, WaveletMap])
def test_a_subset_is_drawn_as_if_only_it_had_been_recorded(kind):
    features, kept = torch.rand(2, 8, 5), (0, 2, 3, 7)
    alone = kind().build([EIGHT[index] for index in kept], 128, 512).draw(features[:, kept])
    assert_allclose(kind().build(EIGHT, 128, 512).draw_subset(features, kept), alone, atol=1e-5)


def test_shifts_are_drawn_per_window_and_repeat_the_edge():
    torch.manual_seed(0)
    image = np.arange(30.0).reshape(5, 6)
    padded = np.pad(image, 2, mode="edge")
    moves = {(0, step) for step in range(-2, 3)} | {(step, 0) for step in range(-2, 3)}
    expected = {padded[2 + r : 7 + r, 2 + c : 8 + c].tobytes() for r, c in moves}
    shifted = shift_randomly(torch.tensor(image).expand(200, 1, 5, 6).contiguous(), 2)
    assert {each.numpy().tobytes() for each in shifted} == expected


def test_closing_the_eyes_lights_up_the_back_of_the_head(real_data):
    closed = read_recording(real_data / "formats/bci2000/S003R02.edf", ReadOptions())
    renderer = RpsdMap([(8, 13)]).build(closed.channels, closed.sfreq, closed.signal.shape[1])

    def peak(x):
        return np.unravel_index(renderer(torch.tensor(x)[None]).argmax().item(), (30, 30))

    assert peak(closed.signal)[0] >= 22
    for electrode, side in (("C3", range(15)), ("C4", range(15, 30))):
        marked = closed.signal.copy()
        time = np.arange(marked.shape[1]) / closed.sfreq
        marked[closed.channels.index(electrode)] += 2000 * np.sin(2 * np.pi * 10 * time)
        assert peak(marked)[1] in side
