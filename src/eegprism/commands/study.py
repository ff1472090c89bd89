"""``eegprism study``: the main job."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from eegprism.commands.select import FEATURES_RECIPE, channel_stage
from eegprism.core.errors import InputError, RunError
from eegprism.core.progress import log
from eegprism.evaluation.comparison import Comparison
from eegprism.evaluation.cross_validation import read_predictions
from eegprism.evaluation.final_models import ALL, RECOMMENDED, usual_fits
from eegprism.evaluation.findings.data_curves import curves_job
from eegprism.evaluation.findings.differences import differences_job
from eegprism.evaluation.method_selection import Race
from eegprism.evaluation.rounds import FINAL, rounds_of
from eegprism.evaluation.selection import Selection
from eegprism.options.keywords import keywords_from
from eegprism.records.results import BestResult, Results
from eegprism.runs.folder import RunFolder
from eegprism.runs.job import as_failure
from eegprism.simulation.simulator import Simulation
from eegprism.training.recipe import BASELINES, RecipeSource
from eegprism.workflows.explaining import RelianceStage
from eegprism.workflows.options import Options
from eegprism.workflows.setup import DataPath, Setup
from eegprism.workflows.shipping import ShippingStage
from eegprism.workflows.stages import (
    AuditStage,
    ChannelStage,
    Jobs,
    MethodStage,
    Stage,
    StageRunner,
    compare,
    finish,
)

DEFAULT_RECIPES = (
    "prism",
    "spectrogram_cnn_lstm",
    "rpsd_cnn",
    "stft_ace_eegnet",
    "autoencoder_svm",
    "wavelet_map_cnn",
)
_DEMO_FOLDS = 4
_RACE, _DIFFERENCES, _CURVES = "choice of method", "what differs", "curves of more data"


@keywords_from(Options)
def study(
    path: DataPath | None = None,
    *,
    out: str | Path = "runs/study",
    recipes: Sequence[RecipeSource] | None = None,
    method: str = Selection.method,
    keep: int | None = None,
    tolerance: float = Selection.tolerance,
    require: Sequence[str] = (),
    exclude: Sequence[str] = (),
    headsets: Sequence[str] = (),
    band: Sequence[float] = Selection.band,
    **options: Any,
) -> Results:
    """Compare recipes, reduce channels, audit for leaks, fit the final models and write the report.

    Returns the results as a dict. Whatever failed is under ``failed``, and does not stop the rest.

    Args:
        path: A data set's folder, a manifest, or data from ``from_arrays`` or ``from_mne``. Without
            it the study is simulated.
        out: The run folder.
        recipes: Shipped recipes' names, YAML files or dicts. The baselines are added.
        method: How to rank channels: backward (the default), forward, exhaustive, vafaei, shap,
            mutual_information, riemann or gumbel.
        keep: Recommend exactly this many channels.
        tolerance: The accuracy that fewer channels may cost; 0.01 by default.
        require: Channels that are always kept.
        exclude: Channels that are never kept.
        headsets: Layouts to score, by name or as "NAME=Fp1,Fp2".
        band: For riemann, the covariances' lowest and highest frequency; 8 and 30 Hz by default.
    """
    shared = Options(**options)
    if path is None:
        planted = ", ".join(Simulation.planted)
        log.warning("No data was given, so this study is simulated. Its effect is at %s.", planted)
        path = Simulation(clips=True).source()
        if not (shared.folds or shared.train_share or shared.protocol_name == "fixed"):
            shared = replace(shared, folds=_DEMO_FOLDS)
    setup = Setup.of(path, _with_baselines(recipes or DEFAULT_RECIPES), shared, out)
    features = setup.experiment(next(r for r in setup.recipes if r.name == "bandpower_svm"))
    methods, unusable = _method_stages(setup)
    selection = Selection(method, "features", keep, tolerance, require, headsets, band)
    networks = [stage.experiment for stage in methods if stage.experiment.recipe.has_network]
    if method == "shap" and networks:
        reducing, selection = networks[0], replace(selection, scorer="network")
    else:
        reducing = setup.experiment(setup.sibling(FEATURES_RECIPE))
    channels, audit = channel_stage(reducing, selection, exclude), AuditStage(features)
    race = Race.of([stage.experiment for stage in methods if stage.name != "majority"])
    differences = differences_job(features)
    curves = curves_job(setup.experiment(setup.sibling(FEATURES_RECIPE)))
    stages: list[Stage] = [*methods, Jobs(_RACE, race.first_jobs()), audit, channels]
    stages += [Jobs(_DIFFERENCES, [differences]), Jobs(_CURVES, [curves])]
    shipping_fits = sum(map(usual_fits, rounds_of(features).values()))

    settings = asdict(selection) | {"exclude": exclude}
    with setup.open("study", features, settings) as (run, results):
        _note_own_notices(methods, results)
        with StageRunner(run, shared) as runner:
            problems = _Problems(runner.run(stages, "Step 1 of 4, the methods", shipping_fits))
            problems.failed |= unusable
            # What does not suit the data is no failure, unless the user asked for it by name.
            problems.excuse(_DIFFERENCES, _CURVES, *(() if recipes else unusable))
            if method == Selection.method:
                problems.excuse(channels.name)
            finished = {stage.name: stage for stage in methods if stage.name not in problems}
            comparison = compare(list(finished.values()), run, results)
            race = race.among(list(finished))
            if not race.methods:
                raise RunError(f"Every recipe failed. {next(iter(problems.failed.values()))}")

            further = [Jobs(_RACE, race.further_jobs(run))]
            problems.add(runner.run(further, "Step 2 of 4, the choice", shipping_fits))
            problems.excuse(_RACE)  # an inner fold was too small for a recipe
            results["best"] = best = _best(race, finished, comparison, run)

            picks = {name: finished[choice["method"]] for name, choice in best["rounds"].items()}
            shipping = ShippingStage(picks, channels, channels.name not in problems, run)
            chosen = finished[best["method"]]
            scored = [job.folder(run).resolve() for job in chosen.folds]
            audit.check(chosen.experiment, scored, best["p_value"])
            checks = Jobs(audit.name, audit.jobs[1:])
            problems.add(runner.run([checks, shipping], "Step 3 of 4, the models to ship"))
            if audit.name not in problems:
                audit.add_results(run, results)
            kind = _ship(shipping, channels, problems, run, results)

            if kind is not None and not results["leaky"]:
                reliance = RelianceStage(shipping, kind, run)
                problems.add(runner.run([reliance], f"Step 4 of 4, {reliance.name}"))
                problems.excuse(reliance.name)
                reliance.add_results(run, results)
        if _DIFFERENCES not in problems:
            results["differences"] = differences.summary(run)
        if _CURVES not in problems:
            results["data_curves"] = curves.summary(run)
        problems.add_results(results)
        jobs = [job for stage in (*stages, shipping) for job in stage.jobs]
        return finish(run, results, shared.wandb, jobs)


@dataclass
class _Problems:
    """By stage: what went wrong, and what was left out because it does not suit the data."""

    failed: dict[str, Exception]
    skipped: dict[str, Exception] = field(default_factory=dict)

    def __contains__(self, name: str) -> bool:
        return name in self.failed or name in self.skipped

    def add(self, errors: Mapping[str, Exception]) -> None:
        self.failed = {**errors, **self.failed}

    def excuse(self, *names: str) -> None:
        for name in names:
            if isinstance(self.failed.get(name), InputError):
                self.skipped[name] = self.failed.pop(name)

    def add_results(self, results: Results) -> None:
        results["skipped"] = {name: str(error) for name, error in self.skipped.items()}
        results["failed"] = {name: str(error) for name, error in self.failed.items()}
        for name, error in self.failed.items():
            log.debug("%s failed", name, exc_info=error)


def _ship(
    shipping: ShippingStage,
    channels: ChannelStage,
    problems: _Problems,
    run: RunFolder,
    results: Results,
) -> str | None:
    """Add the channels and the models to the results. Returns the kind of ``model.ckpt``."""
    scores = None if shipping.name in problems else shipping.scores(run)
    if channels.name not in problems:
        results["channels"] = channels.results(run, scores)
    if scores is None:
        return None
    kind = RECOMMENDED if "channels" in results and results["channels"]["recommended"] else ALL
    results["models"] = shipping.deliver(run, scores, kind)
    results["model"] = results["models"][0]
    return kind


def _note_own_notices(methods: Sequence[MethodStage], results: Results) -> None:
    common = list(results["data"]["notices"])
    for stage in methods:
        for notice in stage.experiment.windows.notices:
            if notice not in common:
                log.warning(own := f"{stage.name}: {notice}")
                results["data"]["notices"].append(own)


def _with_baselines(recipes: Sequence[RecipeSource]) -> list[RecipeSource]:
    given = [recipes] if isinstance(recipes, str | Path | Mapping) else recipes
    listed: list[RecipeSource] = []
    for recipe in (*given, *BASELINES):
        if (recipe := str(recipe) if isinstance(recipe, Path) else recipe) not in listed:
            listed.append(recipe)
    return listed


def _method_stages(setup: Setup) -> tuple[list[MethodStage], dict[str, Exception]]:
    stages = []
    unusable: dict[str, Exception] = {}
    for recipe in setup.recipes:
        try:
            stages.append(MethodStage(setup.experiment(recipe)))
        except InputError as error:
            unusable[recipe.name] = error
        except Exception as error:  # in a user's own class, which must not stop the others
            unusable[recipe.name] = as_failure(error)
    return stages, unusable


def _best(
    race: Race, stages: Mapping[str, MethodStage], comparison: Comparison, run: RunFolder
) -> BestResult:
    """The method that the final round chose, with the test score of each round's own choice."""
    rounds = {name: race.choice(name, run) for name in race.jobs}
    picks, jobs = {}, []
    for name, choice in rounds.items():
        stage = stages[choice["method"]]
        folds = {s.name: job for s, job in zip(stage.experiment.splits, stage.folds, strict=True)}
        for split in rounds_of(stage.experiment)[name].splits if name != FINAL else ():
            picks[split.name] = stage.name
            jobs.append(folds[split.name])
    predictions = read_predictions(jobs, run)
    return {
        "method": rounds[FINAL]["method"],
        "default": race.default,
        "picks": picks,
        "rounds": rounds,
        **comparison.tested(predictions, stages[race.default].experiment.windows.classes),
        "versus_baseline": comparison.against_baseline(predictions),
    }
