"""Windows: indices into the store, gathered a batch at a time."""

import copy
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from eegprism.core.errors import InputError
from eegprism.data.design import label_blocks
from eegprism.data.feature_memory import FeatureMemory
from eegprism.data.preprocessing import Preprocessing, rate_warnings, rereference
from eegprism.data.store import Store
from eegprism.readers.notices import some_of
from eegprism.stats.grouping import TRIAL_COLUMNS, UNLABELLED


def window_starts(
    samples: int, length: int, step: int, gaps: Sequence[Sequence[int]]
) -> np.ndarray:
    """First samples of the windows that fit in ``samples`` and touch no gap."""
    starts = np.arange(0, samples - length + 1, step)
    for first, stop in gaps:
        starts = starts[(starts + length <= first) | (starts >= stop)]
    return starts


class Windows:
    """Every window of a store, on the chosen channels. A ``window`` of None is the whole trial.

    ``labels`` indexes ``classes``, and is -1 for an unlabelled trial.
    """

    def __init__(
        self,
        store: Store,
        preprocessing: Preprocessing,
        window: float | None,
        hop: float,
        channels: Sequence[str] | None = None,
    ) -> None:
        spans = (hop, 1 if window is None else window)
        if not all(1 <= span * store.sfreq < np.inf for span in spans):
            raise InputError(f"window is {window} and hop is {hop}. Both must span a sample.")
        self.store, self.preprocessing, self.window, self.hop = store, preprocessing, window, hop
        self.trials = store.trials
        # Features of a passing choice of channels, which are not worth a file in the cache.
        self.features_in_memory: dict[str, FeatureMemory] | None = None
        self._replacement: tuple[np.ndarray, np.ndarray] | None = None
        self.notices = list(store.notices)
        self._use_channels(channels or store.common_channels())
        self._note_differences(chosen=bool(channels))
        longest = int(self.trials["samples"].max())
        self.length = longest if window is None else round(window * store.sfreq)
        starts = self._cut()
        self.trial_of = np.repeat(np.arange(len(starts)), [len(found) for found in starts])
        self.starts = np.concatenate(starts)
        names = self.column("label")
        self.classes: list[str] = np.unique(names[names != UNLABELLED]).tolist()
        self.labels = pd.Index(self.classes).get_indexer(names).astype(np.int64)

    def __len__(self) -> int:
        return len(self.starts)

    def column(self, name: str) -> np.ndarray:
        """A column of the trials' table, repeated for each window."""
        return np.asarray(self.trials[name], dtype=str)[self.trial_of]

    @cached_property
    def people(self) -> np.ndarray:
        return pd.factorize(self.column("subject"))[0]

    @cached_property
    def sessions(self) -> np.ndarray:
        """A number for each window that no other person's session shares."""
        numbers = self.trials.groupby(["subject", "session"], sort=False).ngroup()
        return numbers.to_numpy(np.int64)[self.trial_of]

    def identify(self, rows: np.ndarray) -> pd.DataFrame:
        """Subject, session, trial, start in seconds within the trial, and label."""
        table = self.trials[[*TRIAL_COLUMNS, "label"]].take(self.trial_of[rows])
        table.insert(3, "start", self.starts[rows] / self.store.sfreq)
        return table.reset_index(drop=True)

    def identify_with_blocks(self, rows: np.ndarray) -> pd.DataFrame:
        """The same, and the ``block`` of one label in one recording that each window is in."""
        return self.identify(rows).assign(block=label_blocks(self.trials)[self.trial_of[rows]])

    def pick(self, channels: Sequence[str]) -> "Windows":
        """The same windows on fewer channels."""
        picked = copy.copy(self)
        picked._use_channels(channels)
        picked.features_in_memory = {}
        return picked

    def donors(self, rows: np.ndarray, allowed: np.ndarray | None = None) -> np.ndarray:
        """For each row, a window of any class: if it can be, that person's and among ``rows``.

        Otherwise it is among the ``allowed`` rows, which by default are all the labelled ones.
        """
        rng = np.random.default_rng(0)
        labelled = np.flatnonzero(self.labels >= 0) if allowed is None else allowed
        donors = np.empty_like(rows)
        for person in np.unique(people := self.people[rows]):
            persons = [each[self.people[each] == person] for each in (rows, labelled)]
            pool = next(p for p in (*persons, rows, labelled) if len(set(self.labels[p])) > 1)
            donors[people == person] = rng.choice(pool, (people == person).sum())
        return donors

    def with_parts_from(self, donors: np.ndarray, parts: np.ndarray) -> "Windows":
        """Each window has the ``(channel, frequency)`` ``parts`` of its donor's spectrum."""
        replaced = self.pick(self.channels)
        replaced._replacement = donors, parts
        return replaced

    def signals(self, rows: np.ndarray) -> np.ndarray:
        """``(row, channel, time)`` in microvolts. Whole trials are padded with NaN."""
        signals = self._recorded(rows)
        if self._replacement is not None:
            donors, parts = self._replacement
            change = scipy.fft.rfft(self._recorded(donors[rows]) - signals) * parts
            signals = signals + scipy.fft.irfft(change, self.length)
        return signals

    def _recorded(self, rows: np.ndarray) -> np.ndarray:
        trials, samples = self.trial_of[rows], self._signal_store.samples
        first = self._first_samples[trials] + self.starts[rows, None]
        if self.window is not None:
            return rereference(sliding_window_view(samples, self.length)[first], self.preprocessing)
        lengths = self.trials["samples"].to_numpy()[trials]
        batch = np.full((*first.shape, lengths.max()), np.nan, np.float32)
        for window, start, length in zip(batch, first, lengths, strict=True):
            window[:, :length] = sliding_window_view(samples, length)[start]
        return rereference(batch, self.preprocessing)

    def require_classes(self) -> None:
        if not self.classes:
            raise InputError(
                f"{self.store.name} has no labels, so nothing can be scored. Pretrain on it with "
                "`eegprism fit`, or give labelled trials."
            )
        if len(self.classes) < 2:
            raise InputError(
                f"{self.store.name} has a single class, {self.classes[0]!r}, and two are needed. "
                "Add trials of another class, or change --label or --threshold."
            )

    def _use_channels(self, channels: Sequence[str]) -> None:
        store = self.store
        found = store.channel_indices(channels)[0]
        self.channels = tuple(dict.fromkeys(store.montages[0][index] for index in found))
        if self.preprocessing.ica:
            store = store.with_ica(self.channels)
        self._signal_store = store
        offset, samples = (store.trials[name].to_numpy()[:, None] for name in ("offset", "samples"))
        self._first_samples = offset + samples * store.channel_indices(self.channels)

    def _note_differences(self, chosen: bool) -> None:
        store = self.store
        rates = sorted(set(self.trials["source_sfreq"]))
        self.notices += rate_warnings(rates[0], self.preprocessing)
        if len(rates) > 1:
            listed = ", ".join(f"{rate:g}" for rate in rates[:6])
            self.notices.append(f"Recordings differ in rate ({listed} Hz); all were resampled.")
        if len(store.montages) > 1:
            notice = (
                "Recordings differ in their channels or their order; they were matched by name."
            )
            odd = sorted({name for m in store.montages for name in m} - set(self.channels))
            if odd and not chosen:
                notice += f" Left out, because not every recording has them: {', '.join(odd)}."
            self.notices.append(notice)

    def _cut(self) -> list[np.ndarray]:
        step, starts, short, broken = round(self.hop * self.store.sfreq), [], 0, 0
        for samples, gaps in zip(self.trials["samples"], self.trials["gaps"], strict=True):
            length = max(samples, round(self.store.sfreq)) if self.window is None else self.length
            in_use = [gap for name in self.channels for gap in gaps.get(name, ())]
            starts.append(window_starts(samples, length, step, in_use))
            short += samples < length
            broken += len(window_starts(samples, length, step, ())) - len(starts[-1])
        gappy = [
            name for name in self.channels if any(name in gaps for gaps in self.trials["gaps"])
        ]
        people = pd.Series(map(len, starts)).groupby(self.trials["subject"], sort=False).sum()
        lost = list(people.index[people == 0])
        left_out = [
            f"{short} of {len(starts)} trials, shorter than a window" if short else "",
            f"{broken} windows that touch a gap or NaN in {some_of(gappy)}" if broken else "",
            f"and so all of {some_of(lost)}" if 0 < len(lost) < len(people) else "",
        ]
        reasons = "; ".join(filter(None, left_out))
        if not any(map(len, starts)):
            raise InputError(
                f"{self.store.name} gives no window of {self.length / self.store.sfreq:g} s. Left "
                f"out: {reasons}. Use a shorter --window, or leave out broken --channels."
            )
        if reasons:
            self.notices.append(f"Left out: {reasons}.")
        return starts
