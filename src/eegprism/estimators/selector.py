"""Channel reduction as a scikit-learn transformer."""

from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from eegprism.channels.ranking import rank_fold
from eegprism.channels.selection import Selection
from eegprism.electrodes.scalp import find_channels, normalise_name
from eegprism.estimators.fitting import TrialEstimator, checked_array, undisturbed
from eegprism.options.shared import RecipeSource
from eegprism.readers.given import are_epochs
from eegprism.readers.signals.channel_names import numbered_names
from eegprism.training.folds import FINAL, Fold
from eegprism.training.recipe import LINEAR


class ChannelSelector(TransformerMixin, TrialEstimator):
    """Keeps the electrodes that are enough, ranked on inner folds of the trials that it is given.

    An array comes out as an array, and ``mne.Epochs`` as Epochs. Channels keep their order.

    Args:
        keep: How many. By default, the fewest that cost no more than ``tolerance``.
        method: How to rank them, as for ``select``.
        sfreq: The rate of an array, in Hz.
        ch_names: The names of an array's channels.
        recipe: Whose features judge a subset, or whose network if it has one.
        tolerance: The accuracy that fewer channels may cost.
        require: Channels that are always kept.
        exclude: Channels that are never kept, such as ``epochs.info["bads"]``.
        random_state: Decides the inner folds.

    Attributes:
        ch_names_: The kept channels, in the order in which they come out.
        ranking_: All the candidates, best first.

    Examples:
        >>> X, y = np.random.default_rng(0).normal(0, 20, (12, 3, 256)), np.arange(12) % 2
        >>> X[y == 1, 2] *= 3
        >>> ChannelSelector(1, sfreq=128, ch_names=["F3", "F4", "Pz"]).fit(X, y).ch_names_
        ['Pz']
    """

    __metadata_request__fit: ClassVar[dict[str, bool]] = {"groups": True, "subjects": True}

    def __init__(
        self,
        keep: int | None = None,
        method: str = "backward",
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
        recipe: RecipeSource = LINEAR,
        tolerance: float = 0.01,
        require: Sequence[str] = (),
        exclude: Sequence[str] = (),
        random_state: Any = 0,
    ) -> None:
        self.keep, self.method, self.sfreq, self.ch_names = keep, method, sfreq, ch_names
        self.recipe, self.tolerance, self.random_state = recipe, tolerance, random_state
        self.require, self.exclude = require, exclude

    def fit(self, X: Any, y: Any, groups: Any = None, subjects: Any = None) -> Self:
        """``groups`` names each trial's person, who then stays whole in the inner folds.

        ``subjects`` is MOABB's name for the same.
        """
        with undisturbed():
            experiment = self._experiment(X, y, subjects if groups is None else groups, None)
            selection = Selection(
                method=self.method,
                keep=self.keep,
                tolerance=self.tolerance,
                require=_listed(self.require),
                exclude=_listed(self.exclude),
                scorer="network" if experiment.recipe.has_network else "features",
            )
            ranker = selection.ranker(experiment)
            choice = rank_fold(ranker, Fold(FINAL, ranker.splits), selection)
        given = list(self._reading.channel_names or numbered_names(self.n_features_in_))
        ranked = _places(choice["ranking"], given)
        self._kept = sorted(_places(choice["chosen"], given))
        self.ranking_ = [given[index] for index in ranked]
        self.ch_names_ = [given[index] for index in self._kept]
        return self

    def transform(self, X: Any) -> Any:
        check_is_fitted(self, "ch_names_")
        if are_epochs(X):
            if isinstance(X, list | tuple):
                return [self.transform(part) for part in X]
            return X.copy().load_data().pick(_places(self.ch_names_, X.ch_names))
        signals = checked_array(X)
        self._check_width(signals)
        return signals[:, self._kept]

    def get_support(self, indices: bool = False) -> np.ndarray:
        """A mask of the kept channels, or their ``indices``."""
        check_is_fitted(self, "ch_names_")
        return np.array(self._kept) if indices else np.isin(range(self.n_features_in_), self._kept)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _listed(names: Sequence[str]) -> Sequence[str]:
    return [names] if isinstance(names, str) else names


def _places(channels: Sequence[str], given: Sequence[str]) -> list[int]:
    """Among the user's names, which may be spelled in another way than ours."""
    spelled = [name if name in channels else normalise_name(name) for name in given]
    return find_channels(channels, spelled, "X")
