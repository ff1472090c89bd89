import torch
from numpy.testing import assert_allclose

from eegprism.render import TenFeatures
from eegprism.render.ops.neighbours import count_on_cpu, count_on_device
from tests import references
from tests.studies import EIGHT, noise


def test_the_ten_features_match_antropy_and_scipy():
    x = noise(1, 8, 512) + 3
    ours = TenFeatures().build(EIGHT, 128, 512)(torch.tensor(x))[0]
    assert_allclose(ours, references.ten_features(x[0], 128), rtol=1e-4)


def test_the_compiled_counts_equal_the_tensor_ones():
    signals = torch.tensor(noise(5, 200))
    radii = signals.std(1, keepdim=True) * torch.tensor([0.2, 0.3, 0.45, 0.675])
    for compiled, tensor in zip(
        count_on_cpu(signals, radii), count_on_device(signals, radii), strict=True
    ):
        assert compiled.sort().values.tolist() == tensor.sort().values.tolist()
