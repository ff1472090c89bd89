"""What every network must do."""

import pytest
import torch

from eegprism import InputError, models
from eegprism.core.specs import instantiate
from eegprism.models.lightning.connection import has_custom_loss

pytestmark = pytest.mark.quick

SHAPES = {
    "CnnLstm": (3, 10, 9),
    "EEGNet": (4, 128),
    "Lstm": (3, 10, 9),
    "Prism": (4, 31),
    "PrismStack": (4, 103),
    "RpsdCnn": (5, 15, 15),
    "StackedAutoencoder": (4, 10),
    "WaveletCnn": (1, 1, 4),
    "Wrapped": (4, 10),
}
ARGUMENTS = {"Wrapped": {"module": "tests.own_parts.TinyNet"}}
every_network = pytest.mark.parametrize("name", SHAPES)


def built(name, **arguments):
    torch.manual_seed(0)
    return getattr(models, name)(**ARGUMENTS.get(name, {}), **arguments).build(SHAPES[name], 3)


def gradients(name, images, labels, **arguments):
    """Of the loss, with the same dropout every time, and no window affecting another's norm."""
    network = built(name, **arguments).eval()
    network.loss(images, labels).backward()
    return [weight.grad for weight in network.parameters()]


def test_no_network_is_missing_here():
    assert set(SHAPES) == set(models.__all__) - {"Network", "Flatten"}


@every_network
def test_the_loss_reaches_every_weight(name):
    network = built(name)
    network.loss(torch.randn(6, *SHAPES[name]), torch.arange(6) % 3).backward()
    assert all(weight.grad.isfinite().all() for weight in network.parameters())


@every_network
def test_label_smoothing_spreads_that_share_of_each_label_over_the_classes(name):
    images, labels = torch.randn(6, *SHAPES[name]), torch.arange(6) % 3
    # Cross-entropy is linear in its targets, and so is its gradient.
    by_class = [gradients(name, images, torch.full((6,), label)) for label in range(3)]
    expected = [
        0.7 * given + 0.3 * sum(others) / 3
        for given, *others in zip(gradients(name, images, labels), *by_class, strict=True)
    ]
    smoothed = gradients(name, images, labels, label_smoothing=0.3)
    torch.testing.assert_close(smoothed, expected, atol=1e-5, rtol=1e-4)


@every_network
@pytest.mark.parametrize("smoothing", [0.0, 0.3])
def test_a_window_without_a_label_teaches_nothing(name, smoothing):
    images, labels = torch.randn(6, *SHAPES[name]), torch.tensor([0, -1, 1, 2, -1, 0])
    changed = images.clone()
    changed[labels < 0] = torch.randn(2, *SHAPES[name])
    first, second = (
        gradients(name, given, labels, label_smoothing=smoothing) for given in (images, changed)
    )
    torch.testing.assert_close(first, second)
    unlabelled = gradients(name, images, torch.full((6,), -1), label_smoothing=smoothing)
    assert not any(gradient.any() for gradient in unlabelled)


@every_network
def test_its_loss_is_marked_as_one_that_needs_labels(name):
    assert not has_custom_loss(built(name))


@every_network
def test_its_spec_holds_the_defaults_that_it_inherits(name):
    assert built(name).spec()["init_args"]["lr"] == 1e-3


@every_network
def test_a_training_step_reads_no_value_from_the_device(name):
    network = built(name).to("meta")
    labels = torch.zeros(6, dtype=torch.long, device="meta")
    loss = network.loss(torch.empty(6, *SHAPES[name], device="meta"), labels)
    loss.backward()
    assert loss.is_meta


@every_network
def test_a_windows_embedding_does_not_depend_on_its_batch(name):
    network, images = built(name).eval(), torch.randn(5, *SHAPES[name])
    torch.testing.assert_close(
        network.embed(images)[1:2], network.embed(images[1:2]), atol=1e-5, rtol=1e-4
    )
    assert network(images).shape == (5, 3)


@every_network
def test_its_spec_and_state_rebuild_it(name):
    network, images = built(name).eval(), torch.randn(2, *SHAPES[name])
    rebuilt = instantiate(network.spec(), models.Network).build(SHAPES[name], 3).eval()
    rebuilt.load_state_dict(network.state_dict())
    assert torch.equal(rebuilt(images), network(images))


def test_a_renderer_of_the_wrong_shape_is_refused():
    with pytest.raises(InputError, match="another renderer"):
        models.RpsdCnn().build((19, 512), 2)
