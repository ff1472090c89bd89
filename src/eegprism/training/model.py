"""A trained model: everything from a raw recording to a prediction."""

import io
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any, NamedTuple, Self

import numpy as np
import pandas as pd
import pytorch_lightning
import torch
from numpy.lib.stride_tricks import sliding_window_view
from torch import Tensor

from eegprism.classifiers.classifier import FittedClassifier
from eegprism.classifiers.table import Embeddings, Origin
from eegprism.core.errors import InputError, naming_keywords
from eegprism.core.files import write_bytes
from eegprism.core.progress import each_line_once, log
from eegprism.data.datamodule import EEGDataModule
from eegprism.data.duplicates import digest
from eegprism.data.inputs import InputSettings
from eegprism.data.pipeline import ImagePipeline, rows_at_once
from eegprism.models import Network
from eegprism.models.lightning import checkpoint
from eegprism.options.declaring import keywords_from
from eegprism.options.shared import RecordingOptions
from eegprism.readers.given import are_trials, as_recording, as_trials
from eegprism.readers.notices import Notices
from eegprism.readers.trial import ReadOptions, Recording
from eegprism.render import Renderer
from eegprism.stats.scores import probability_columns
from eegprism.training.live import LivePredictor


class _Cut(NamedTuple):
    recording: Recording
    windows: np.ndarray  # one from every sample, as a view of the preprocessed signal
    starts: np.ndarray  # those that are predicted


@dataclass
class Model:
    """A renderer, a network and perhaps a classifier, with their preprocessing.

    Get one from ``load_model``. A recording is a path, an MNE ``Raw`` or a ``(channel, time)``
    array, at any rate and in any channel order. Trials are ``mne.Epochs`` or a ``(trial, channel,
    time)`` array. Arrays are in microvolts.

    Examples:
        >>> model = eegprism.load_model("runs/study/model.ckpt")  # doctest: +SKIP
        >>> model.predict("recording.edf")[["start", "predicted"]]  # doctest: +SKIP
    """

    renderer: Renderer
    network: Network
    classifier: FittedClassifier | None = None

    @property
    def inputs(self) -> InputSettings:
        assert self.network.provenance.inputs is not None
        return self.network.provenance.inputs

    @property
    def channels(self) -> list[str]:
        """The channels that a recording must have."""
        return self.inputs.channels

    @property
    def classes(self) -> list[str]:
        return self.inputs.classes

    def to(self, device: str | torch.device) -> Self:
        """Render and run the network there. A classifier stays on the CPU."""
        self.renderer.to(device)
        self.network.to(device)
        return self

    @keywords_from(RecordingOptions)
    def predict(
        self, recording: Any, *, calibration: Any = None, quality: bool = False, **reading: Any
    ) -> pd.DataFrame:
        """A row per window: ``start`` in seconds, ``predicted`` and ``p_<class>``.

        Trials give a row each, with ``trial`` in place of ``start``, and their windows' mean.
        ``sfreq``, ``channel_names`` and ``unit`` describe an array, or a file that lacks them.
        A recording that is unlike the training signals gets a warning.

        Args:
            recording: A recording, or trials.
            calibration: For a calibrated model, one or more other recordings of the same person.
            quality: Add the column ``quality`` for a recording: ok, flat, clipped or artefacts.
                A model without a summary of its training signals adds none.
        """
        self._require_classes()
        options = self._reading(reading)
        if are_trials(recording):
            probabilities = self.per_trial(
                self._trials(recording, options), False, calibration, options
            )
            table = label_probabilities(probabilities, self.classes)
            table.insert(0, "trial", np.arange(len(table)))
            return table
        cut, images = self._render(recording, calibration, options)
        table = label_probabilities(self._probabilities(images, len(cut.starts)), self.classes)
        table.insert(0, "start", cut.starts / self.inputs.preprocessing.sfreq)
        if quality and (summary := self.network.provenance.signals) is not None:
            windows = ((start, cut.windows[start]) for start in cut.starts)
            table["quality"] = self.inputs.quality(cut.recording, windows, summary)
        return table

    @keywords_from(RecordingOptions)
    def embed(self, recording: Any, *, calibration: Any = None, **reading: Any) -> np.ndarray:
        """``(window, feature)``, or ``(window, channel, feature)`` from a per-channel network.

        The arguments are those of ``predict``. Trials give a row each.
        """
        options = self._reading(reading)
        if are_trials(recording):
            return self.per_trial(self._trials(recording, options), True, calibration, options)
        cut, images = self._render(recording, calibration, options)
        return self._run(images, len(cut.starts), with_head=False)[0]

    def stream(
        self,
        sfreq: float,
        channel_names: Sequence[str],
        *,
        unit: str | None = None,
        hop: float | None = None,
        wait: float = 1.0,
        calibration: Any = None,
    ) -> LivePredictor:
        """For a signal that is still arriving: ``push`` its chunks to what this returns.

        Args:
            sfreq: The signal's rate in Hz.
            channel_names: One for each row of a chunk. Rows that the model lacks are passed over.
            unit: V, mV, uV (the default) or nV.
            hop: Seconds from one answer to the next; by default as in training.
            wait: Seconds after a window that its filter sees. Less is sooner, and less exact.
            calibration: For a calibrated model, files or MNE objects of the same person.
        """
        self.require_streaming()
        statistics = self._calibrate(calibration, [], ReadOptions(channels=tuple(self.channels)))

        def classify(windows: np.ndarray) -> np.ndarray:
            features = self._features(windows, np.arange(len(windows)))
            return self._probabilities(self._drawn(features, statistics), len(windows))

        hop = self.inputs.hop if hop is None else hop
        with naming_keywords():
            return LivePredictor(
                self.inputs,
                self.network.provenance.signals,
                classify,
                sfreq=sfreq,
                channel_names=channel_names,
                unit=unit,
                hop=hop,
                wait=wait,
            )

    def require_streaming(self) -> None:
        self._require_classes()
        obstacles = {
            "takes band features": self.inputs.bands,
            "takes whole trials": self.inputs.window is None,
            "smooths over a whole recording": self.renderer.smooths_trials,
            "fits ICA on a whole recording": self.inputs.preprocessing.ica,
        }
        for obstacle in (name for name, holds in obstacles.items() if holds):
            raise InputError(
                f"This model {obstacle}, so it cannot predict a stream. Use `eegprism apply`, or "
                "train another recipe, such as prism."
            )

    def per_trial(
        self,
        trials: Sequence[Recording],
        embeds: bool = False,
        calibration: Any = None,
        options: ReadOptions = ReadOptions(),  # noqa: B008 (frozen)
    ) -> np.ndarray:
        """The mean over each trial's windows of their probabilities, or of their embeddings."""
        with each_line_once():
            cut = [self.inputs.cut_trial(trial, "The trials") for trial in trials]
        statistics = self._calibrate(calibration, trials, options)
        # Trials go together, unless each is smoothed by itself or has a length of its own.
        is_apart = self.renderer.smooths_trials or self.inputs.window is None
        parts = cut if is_apart else [np.concatenate(cut)]
        measured = (part for each in parts for part in self._features(each, np.arange(len(each))))
        images, counts = self._drawn(measured, statistics), np.array([len(each) for each in cut])
        count = int(counts.sum())
        values = (
            self._run(images, count, False)[0] if embeds else self._probabilities(images, count)
        )
        return np.stack([part.mean(axis=0) for part in np.split(values, counts.cumsum()[:-1])])

    def save(self, path: str | Path) -> None:
        """Write a checkpoint that ``load_model`` opens."""
        write_bytes(Path(path), self.to_bytes())

    def to_bytes(self) -> bytes:
        saved: checkpoint.Checkpoint = {
            "pytorch-lightning_version": pytorch_lightning.__version__,
            "state_dict": self.network.state_dict(),
        }
        checkpoint.add_entry(self.network, saved)
        if self.classifier is not None:
            saved[checkpoint.KEY]["classifier"] = self.classifier.to_plain()
        torch.save(saved, content := io.BytesIO())
        return content.getvalue()

    def run(
        self, pipeline: ImagePipeline, rows: np.ndarray, with_head: bool = False
    ) -> tuple[Embeddings, np.ndarray]:
        """The embeddings of prepared windows and, ``with_head``, the network's probabilities."""
        values, probabilities = self._run(pipeline.images(rows), len(rows), with_head)
        windows, history = pipeline.windows, self.network.provenance.history
        ids = windows.identify(rows).assign(role=history.roles(windows)[rows].astype(str))
        # Earlier runs may be on other data with the same names. The roles cover those.
        fitted = [trial for trial in history.runs[-1]["trials"] if trial["role"] != "test"]
        origin: Origin = {
            "protocol": history.protocol,
            "calibrated": self.inputs.calibrate,
            "simulated": windows.store.kind == "simulated",
            "fitted_on": [[trial["subject"], trial["session"], trial["trial"]] for trial in fitted],
        }
        if windows.rebuilt.any() and not windows.hides_rebuilt:
            origin["rebuilt"] = True
        if self.inputs.cap is not None:
            origin["cap"] = self.inputs.cap
        if len(history.runs) > 1 or history.untracked:
            origin["doubts"] = history.doubts(windows, rows[(ids["role"] == "test").to_numpy()])
        channels = self.channels if values.ndim == 3 else None
        return Embeddings(ids, values, channels, origin), probabilities

    def classify(self, images: Tensor) -> np.ndarray:
        """``(window, class)`` probabilities of images that are already rendered."""
        return self._probabilities([images], len(images))

    def augmented_copies(
        self, data: EEGDataModule, rows: np.ndarray, count: int
    ) -> list[np.ndarray]:
        """The embeddings of ``rows`` as varied in training, ``count`` times over.

        Rows that are not fitted on stay zero, because mixup must not blend them into the others.
        """
        copies, fitted = [], np.flatnonzero(np.isin(rows, data.split.fitted))
        for _ in range(count):
            places = fitted[torch.randperm(len(fitted)).numpy()]
            batches = data.pipeline.batches(rows[places])
            images = (data.render(batch, training=True)["images"] for batch in batches)
            values = self._run(images, len(places), with_head=False)[0]
            copies.append(np.zeros((len(rows), *values.shape[1:]), np.float32))
            copies[-1][places] = values
        return copies

    def _require_classes(self) -> None:
        if len(self.classes) < 2 or not (self.classifier or self.network.has_head):
            raise InputError(
                "This network was only pretrained, so it predicts no classes. Fine-tune it with "
                "model.start_from, or take its embeddings with `eegprism export`."
            )

    def _probabilities(self, images: Iterable[Tensor], count: int) -> np.ndarray:
        embeddings, probabilities = self._run(images, count, with_head=self.classifier is None)
        return probabilities if self.classifier is None else self.classifier.predict(embeddings)

    @torch.inference_mode()
    def _run(
        self, images: Iterable[Tensor], count: int, with_head: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        network, done = self.network.eval(), 0
        embeddings = np.empty(0, np.float32)
        probabilities = np.empty((count if with_head else 0, len(self.classes)), np.float32)
        for part in images:
            rows = slice(done, done + len(part))
            if with_head:
                values, predicted = network.embed_and_predict(part)
                probabilities[rows] = predicted.float().cpu().numpy()
            else:
                values = network.embed(part)
            if values.ndim > 2 and values.shape[1:-1] != (len(self.channels),):
                values = values.flatten(1)
            if not done:
                embeddings = np.empty((count, *values.shape[1:]), np.float32)
            embeddings[rows] = values.float().cpu().numpy()
            done += len(part)
        return embeddings, probabilities

    def _reading(self, given: dict[str, Any]) -> ReadOptions:
        options, labelling = ReadOptions(**given).without_labelling(), self.inputs.labelling
        if labelling["subtract_baseline"]:
            log.warning("This model was trained with baselines subtracted; a recording has none.")
        features = options.features or labelling.get("features")
        return replace(options, channels=tuple(self.channels), features=features)

    def _trials(self, given: Any, options: ReadOptions) -> list[Recording]:
        options = replace(options, bands=options.bands or self.inputs.bands)
        trials = as_trials(given, options, notices := Notices())
        notices.log()
        return trials

    def _render(
        self, recording: Any, calibration: Any, options: ReadOptions
    ) -> tuple[_Cut, Iterator[Tensor]]:
        loaded = as_recording(recording, options)
        if self.renderer.smooths_trials:
            log.warning("This model smooths over the recording, which must hold a single state.")
        statistics = self._calibrate(calibration, [loaded], options)
        cut = self._cut(loaded, recording)
        return cut, self._drawn(self._features(cut.windows, cut.starts), statistics)

    def _drawn(self, features: Iterable[Tensor], statistics: Tensor | None) -> Iterator[Tensor]:
        return (self.renderer.draw(self.renderer.scale(part, statistics)) for part in features)

    def _cut(self, loaded: Recording, given: Any) -> _Cut:
        name = str(given) if isinstance(given, str | Path) else "The recording"
        signal, starts, length = self.inputs.cut(loaded, name)
        windows = sliding_window_view(signal, length, axis=1).swapaxes(0, 1)
        if (summary := self.network.provenance.signals) is not None and not are_trials(given):
            for text in summary.warnings(windows, starts, self.channels, self.inputs.preprocessing):
                log.warning("%s%s", f"{name}: " if isinstance(given, str | Path) else "", text)
        return _Cut(loaded, windows, starts)

    def _features(self, windows: np.ndarray, rows: np.ndarray) -> Iterator[Tensor]:
        size, device = rows_at_once(self.renderer), self.renderer.statistics.device
        parts = (windows[rows[first : first + size]] for first in range(0, len(rows), size))
        batches = (torch.tensor(part).contiguous().to(device) for part in parts)
        features: Iterator[Tensor] = map(self.renderer.measure, batches)
        if self.renderer.smooths_trials:
            features = iter(self.renderer.smooth_trial(torch.cat(list(features))).split(size))
        return features

    def _calibrate(
        self, calibration: Any, targets: Sequence[Recording], options: ReadOptions
    ) -> Tensor | None:
        given = calibration if isinstance(calibration, list | tuple) else [calibration]
        given = [recording for recording in given if recording is not None]
        if not self.inputs.calibrate:
            if given:
                raise InputError("This model was trained without --calibrate. Drop --calibration.")
            return None
        loaded = [
            (part, each)
            for each in given
            for part in (
                self._trials(each, options) if are_trials(each) else [as_recording(each, options)]
            )
        ]
        if {digest(recording) for recording, _ in loaded} <= set(map(digest, targets)):
            raise InputError(
                "This model was trained with --calibrate. Add --calibration with recordings of the "
                "same person that span the classes. A recording cannot calibrate itself."
            )
        cuts = (self._cut(*pair) for pair in loaded)
        parts = (self._features(cut.windows, cut.starts) for cut in cuts)
        features = torch.cat([batch for part in parts for batch in part])
        return self.renderer.summarise(features).to(features.device)


def load_model(path: str | Path | IO[bytes]) -> Model:
    """Open a checkpoint from ``fit``, ``evaluate`` or ``study``, on the CPU.

    Nothing is unpickled or downloaded. The modules that define its classes are imported.
    """
    saved = checkpoint.read(Path(path) if isinstance(path, str | os.PathLike) else path)
    entry = checkpoint.entry_of(saved, path)
    if entry["inputs"] is None:
        raise InputError(
            f"{path} was trained on plain DataLoaders, so it does not know how to read a "
            "recording. Open it with the network's load_from_checkpoint."
        )
    network = Network.from_saved(saved, path).eval()
    classifier = FittedClassifier.from_plain(entry["classifier"]) if "classifier" in entry else None
    return Model(network.provenance.make_renderer(), network, classifier)


def label_probabilities(probabilities: np.ndarray, classes: Sequence[str]) -> pd.DataFrame:
    """The columns ``predicted`` and ``p_<class>``."""
    table = pd.DataFrame(probabilities, columns=probability_columns(classes))
    table.insert(0, "predicted", np.array(classes)[probabilities.argmax(axis=1)])
    return table
