"""From windows to images: gathering on the host, rendering on the batch's device."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

import numpy as np
import torch
from filelock import FileLock
from torch import Tensor

from eegprism.core.code_digest import code_digest, named_files_digest
from eegprism.core.errors import InputError
from eegprism.core.files import atomic
from eegprism.core.specs import fingerprint
from eegprism.core.steps import record_step
from eegprism.data.feature_memory import FeatureMemory
from eegprism.data.windows import Windows
from eegprism.render import Renderer

Batch = dict[str, Tensor]

_MOST_FOR_SCALING = 2048
_VALUES_AT_ONCE = 2**20


class ImagePipeline:
    """Renders any rows of ``windows`` on the device of a renderer that was built for them.

    ``keep_features`` stores what the renderer measures, which is label-free, beside the signals.
    ``calibrate`` scales each person by their own windows instead of by the training data.
    """

    def __init__(
        self,
        windows: Windows,
        renderer: Renderer,
        keep_features: bool = False,
        calibrate: bool = False,
    ) -> None:
        if windows.window is None and not renderer.takes_whole_trials:
            raise InputError(
                f"{type(renderer).__name__} needs windows of one length. Set window to a number."
            )
        check_kind(renderer, windows)
        self.windows, self.renderer = windows, renderer
        self._kept: np.ndarray | None = None
        self._memory: FeatureMemory | None = None
        self._personal: Tensor | None = None
        in_memory = None if renderer.smooths_trials else windows.features_in_memory
        if keep_features and in_memory is not None:
            key = fingerprint(renderer.spec(), self.device.type)
            self._memory = in_memory.setdefault(key, FeatureMemory(len(windows)))
        elif keep_features or renderer.smooths_trials:
            self._kept = self._keep_features()
        if calibrate:
            people = range(windows.people.max() + 1)
            samples = (self._sample(np.flatnonzero(windows.people == person)) for person in people)
            statistics = torch.cat([renderer.summarise(features) for features in samples])
            self._personal = statistics.to(self.device)

    @property
    def device(self) -> torch.device:
        return self.renderer.statistics.device

    @torch.inference_mode(False)  # a tensor that is moved in that mode cannot be used in training
    def to(self, device: torch.device) -> None:
        if device != self.device:
            self.renderer.to(device)
        if self._personal is not None:
            self._personal = self._personal.to(device)

    def fit(self, rows: np.ndarray) -> None:
        """Fit the renderer's scaling on these rows."""
        if self.renderer.scaling != "none":
            self.renderer.fit(self._sample(rows))

    def load(self, rows: np.ndarray, columns: int | None = None) -> Batch:
        """``columns`` cuts kept features short, along their last axis."""
        windows = self.windows
        arrays = {
            "row": rows,
            "label": windows.labels[rows],
            "person": windows.people[rows],
            "session": windows.sessions[rows],
            "trial": windows.trial_of[rows],
        }
        if windows.hides_rebuilt:
            arrays["recorded"] = ~windows.rebuilt[arrays["trial"]]
        if self._kept is not None:
            arrays["features"] = self._kept[rows, ..., :columns]
        elif self._memory is not None:
            arrays["features"] = self._memory.get(rows, self._measure_rows, columns)
        else:
            arrays["signals"] = windows.signals(rows)
        return {name: torch.from_numpy(array) for name, array in arrays.items()}

    def scaled(self, batch: Batch) -> Tensor:
        """A loaded batch's features, ready for the renderer to draw."""
        personal = None if self._personal is None else self._personal[batch["person"]]
        scaled = self.renderer.scale(self._measured(batch), personal)
        return self.renderer.mask(scaled, batch["recorded"]) if "recorded" in batch else scaled

    def batches(self, rows: np.ndarray, size: int | None = None) -> Iterator[Batch]:
        size = size or rows_at_once(self.renderer)
        for first in range(0, len(rows), size):
            batch = self.load(rows[first : first + size])
            yield {name: values.to(self.device) for name, values in batch.items()}

    def images(self, rows: np.ndarray, size: int | None = None) -> Iterator[Tensor]:
        return (self.renderer.draw(self.scaled(batch)) for batch in self.batches(rows, size))

    def _measured(self, batch: Batch) -> Tensor:
        return batch["features"] if "features" in batch else self.renderer.measure(batch["signals"])

    def _sample(self, rows: np.ndarray) -> Tensor:
        rows = subsample(rows, _MOST_FOR_SCALING, "fitting the scaling")
        return torch.cat([self._measured(batch) for batch in self.batches(rows)])

    def _measure_rows(self, rows: np.ndarray) -> np.ndarray:
        signals = torch.from_numpy(self.windows.signals(rows)).to(self.device)
        with torch.autocast(self.device.type, enabled=False):
            return self.renderer.measure(signals).float().contiguous().cpu().numpy()

    def _keep_features(self) -> np.ndarray:
        if self.windows.store.is_in_memory:
            return np.concatenate(list(self._measure_all()))
        path = features_path(self.windows, self.renderer, self.device.type)
        with FileLock(path.with_suffix(".lock")):
            if not path.exists():
                self._write_features(path)
        return np.asarray(np.load(path, mmap_mode="r"))

    def _measure_all(self) -> Iterator[np.ndarray]:
        """Every window's features, in order: a batch at a time, or a smoothed trial at a time."""
        rows, size = np.arange(len(self.windows)), rows_at_once(self.renderer)

        def in_batches(part: np.ndarray) -> Iterator[np.ndarray]:
            return map(self._measure_rows, np.split(part, range(size, len(part), size)))

        if not self.renderer.smooths_trials:
            yield from in_batches(rows)
            return
        for trial in np.split(rows, np.flatnonzero(np.diff(self.windows.trial_of)) + 1):
            features = torch.from_numpy(np.concatenate(list(in_batches(trial))))
            yield self.renderer.smooth_trial(features).numpy()

    def _write_features(self, path: Path) -> None:
        # Written, not mapped: a full disk must raise an error, not kill the process.
        with atomic(path) as partial, partial.open("wb") as file:
            for index, features in enumerate(self._measure_all()):
                if index == 0:
                    shape = (len(self.windows), *features.shape[1:])
                    header = {"descr": "<f4", "fortran_order": False, "shape": shape}
                    np.lib.format.write_array_header_1_0(file, header)
                file.write(features.data)


def check_kind(renderer: Renderer, windows: Windows) -> None:
    """Signals are never taken for band features, nor those for signals."""
    name, store = type(renderer).__name__, windows.store
    if store.bands and not renderer.takes_features:
        raise InputError(
            f"{name} needs signals, and {store.name} holds band features. Use the renderer "
            "BandFeatures or BandFeatureMap."
        )
    if renderer.takes_features and not store.bands:
        raise InputError(f"{name} takes band features, and {store.name} holds signals. Give those.")


def features_path(windows: Windows, renderer: Renderer, device_type: str) -> Path:
    """Where the renderer's features are kept: a new place after any change that could move them."""
    cut = [windows.length, windows.trial_of.tolist(), windows.starts.tolist()]
    settings = [renderer.spec(), windows.channels, asdict(windows.preprocessing)]
    code = [code_digest([type(renderer)]), named_files_digest(renderer.spec())]
    key = fingerprint(code, cut, settings)
    return windows.store.folder / f"features-{key}-{device_type}.npy"


def written_features(pattern: Path) -> list[Path]:
    """The files of a ``features_path`` whose device is "*"."""
    return list(pattern.parent.glob(pattern.name))


def rows_at_once(renderer: Renderer) -> int:
    """A batch size for work without gradients that keeps memory small at any image size."""
    per_window = max(math.prod(renderer.image_shape), len(renderer.channels) * renderer.samples)
    return max(1, _VALUES_AT_ONCE // per_window)


def subsample(rows: np.ndarray, most: int, purpose: str | None) -> np.ndarray:
    """At most ``most`` of the rows, in order, and the same ones every time.

    ``purpose`` is for the methods paragraph, and None where the rows only make a figure.
    """
    if len(rows) <= most:
        return rows
    if purpose:
        record_step({"name": "subsample", "of": purpose, "size": most})
    return np.sort(np.random.default_rng(0).choice(rows, most, replace=False))
