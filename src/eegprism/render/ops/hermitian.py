"""Cross-spectral matrices and their logarithms, in real numbers and matrix products alone.

A Hermitian matrix is held as its real part plus its imaginary part. One is symmetric and the other
antisymmetric, so nothing is lost, and distances stay the same. Unlike complex numbers and an
eigendecomposition, this runs on any device and in ONNX.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import hardshrink

Square = Callable[[Tensor], Tensor]


def cross_spectra(spectra: Tensor, bands: Sequence[slice]) -> Tensor:
    """``(..., channel, frame, frequency, 2)`` to ``(..., band, channel, channel)``, as sums."""
    real, imaginary = spectra.unbind(-1)
    turned = torch.stack([real + imaginary, imaginary - real], dim=-1)
    left, right = (values.transpose(-3, -2).flatten(-3) for values in (turned, spectra))
    right, per_frequency = right.mT, 2 * spectra.shape[-3]
    spans = [slice(band.start * per_frequency, band.stop * per_frequency) for band in bands]
    return torch.stack([left[..., span] @ right[..., span, :] for span in spans], dim=-3)


def diagonal(matrices: Tensor) -> Tensor:
    return matrices.flatten(-2)[..., :: matrices.shape[-1] + 1]


def logarithm(matrices: Tensor, series: tuple[float, ...]) -> Tensor:
    """The logarithm of positive definite matrices, with weights from ``logarithm_series``."""
    return _logarithm(matrices, series, _squared)


def real_logarithm(matrices: Tensor, lowest: float) -> Tensor:
    """The same for real ones, whose eigenvalues are at least ``lowest`` times their sum."""
    return _logarithm(matrices, logarithm_series(lowest, _terms(lowest)), _real_squared)


def inverse_root(matrices: Tensor, lowest: float) -> Tensor:
    """Of such real matrices, to within about 1% of each eigenvalue."""
    total, norm = _sum_series(matrices, _inverse_root_series(lowest), _real_squared)
    return total * norm.rsqrt()


@cache
def logarithm_series(lowest: float, terms: int) -> tuple[float, ...]:
    """Weights that give ``log(x)`` from 1 and ``(1 - x) ** 2 ** k``, for x from ``lowest`` to 1."""
    x, basis = _basis(lowest, terms)
    return tuple(np.linalg.lstsq(basis, np.log(x))[0].tolist())


@cache
def _inverse_root_series(lowest: float) -> tuple[float, ...]:
    x, basis = _basis(lowest, _terms(lowest))
    return tuple(np.linalg.lstsq(basis * np.sqrt(x)[:, None], np.ones_like(x))[0].tolist())


def _terms(lowest: float) -> int:
    return math.ceil(-math.log2(lowest)) + 2


def _basis(lowest: float, terms: int) -> tuple[np.ndarray, np.ndarray]:
    x = np.concatenate([np.geomspace(lowest, 1, 2000), np.linspace(0.05, 1, 500)])
    return x, np.column_stack([np.ones_like(x), (1 - x[:, None]) ** 2.0 ** np.arange(terms)])


def _logarithm(matrices: Tensor, series: tuple[float, ...], square: Square) -> Tensor:
    total, norm = _sum_series(matrices, series, square)
    return total + norm.log() * torch.eye(matrices.shape[-1], device=matrices.device)


def _sum_series(
    matrices: Tensor, series: tuple[float, ...], square: Square
) -> tuple[Tensor, Tensor]:
    """The series of each matrix divided by its norm, and that norm."""
    identity = torch.eye(matrices.shape[-1], device=matrices.device)
    norm = matrices.square().sum((-2, -1), keepdim=True).sqrt()
    power = (identity - matrices / norm).flatten(0, -3)
    total = series[0] * identity + series[1] * power
    for weight in series[2:]:
        # Values on their way to zero would slow a CPU down many times over.
        power = hardshrink(square(power), 1e-12)
        total = total.add(power, alpha=weight)
    return total.view(matrices.shape), norm


def _real_squared(matrices: Tensor) -> Tensor:
    return torch.bmm(matrices, matrices)


def _squared(matrices: Tensor) -> Tensor:
    transposed = matrices.mT.contiguous()
    real = (matrices + transposed) / 2
    return torch.bmm(real, matrices) + torch.bmm(matrices - real, transposed)
