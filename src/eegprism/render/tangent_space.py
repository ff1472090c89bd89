"""Channel covariances, flattened at their Riemannian mean."""

import math
from collections.abc import Callable

import torch
from torch import Tensor

from eegprism.render.base import Renderer
from eegprism.render.ops.fourier import POWER_FLOOR

_MOST_FOR_THE_MEAN = 512


class TangentSpace(Renderer):
    """Shrunk covariances in the tangent space, as ``(batch, channel * (channel + 1) / 2)``.

    Scaling whitens by the mean covariance, so calibration re-centres each person.

    Args:
        shrinkage: The share of each covariance that is replaced by a multiple of the identity.

    Examples:
        >>> TangentSpace().build(["F3", "F4", "Pz"], sfreq=128, samples=512).image_shape
        (6,)
    """

    mixes_channels = True

    identity: Tensor

    def __init__(self, shrinkage: float = 0.001) -> None:
        super().__init__()
        self.shrinkage = shrinkage

    def prepare(self) -> None:
        self.add_operator("identity", torch.eye(len(self.channels)))

    def measure(self, windows: Tensor) -> Tensor:
        centred = windows - windows.mean(-1, keepdim=True)
        covariance = centred @ centred.mT / self.samples
        variance = centred.square().mean((-2, -1), keepdim=True)
        ridge = (self.shrinkage * variance + POWER_FLOOR) * self.identity
        return (1 - self.shrinkage) * covariance + ridge

    def summarise(self, features: Tensor) -> Tensor:
        from pyriemann.geometry.mean import mean_riemann

        sample = features[:: math.ceil(len(features) / _MOST_FOR_THE_MEAN)].cpu().double().numpy()
        mean = torch.as_tensor(mean_riemann(sample, tol=1e-5))
        return _of_eigenvalues(torch.rsqrt, mean).float()[None].to(features.device)

    def neutral_statistics(self, features: Tensor) -> Tensor:
        return self.identity[None].clone()

    def scale(self, features: Tensor, statistics: Tensor | None = None) -> Tensor:
        whitening = self.statistics if statistics is None else statistics
        return whitening @ features @ whitening

    def draw(self, features: Tensor) -> Tensor:
        logarithm = _of_eigenvalues(torch.log, features)
        rows, columns = torch.triu_indices(*self.identity.shape, device=features.device)
        return logarithm[:, rows, columns] * torch.where(rows == columns, 1.0, 2**0.5)


def _of_eigenvalues(function: Callable[[Tensor], Tensor], matrices: Tensor) -> Tensor:
    # Other devices may lack it, as MPS does in PyTorch 2.9.
    place = matrices.device if matrices.device.type in ("cuda", "meta") else "cpu"
    values, vectors = (part.to(matrices.device) for part in torch.linalg.eigh(matrices.to(place)))
    return (vectors * function(values.clamp_min(1e-12))[..., None, :]) @ vectors.mT
