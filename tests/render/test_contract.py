"""What every renderer must do. A new one is covered as soon as it is exported."""

import pytest
import torch

from eegprism import InputError, render
from eegprism.core.specs import instantiate
from tests.studies import EIGHT, noise

pytestmark = pytest.mark.quick

KINDS = [getattr(render, name) for name in render.__all__ if name != "Renderer"]
every_renderer = pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.__name__)


def rate_for(kind):
    return 200 if kind is render.FoundationInput else 128


def fitted(kind, channels=EIGHT):
    renderer = kind().build(channels, rate_for(kind), 256)
    renderer.fit(renderer.measure(torch.tensor(noise(16, len(channels), 256))))
    return renderer


@every_renderer
def test_it_renders_on_a_device_without_reading_any_value(kind):
    renderer = fitted(kind).to("meta")
    windows = torch.empty(4, 8, 256, device="meta")
    images = renderer.augment(renderer(windows))
    assert images.is_meta
    assert images.shape == (4, *renderer.image_shape)


@every_renderer
@pytest.mark.parametrize("level", [0.0, 4200.0])
def test_flat_and_constant_signals_give_finite_images(kind, level):
    flat = torch.full((3, 8, 256), level)
    assert fitted(kind)(flat).isfinite().all()
    renderer = kind().build(EIGHT, rate_for(kind), 256)
    renderer.fit(renderer.measure(flat))
    assert renderer(flat).isfinite().all()


@every_renderer
@pytest.mark.parametrize("samples", [1, 5, 24])
def test_very_short_signals_give_finite_images_or_a_clear_error(kind, samples):
    try:
        images = kind().build(EIGHT, rate_for(kind), samples)(torch.tensor(noise(2, 8, samples)))
    except InputError as error:
        assert "samples" in str(error) or "band" in str(error)
    else:
        assert images.isfinite().all()


@every_renderer
@pytest.mark.parametrize("channels", [("Cz",), ("C3", "C4"), ("Fz", "Cz", "Pz")])
def test_tiny_montages_render(kind, channels):
    assert fitted(kind, channels)(torch.tensor(noise(2, len(channels), 256))).isfinite().all()


@every_renderer
def test_a_window_is_rendered_the_same_in_any_batch(kind):
    renderer, windows = fitted(kind), torch.tensor(noise(5, 8, 256, seed=1))
    torch.testing.assert_close(renderer(windows)[2:3], renderer(windows[2:3]), atol=2e-3, rtol=1e-3)


@every_renderer
def test_the_tensor_code_that_gradients_use_gives_what_the_cpu_kernels_do(kind):
    renderer, windows = fitted(kind), torch.tensor(noise(2, 8, 256, seed=1))
    expected = renderer(windows)
    images = renderer(windows.requires_grad_())
    torch.testing.assert_close(images, expected, atol=1e-3, rtol=1e-3)
    images.sum().backward()
    assert windows.grad.isfinite().all()


@every_renderer
def test_its_spec_and_state_rebuild_it(kind):
    renderer, windows = fitted(kind), torch.tensor(noise(2, 8, 256, seed=1))
    rebuilt = instantiate(renderer.spec(), render.Renderer).build(EIGHT, rate_for(kind), 256)
    rebuilt.load_state_dict(renderer.state_dict())
    assert torch.equal(rebuilt(windows), renderer(windows))
