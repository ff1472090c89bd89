from functools import partial

import pytest
import torch
from torch import nn
from torch.func import functional_call, grad, vmap
from torch.nn.functional import conv1d, conv2d, elu

from eegprism.models import EEGNet
from eegprism.models.layers.cpu_kernels import NarrowConv2d, convolve_groups, run_layers


def value_and_gradients(function, *inputs):
    inputs = [each.clone().requires_grad_() for each in inputs]
    value = function(*inputs)
    weights = torch.randn(value.shape, generator=torch.Generator().manual_seed(1))
    return value, *torch.autograd.grad(value, inputs, weights)


@pytest.mark.parametrize(("batch", "rows", "width"), [(5, 1, 32), (5, 3, 3), (1, 2, 5)])
def test_the_grouped_convolution_equals_pytorchs(batch, rows, width):
    torch.manual_seed(0)
    inputs = torch.randn(batch, 4 * rows, 50), torch.randn(4, rows, width)
    expected = value_and_gradients(lambda x, kernels: conv1d(x, kernels, groups=4), *inputs)
    found = value_and_gradients(convolve_groups, *inputs)
    torch.testing.assert_close(found, expected, atol=1e-4, rtol=1e-5)


def test_it_works_under_the_transforms_of_torch_func():
    signals, kernels = torch.randn(3, 1, 4, 50), torch.randn(4, 1, 32)
    found = vmap(grad(lambda x: elu(convolve_groups(x, kernels)).sum()))(signals)
    expected = vmap(grad(lambda x: elu(conv1d(x, kernels, groups=4)).sum()))(signals)
    torch.testing.assert_close(found, expected)


def test_elu_equals_pytorchs():
    values = torch.cat([torch.linspace(-120, 120, 4001), torch.linspace(-0.01, 0.01, 101)])
    found = value_and_gradients(lambda x: run_layers(nn.Sequential(nn.ELU()), x), values)
    torch.testing.assert_close(found, value_and_gradients(elu, values))


def test_a_hook_sees_each_elu_of_eegnet():
    network, seen = EEGNet().build((4, 128), classes=2), []
    for layer in network.modules():
        if type(layer) is nn.ELU:
            layer.register_forward_hook(lambda layer, *_: seen.append(layer))
    network(torch.randn(2, 4, 128))
    assert len(seen) == 2


@pytest.mark.parametrize("shape", [(1, 16, 6), (8, 8, 3), (3, 1, 1), (2, 5, 16), (8, 4, 5)])
def test_the_narrow_convolution_equals_pytorchs(shape):
    torch.manual_seed(0)
    layer, images = NarrowConv2d(shape[0], 7), torch.randn(5, *shape)

    def ours(images, weight, bias):
        return functional_call(layer, {"weight": weight, "bias": bias}, images)

    inputs = images, layer.weight.detach(), layer.bias.detach()
    expected = value_and_gradients(partial(conv2d, padding=1), *inputs)
    torch.testing.assert_close(value_and_gradients(ours, *inputs), expected, atol=1e-4, rtol=1e-5)
