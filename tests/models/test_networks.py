import copy

import pytest
import torch
from torch.testing import assert_close

from eegprism import models
from eegprism.models.layers.spatial_first import SpatialFirst
from tests import references
from tests.studies import BRIEF, experiment


@pytest.mark.parametrize(
    ("kernel", "samples"), [((1, 64), 500), ((3, 3), 100), ((1, 64), 40), ((2, 5), 31)]
)
@pytest.mark.filterwarnings("ignore:Using padding")
def test_mixing_channels_first_is_the_same_function_with_the_same_gradients(kernel, samples):
    torch.manual_seed(0)
    fast = SpatialFirst(6, 4, 2, kernel)
    torch.nn.init.normal_(fast.norm.weight)
    torch.nn.init.normal_(fast.norm.bias)
    plain = copy.deepcopy(torch.nn.Sequential(fast.temporal, fast.norm, fast.spatial))
    x, target = torch.randn(5, 6, samples) + 0.5, torch.randn(5, 8, samples)
    for training in (True, False):
        ours, theirs = fast.train(training)(x), plain.train(training)(x[:, None])[:, :, 0]
        assert_close(ours, theirs, atol=1e-4, rtol=1e-4)
        gradients = [
            torch.autograd.grad((output * target).mean(), list(module.parameters()))
            for output, module in ((ours, fast), (theirs, plain))
        ]
        assert_close(*gradients, atol=1e-5, rtol=1e-3)
    assert_close(fast.norm.running_var, plain[1].running_var)


@pytest.mark.filterwarnings("ignore")
def test_eegnet_gives_braindecodes_logits():
    ours, x = models.EEGNet().build((6, 256), 3).eval(), torch.randn(4, 6, 256)
    assert_close(
        ours(x), references.braindecode_eegnet(ours, 6, 256, 3).eval()(x), atol=1e-5, rtol=1e-4
    )


def test_training_keeps_eegnet_within_its_max_norms(strong):
    made = experiment(strong, "raw_eegnet", BRIEF | {"model.lr": 0.5, "model.average_last": 0.0})
    network = made.fit(made.splits[0]).model.network
    assert network.first.spatial.weight.flatten(1).norm(dim=1).max().item() == pytest.approx(
        1, abs=1e-4
    )
    assert network.head.weight.norm(dim=1).max().item() == pytest.approx(0.25, abs=1e-4)


def test_cnn_lstm_has_the_papers_size_and_layers():
    network = models.CnnLstm(hidden=128).build((1, 480, 640), 2)
    assert round(sum(weight.numel() for weight in network.lstm.parameters()) / 1e6, 1) == 7.9
    small, images = models.CnnLstm((4, 6)).build((1, 20, 12), 2), torch.randn(3, 1, 20, 12)
    assert_close(small.embed(images)[:, 0], references.plain_cnn_lstm(small)(images))


def test_pretraining_learns_to_reconstruct_low_rank_input():
    torch.manual_seed(0)
    inputs = torch.sigmoid(torch.randn(500, 2) @ torch.randn(2, 20))
    network = models.StackedAutoencoder((8, 4), pretraining_steps=400, lr=0.02).build((20,), 2)
    assert network.pretrain(inputs, 64)[0] < 0.1 * inputs.var(0).mean()


def test_batch_norm_statistics_are_those_of_the_training_images_after_a_short_fit(strong):
    changes = {"trainer.max_epochs": 1, "data.min_batches": 1, "data.batch_size": 512}
    made = experiment(
        strong, "rpsd_cnn", changes | {"model.refresh_batch_norm": True, "data.validation_share": 0}
    )
    fit = made.fit(made.splits[0])
    convolution, norm = fit.model.network.body[:2]
    maps = convolution(torch.cat(list(fit.data.pipeline.images(made.splits[0].train))))
    assert_close(norm.running_var, maps.var((0, 2, 3)), atol=1e-5, rtol=1e-3)


@pytest.mark.parametrize(("slope", "recovers"), [(0.0, False), (0.1, True)])
def test_silent_filters_of_the_cnn_lstm_get_a_gradient_only_if_leaky(slope, recovers):
    network = models.CnnLstm((8, 8), negative_slope=slope).build((2, 16, 6), 2)
    second = network.convolutions[3]
    torch.nn.init.constant_(second.bias, -10)
    network.loss(torch.randn(4, 2, 16, 6), torch.tensor([0, 1, 0, 1])).backward()
    assert bool(second.bias.grad.any()) == recovers
