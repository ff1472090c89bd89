"""``eegprism select``."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from eegprism.classifiers.table import Embeddings
from eegprism.commands.boost import open_table_run, table_identity, table_resampler
from eegprism.core.errors import InputError
from eegprism.data.windows import Windows
from eegprism.electrodes.scalp import find_channels
from eegprism.evaluation.cross_validation import write_splits
from eegprism.evaluation.selection import Selection, table_selection_job
from eegprism.options.keywords import keywords_from
from eegprism.records.configs import RunConfig
from eegprism.records.results import Results
from eegprism.runs.workers import run_jobs
from eegprism.training.experiment import Experiment
from eegprism.training.recipe import RecipeSource
from eegprism.workflows.options import Options
from eegprism.workflows.setup import DataPath, Setup
from eegprism.workflows.stages import ChannelStage, channel_results, finish, run_stage

FEATURES_RECIPE = "band_shape_lr"

_DEFAULT_RECIPES = {
    "features": FEATURES_RECIPE,
    "embeddings": "spectrogram_lstm",
    "network": "prism",
}


@keywords_from(Options, hidden=["covariates"])
def select(
    path: DataPath,
    *,
    out: str | Path = "runs/select",
    method: str = Selection.method,
    scorer: str | None = None,
    recipe: RecipeSource | None = None,
    keep: int | None = None,
    tolerance: float = Selection.tolerance,
    require: Sequence[str] = (),
    exclude: Sequence[str] = (),
    headsets: Sequence[str] = (),
    band: Sequence[float] = Selection.band,
    **options: Any,
) -> Results:
    """Find how few channels are enough, and which. Returns the results as a dict.

    Args:
        path: A data set's folder, a manifest, data in memory, or per-channel embeddings.
        out: The run folder.
        scorer: What judges a subset: features, embeddings or network.
        recipe: Whose features, embeddings or network those are: a name, a YAML file or a dict.
        method: How to rank channels: backward (the default), forward, exhaustive, vafaei, shap,
            mutual_information, riemann or gumbel.
        keep: Recommend exactly this many channels.
        tolerance: The accuracy that fewer channels may cost; 0.01 by default.
        require: Channels that are always kept.
        exclude: Channels that are never kept.
        headsets: Layouts to score, by name or as "NAME=Fp1,Fp2".
        band: For riemann, the covariances' lowest and highest frequency; 8 and 30 Hz by default.
    """
    shared, selection = (
        Options(**options),
        Selection(method, "", keep, tolerance, require, headsets, band),
    )
    if isinstance(path, str | Path) and Path(path).suffix.lower() == ".parquet":
        if recipe or scorer not in (None, "embeddings"):
            raise InputError(f"{path} holds embeddings already. Drop --recipe and --scorer.")
        return _from_table(
            Path(path), Path(out), replace(selection, scorer="embeddings"), exclude, shared
        )
    default = _DEFAULT_RECIPES.get(
        scorer or ("network" if method == "shap" else ""), FEATURES_RECIPE
    )
    setup = Setup.of(path, [recipe or default], shared, out)
    experiment = setup.experiment(setup.recipes[0])
    has_network = experiment.recipe.has_network
    selection = replace(selection, scorer=scorer or ("network" if has_network else "features"))
    if selection.scorer in ("network", "embeddings") and not has_network:
        raise InputError(f"{experiment.recipe.name} has no network. Use --scorer features.")
    stage = channel_stage(experiment, selection, exclude)
    stage.check_folds()
    experiment = stage.experiment
    settings = asdict(selection) | {"exclude": exclude}
    with setup.open("select", experiment, settings) as (run, results):
        run_stage(stage, run, shared)
        write_splits(run, [experiment])
        results["channels"] = stage.results(run)
        return finish(run, results, shared.wandb, stage.jobs)


def channel_stage(
    experiment: Experiment, selection: Selection, exclude: Sequence[str]
) -> ChannelStage:
    windows = experiment.windows
    allowed = _allowed(windows.channels, selection, exclude, windows.store.name)
    settings, renderer = windows.preprocessing, experiment.recipe.datamodule().renderer
    mixed = renderer.mixes_channels or settings.mixes_channels
    if mixed and selection.scorer != "network":
        raise InputError(
            f"{experiment.recipe.name} mixes channels, so a dropped one would stay in the others' "
            "features. Use --scorer network, or a recipe without that, such as the default."
        )
    # Cut again, because the gaps of an excluded channel cost no windows.
    windows = Windows(windows.store, settings, windows.window, windows.hop, allowed)
    return ChannelStage(replace(experiment, windows=windows), selection)


def _allowed(
    channels: Sequence[str], selection: Selection, exclude: Sequence[str], source: str
) -> list[str]:
    excluded = set(find_channels(exclude, channels, source))
    if both := excluded & set(selection.required(channels, source)):
        raise InputError(f"{channels[min(both)]} is both required and excluded. Choose one.")
    if len(excluded) == len(channels):
        raise InputError(f"Every channel of {source} is excluded. Leave at least one.")
    return [name for index, name in enumerate(channels) if index not in excluded]


def _from_table(
    path: Path, out: Path, selection: Selection, exclude: Sequence[str], options: Options
) -> Results:
    splitting = (options.protocol, options.folds, options.train_share, options.split, options.test)
    if any(splitting) or options.calibrate:
        raise InputError(
            f"{path} keeps the split and the scaling of the network that made it. Drop --protocol, "
            "--folds, --train-share, --split, --test and --calibrate."
        )
    if selection.method == "riemann":
        raise InputError(f"{path} holds no signals, which riemann needs. Give the recordings.")
    table = Embeddings.read(path).labelled()
    table = table.pick(options.channels or table.channels or [])
    channels = _allowed(table.channels or [], selection, exclude, table.name)
    table = table.pick(channels)
    selection.check(channels, table.name)
    job = table_selection_job(table, selection, options.seed or 0)
    settings: RunConfig = {
        "command": "select",
        "data": table_identity(table),
        "seed": options.seed or 0,
        "selection": asdict(selection),
    }
    with open_table_run(table, out, settings, options.overwrite) as (run, results):
        for error in run_jobs([job], run, options.workers).values():
            raise error
        resampler = table_resampler(table)
        results["channels"] = channel_results(run, [job], job, selection, channels, resampler)
        return finish(run, results, options.wandb)
