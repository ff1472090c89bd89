"""What every network must do."""

import pytest
import torch

from eegprism import InputError, models
from eegprism.core.specs import instantiate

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


def built(name):
    torch.manual_seed(0)
    return getattr(models, name)(**ARGUMENTS.get(name, {})).build(SHAPES[name], 3)


def test_no_network_is_missing_here():
    assert set(SHAPES) == set(models.__all__) - {"Network", "Flatten"}


@every_network
def test_the_loss_reaches_every_weight(name):
    network = built(name)
    network.loss(torch.randn(6, *SHAPES[name]), torch.arange(6) % 3).backward()
    assert all(weight.grad.isfinite().all() for weight in network.parameters())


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
