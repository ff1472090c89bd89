"""The input of the prism recipe: ``PrismViews``, and four views of what is weak in a window."""

import math
from itertools import pairwise

import numpy as np
import torch
from einops import rearrange, repeat
from torch import Tensor

from eegprism.render.ops import hermitian
from eegprism.render.ops.fourier import POWER_FLOOR
from eegprism.render.prism_views import LEAST_SPREAD, PrismViews, side_by_side, view_columns

FINE_EDGES = tuple(range(1, 47))
TANGENT_EDGES = (1, 8, 13, 25, 46)
# Each is a share of a matrix's mean eigenvalue. Before whitening, more would bury weak directions.
SHRINKAGE_BEFORE, SHRINKAGE_AFTER, OWN_SHRINKAGE = 5e-4, 0.02, 0.01

_MATRICES = len(TANGENT_EDGES)  # the whole signal's, and one for each band
_MOST_FOR_THE_CENTRE = 256


class WhitenedViews(PrismViews):
    """The views of ``PrismViews``, then four that weigh weak spatial directions like strong ones.

    - ``fine_spectra``: each channel's log power in steps of 1 Hz less its mean, once the window is
      whitened by its own covariance.
    - ``lines``: the same for the channels' mean power. A narrow rhythm shows here whatever its
      pattern on the scalp. Every channel holds a copy.
    - ``tangent``: the logarithm of the whole cap's covariance, whitened by the training mean.
    - ``band_tangent``: the same in 4 bands.

    Scaling whitens and takes the logarithm, so calibration re-centres each person.

    Examples:
        >>> WhitenedViews().build(["F3", "F4", "Pz"], sfreq=128, samples=512).image_shape
        (3, 192)
    """

    fine_members: Tensor
    cap_identity: Tensor

    def prepare(self) -> None:
        super().prepare()
        count = len(self.channels)
        self.add_operator("fine_members", self._members(FINE_EDGES))
        self.add_operator("cap_identity", torch.eye(count))
        hertz = np.fft.rfftfreq(self.samples, 1 / self.sfreq)
        self.tangent_bins = list(pairwise(np.searchsorted(hertz, TANGENT_EDGES).tolist()))
        self.columns = whitened_columns(count)
        self.first_matrix = self.columns["tangent"].start

    def _views(self, windows: Tensor, spectra: Tensor) -> list[Tensor]:
        centred = windows - windows.mean(-1, keepdim=True)
        # The slope's covariance is not ruled by the slowest rhythms, as the signal's is.
        slope = centred[..., 1:] - centred[..., :-1]
        own = self._shrunk(slope @ slope.mT / self.samples, OWN_SHRINKAGE)
        whitening = hermitian.inverse_root(own, OWN_SHRINKAGE / len(self.channels))
        whitened = (whitening @ spectra.flatten(2)).view(spectra.shape)
        power = whitened.square().sum(2).sum(-1) @ self.fine_members
        return [
            *super()._views(windows, spectra),
            self._shape(power),
            self._shape(power.mean(1, keepdim=True)).expand_as(power),
            _as_columns(self._shrunk(self._covariances(centred), SHRINKAGE_BEFORE)),
        ]

    def summarise(self, features: Tensor) -> Tensor:
        """The centre, the spread, and in the matrices' columns their whitening."""
        covariances = _as_matrices(features[..., self.first_matrix :])
        whitening = _whitening(covariances)
        step = math.ceil(len(features) / _MOST_FOR_THE_CENTRE)
        logarithms = self._logarithms(covariances[::step], whitening)
        centre = logarithms.mean(0, keepdim=True)
        # One spread for a whole tangent vector keeps its geometry.
        views = (logarithms - centre).tensor_split([len(self.channels)], dim=-1)
        spread = torch.cat([view.square().mean().sqrt().expand_as(view[:1]) for view in views], -1)
        of_matrices = [centre, spread.clamp_min(LEAST_SPREAD), _as_columns(whitening)]
        of_others = super().summarise(features[..., : self.first_matrix])
        of_others = torch.cat([of_others, torch.zeros_like(of_others[:, :1])], dim=1)
        return torch.cat([of_others, torch.stack(of_matrices, dim=1)], dim=-1)

    def neutral_statistics(self, features: Tensor) -> Tensor:
        whitening = torch.zeros_like(features[:1])
        whitening[..., self.first_matrix :] = self.cap_identity.repeat(1, _MATRICES)
        return torch.cat([super().neutral_statistics(features), whitening[:, None]], dim=1)

    def scale(self, features: Tensor, statistics: Tensor | None = None) -> Tensor:
        statistics = self.statistics if statistics is None else statistics
        if features.shape[-1] > (first := self.first_matrix):
            whitening = _as_matrices(statistics[:, 2, :, first:])
            logarithms = self._logarithms(_as_matrices(features[..., first:]), whitening)
            features = torch.cat([features[..., :first], logarithms], dim=-1)
        return super().scale(features, statistics[:, :2])

    def _pair_mask(self, kept: Tensor) -> Tensor:
        spectra = kept.new_ones(*kept.shape, self.first_matrix - self.columns["coherence"].stop)
        columns = repeat(kept, "b col -> b row (band col)", row=kept.shape[1], band=_MATRICES)
        return torch.cat([super()._pair_mask(kept), spectra, columns], dim=-1)

    def _covariances(self, centred: Tensor) -> Tensor:
        """Untapered, since a short window has barely more samples than a dense cap has channels."""
        spectra = torch.view_as_real(torch.fft.rfft(centred)).flatten(-2)
        spectra = spectra * (2**0.5 / self.samples)
        bands = [spectra[..., 2 * low : 2 * max(high, low + 1)] for low, high in self.tangent_bins]
        parts = [centred / self.samples**0.5, *bands]
        return torch.stack([part @ part.mT for part in parts], dim=1)

    def _logarithms(self, covariances: Tensor, whitening: Tensor) -> Tensor:
        whitened = self._shrunk(whitening @ covariances @ whitening, SHRINKAGE_AFTER)
        lowest = SHRINKAGE_AFTER / len(self.channels)
        return _as_columns(hermitian.real_logarithm(whitened, lowest))

    def _shrunk(self, matrices: Tensor, share: float) -> Tensor:
        variance = hermitian.diagonal(matrices).mean(-1)[..., None, None]
        return matrices + (share * variance + POWER_FLOOR) * self.cap_identity


def whitened_columns(channels: int) -> dict[str, slice]:
    """Where each view lies along the last axis of an image of this many channels."""
    widths = {view: span.stop - span.start for view, span in view_columns(channels).items()}
    widths |= dict.fromkeys(("fine_spectra", "lines"), len(FINE_EDGES) - 1)
    return side_by_side(widths | {"tangent": channels, "band_tangent": (_MATRICES - 1) * channels})


def _whitening(covariances: Tensor) -> Tensor:
    """By the mean of ``(window, band, row, col)``, in which a loud window counts as any other."""
    sizes = hermitian.diagonal(covariances).mean(-1)
    mean = torch.einsum("wb,wbrc->brc", 1 / sizes, covariances) / len(sizes)
    values, vectors = torch.linalg.eigh(mean.cpu().double())
    whitening = (vectors * values.clamp_min(SHRINKAGE_BEFORE / 2).rsqrt()[:, None]) @ vectors.mT
    return whitening.float()[None].to(covariances.device)


def _as_matrices(columns: Tensor) -> Tensor:
    return columns.unflatten(-1, (_MATRICES, -1)).transpose(1, 2)


def _as_columns(matrices: Tensor) -> Tensor:
    return rearrange(matrices, "b band row col -> b row (band col)")
