"""What the renderers that spread channels over the scalp have in common."""

from collections.abc import Callable

import numpy as np
import torch
from einops import rearrange
from torch import Tensor

from eegprism.electrodes.scalp import positions_2d
from eegprism.render.base import Renderer
from eegprism.render.ops import interpolation

Interpolation = Callable[[np.ndarray, np.ndarray], np.ndarray]

_DROPOUT_SUBSETS = 128
_SUBSETS_PER_BATCH = 4


class ScalpMap(Renderer):
    """Spreads ``(batch, channel, feature)`` to ``(batch, feature, row, column)``, nose up.

    A subset of channels gets weights of its own, so nothing of a dropped channel remains.
    """

    side: int
    weights: Tensor

    def weights_for(self, kept: list[int]) -> np.ndarray:
        """``(kept, side * side)`` interpolation weights."""
        raise NotImplementedError

    def finish(self, maps: Tensor) -> Tensor:
        return maps

    def prepare(self) -> None:
        self.add_operator("weights", self.weights_for(list(range(len(self.channels)))))
        self._dropout_weights: Tensor | None = None

    def draw(self, features: Tensor) -> Tensor:
        return self._spread(features, self.weights)

    def draw_subset(self, features: Tensor, kept: tuple[int, ...]) -> Tensor:
        return self._spread(features, self._padded_weights(list(kept)).to(features.device))

    def draw_with_dropout(self, features: Tensor, most: float) -> Tensor:
        if self._dropout_weights is None:
            count, rng = len(self.channels), np.random.default_rng(0)
            sizes = np.ceil(count * (1 - most * rng.random(_DROPOUT_SUBSETS))).astype(int)
            bank = [self._padded_weights(sorted(rng.permutation(count)[:n])) for n in sizes]
            self._dropout_weights = torch.stack(bank).to(features.device)
        picks = torch.randint(_DROPOUT_SUBSETS, (_SUBSETS_PER_BATCH,), device=features.device)
        parts = zip(features.chunk(len(picks)), self._dropout_weights[picks], strict=False)
        return torch.cat([self._spread(part, weights) for part, weights in parts])

    def pixel_positions(self) -> np.ndarray:
        """``(channel, 2)`` rows and columns, with the outermost electrodes on the border."""
        (x, y), reach = positions_2d(self.electrode_sites).T, self._reach()
        return np.column_stack([1 - y / reach, 1 + x / reach]) * (self.side - 1) / 2

    def drawn_positions(self) -> np.ndarray:
        """Where the electrodes end up in the map, for a figure."""
        return self.pixel_positions()

    def head_radius(self) -> float:
        """In pixels, for a figure."""
        return (self.side - 1) / 2 / self._reach()

    def interpolate(self, sites: np.ndarray, method: Interpolation) -> np.ndarray:
        """Weights from ``sites`` to every pixel. Electrodes in one place are averaged."""
        places, place_of = np.unique(sites.round(6), axis=0, return_inverse=True)
        pixels = np.indices((self.side, self.side), dtype=float).reshape(2, -1).T
        chosen = method if interpolation.spans_a_plane(places) else interpolation.nearest
        return (chosen(places, pixels) / np.bincount(place_of)[:, None])[place_of]

    def _reach(self) -> float:
        return max(float(np.abs(positions_2d(self.electrode_sites)).max()), 0.8)

    def _padded_weights(self, kept: list[int]) -> Tensor:
        weights = torch.zeros(len(self.channels), self.side**2)
        weights[kept] = torch.as_tensor(self.weights_for(kept)).float()
        return weights

    def _spread(self, features: Tensor, weights: Tensor) -> Tensor:
        flat = features.mT.contiguous() @ weights
        return self.finish(rearrange(flat, "b feat (row col) -> b feat row col", row=self.side))
