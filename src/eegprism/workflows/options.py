"""The flags that the commands share."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from eegprism.core.errors import InputError, check_choice
from eegprism.core.specs import Arguments
from eegprism.data.protocols import Protocol
from eegprism.readers import ReadOptions, Source
from eegprism.readers.signals.eeg_channels import channels_to_ask_for
from eegprism.records.configs import DataConfig
from eegprism.report.tracking import MODES
from eegprism.runs.devices import choose_device
from eegprism.runs.slurm import check_parameters
from eegprism.runs.workers import Workers
from eegprism.training.recipe import Changes

# Keys of a recipe's data section that all the recipes of one run must agree on.
SHARED_KEYS = (
    *("label", "threshold", "subtract_baseline", "channels", "calibrate"),
    *("protocol", "folds", "train_share", "seed"),
)


@dataclass(frozen=True, kw_only=True)
class Options:
    """Where one is None, the recipe or the default decides.

    Args:
        protocol: cross-subject, cross-stimulus, within-subject, cross-session, fixed, or
            shuffled-windows (leaky). Or a scikit-learn splitter, which splits the trials.
        split: A published split by name, in place of a role column: seed-9-6 or eegmat-cbramod.
        test: Another data set, all of which is scored after training on this one.
        folds: A number, or "loo" to leave one group out. It is 6 by default.
        train_share: One split with this share for training, instead of folds.
        repeats: Draw the splits this many times.
        seed: Decides the splits and the training.
        label: The column or rating to predict.
        threshold: Ratings from here up are high.
        subtract_baseline: Subtract each trial's baseline, where the data set has one.
        covariates: Columns that describe the trials or the people, for the check of confounds.
        sessions: Read only these sessions.
        channels: Use only these. They are read even if their names are not electrodes'.
        calibrate: Scale each person by their own unlabelled windows.
        window: Seconds per window.
        hop: Seconds from one window to the next; half a window by default.
        sfreq: The sampling rate in Hz, for files that do not state it.
        channel_names: In the files' order, for files that do not state them.
        unit: That of the numbers in the files, whatever they state: V, mV, uV or nV.
        subject_column: The column or variable that names the people in one file, or "none".
        marker_channel: The channel, column or XDF stream that holds the markers.
        stream: The XDF stream that holds the EEG.
        overwrite: Replace what eegprism wrote in ``out``.
        device: Where to render and train, such as "cpu" or "cuda:1"; a GPU if there is one.
        jobs: Folds at once. None decides by the cores.
        threads: Threads per job.
        slurm: Submit the folds as an array, with these submitit parameters.
        wandb: offline, online or disabled.
    """

    protocol: Any = None
    split: str | None = None
    test: str | Path | Source | None = None
    folds: int | str | None = None
    train_share: float | None = None
    repeats: int = 1
    seed: int | None = None
    label: str | None = None
    threshold: float | None = None
    subtract_baseline: bool | None = None
    covariates: Sequence[str] | None = None
    sessions: Sequence[str] | None = None
    channels: Sequence[str] | None = None
    calibrate: bool | None = None
    window: float | None = None
    hop: float | None = None
    sfreq: float | None = None
    channel_names: Sequence[str] | None = None
    unit: str | None = None
    subject_column: str | None = None
    marker_channel: str | None = None
    stream: str | None = None
    overwrite: bool = False
    device: str | None = None
    jobs: int | None = 1
    threads: int = 1
    slurm: Arguments | None = None
    wandb: str = "offline"

    def __post_init__(self) -> None:
        # Mistakes are refused here, before --overwrite removes anything.
        check_choice("wandb", self.wandb, MODES)
        given = [way for way in (self.split, self.test) if way is not None]
        if len(given) > 1 or (given and self.protocol not in (None, "fixed")):
            raise InputError("--protocol, --split and --test each decide the split. Give one.")
        Protocol(self.protocol_name or "cross-subject", self.folds, self.train_share, self.repeats)
        Workers(self.jobs, self.threads, self.slurm)
        if self.slurm is not None:
            check_parameters(self.slurm, self.threads)
        if self.device is not None:
            object.__setattr__(self, "device", str(self.device))
            if self.slurm is None:  # a cluster's nodes have other devices than this machine
                choose_device(self.device)

    @property
    def protocol_name(self) -> str | None:
        is_splitter = not isinstance(self.protocol, str) and hasattr(self.protocol, "split")
        return "fixed" if is_splitter or self.split or self.test is not None else self.protocol

    @property
    def given_split(self) -> Any:
        """A scikit-learn splitter or a published split's name. None stands for the roles."""
        return (
            self.split if self.protocol is None or isinstance(self.protocol, str) else self.protocol
        )

    @property
    def workers(self) -> Workers:
        return Workers(self.jobs, self.threads, self.slurm)

    def recipe_changes(self) -> Changes:
        given = {name: getattr(self, name) for name in (*SHARED_KEYS, "window", "hop")}
        given["protocol"] = self.protocol_name
        given["channels"] = self.channels and list(self.channels)
        if self.window is not None and self.hop is None:
            given["hop"] = self.window / 2
        return {f"data.{name}": value for name, value in given.items() if value is not None}

    def reading(self, data: DataConfig) -> ReadOptions:
        """How to read the source, for a recipe that these options have already changed."""
        return ReadOptions(
            label=data["label"],
            threshold=data["threshold"],
            subtract_baseline=data["subtract_baseline"],
            sfreq=self.sfreq,
            channel_names=tuple(self.channel_names or ()) or None,
            unit=self.unit,
            sessions=tuple(self.sessions or ()),
            covariates=tuple(self.covariates or ()),
            subject_column=self.subject_column,
            marker_channel=self.marker_channel,
            stream=self.stream,
            channels=channels_to_ask_for(data["channels"]),
        )
