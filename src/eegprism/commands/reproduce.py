"""``eegprism reproduce``."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from eegprism.core.errors import InputError, check_choice
from eegprism.core.files import write_csv
from eegprism.core.progress import log
from eegprism.evaluation.cross_validation import read_predictions, write_splits
from eegprism.options.keywords import keywords_from
from eegprism.records.configs import RunConfig
from eegprism.records.results import DataDescription, DryRun, GridResults, GridRow, Results
from eegprism.reproduction.adapting import Adapter
from eegprism.reproduction.cells import Plan
from eegprism.reproduction.grid import Grid, GridTable, load_grid
from eegprism.runs.folder import RunFolder
from eegprism.runs.job import AnyJob
from eegprism.runs.workers import run_jobs
from eegprism.stats.grouping import TRIAL_COLUMNS
from eegprism.stats.scores import score_groups, score_windows
from eegprism.workflows.options import Options
from eegprism.workflows.setup import DataPath, describe, open_experiments
from eegprism.workflows.stages import finish


@keywords_from(Options, hidden=["covariates"])
def reproduce(
    paper: str | Path,
    path: DataPath | None = None,
    *,
    out: str | Path = "runs/reproduce",
    tables: Sequence[str] | None = None,
    quick: bool = False,
    dry_run: bool = False,
    **options: Any,
) -> Results | DryRun:
    """Run a paper's tables, or a grid of your own. Returns the results as a dict.

    Args:
        paper: kucukler, rahman, malallah, vafaei, mokatren, or a YAML file.
        path: A data set's folder, a manifest, or data in memory. Without it the data is simulated.
        out: The run folder.
        tables: Only these tables.
        quick: Tiny sizes, to see that it runs.
        dry_run: Only count the fits.
    """
    shared, grid = Options(**options), load_grid(paper)
    for name in tables or ():
        check_choice("A table", name, grid.tables)
    adapter = Adapter(grid, path, shared, quick, Path(out))
    planned = {name: list(adapter.plans(name, grid.tables[name])) for name in tables or grid.tables}
    plans = [plan for own in planned.values() for plan in own]
    if not plans:
        raise InputError(f"No table can run on this data. {next(iter(adapter.skipped.values()))}")
    fits, classifier_fits = _count(plans)
    skipped = {f"part of {n}" if planned[n] else n: why for n, why in adapter.skipped.items()}
    log.info("This takes %d fits, and %d of a classifier on embeddings.", fits, classifier_fits)
    if dry_run:
        return {
            "dry_run": True,
            "skipped": skipped,
            "fits": fits,
            "classifier_fits": classifier_fits,
        }

    used = {n.recipe.name: n for plan in plans for n in (*plan.networks, plan.selector) if n}
    lead = plans[0].networks[0]
    results = describe(lead, "reproduce")
    results.update(
        {
            "fits": fits,
            "classifier_fits": classifier_fits,
            "citation": grid.citation,
            "skipped": skipped,
            "cautions": _cautions(adapter, plans, results["data"]),
            "leaky": any(n.protocol.leaky for n in used.values()),
            "calibrated": False,  # each row says whether it is
        }
    )
    digests = sorted({experiment.windows.store.digest for experiment in used.values()})
    config: RunConfig = {
        "command": "reproduce",
        "data": {"name": results["data"]["name"], "digest": digests},
        "seed": lead.protocol.seed,
        "threads": shared.threads,
        "quick": quick,
        "tables": list(planned),
        "recipes": {name: experiment.recipe.config for name, experiment in used.items()},
        "code": {name: experiment.recipe.digest for name, experiment in used.items()},
    }
    with open_experiments(Path(out), config, used.values(), shared) as run:
        _run((job for plan in plans for job in plan.selection_jobs()), run, shared)
        fitting = [job for plan in plans for job in plan.fit_jobs(run)]
        _run(fitting, run, shared)
        _run((job for plan in plans if plan.classifier for job in plan.last_jobs(run)), run, shared)
        write_splits(run, used.values())
        results["tables"] = _score(grid, planned, run)
        return finish(run, results, shared.wandb, fitting)


def _score(grid: Grid, planned: dict[str, list[Plan]], run: RunFolder) -> list[GridResults]:
    """The tables of the results; also writes the predictions."""
    tables: list[GridResults] = []
    predictions = []
    for name, plans in planned.items():
        table = grid.tables[name]
        rows: list[GridRow] = []
        for plan in plans:
            method = f"{name}: {plan.cell.name} ({plan.networks[0].protocol.name})"
            predictions.append(read_predictions(plan.last_jobs(run), run).assign(method=method))
            rows += _rows(table, plan, method, predictions[-1], run)
        if rows:
            tables.append(
                {"name": name, "title": table.title, "metrics": list(table.metrics), "rows": rows}
            )
    write_csv(run.claim("predictions.csv"), pd.concat(predictions, ignore_index=True))
    return tables


def _count(plans: Sequence[Plan]) -> tuple[int, int]:
    """The fits of networks, and those of classifiers on their embeddings."""
    fits = {name for plan in plans for names in plan.fit_names() for name in names}
    fits |= {job.name for plan in plans for job in plan.selection_jobs()}
    classifiers = {plan.classifier_name(): len(plan.splits) for plan in plans if plan.classifier}
    return len(fits), sum(classifiers.values())


def _cautions(adapter: Adapter, plans: Sequence[Plan], data: DataDescription) -> list[str]:
    cautions = list(adapter.notes)
    if not adapter.is_the_papers(data):
        cautions.append(
            f"This is not the paper's data ({adapter.grid.data.get('name')}), so its figures are "
            "shown for reference and cannot be compared with ours."
        )
    if adapter.quick:
        cautions.append(
            "This was a quick run, with tiny networks: it shows only that the steps work."
        )
    if any(plan.networks[0].recipe.config["data"]["calibrate"] for plan in plans):
        cautions.append(
            "Calibrated rows scale each person by all their data, test trials included."
        )
    return cautions


def _run(jobs: Iterable[AnyJob], run: RunFolder, options: Options) -> None:
    for error in run_jobs(
        list({job.name: job for job in jobs}.values()), run, options.workers
    ).values():
        raise error


def _rows(
    table: GridTable, plan: Plan, method: str, predictions: pd.DataFrame, run: RunFolder
) -> Iterator[GridRow]:
    experiment, cell = plan.networks[0], plan.cell
    protocol, classes = experiment.protocol, experiment.windows.classes
    parts = {cell.name: predictions}
    for key, part in predictions.groupby(table.by, sort=False) if table.by else ():
        parts[f"{cell.name}, {table.by} {key + 1 if table.by == 'repeat' else key}"] = part
    choices = [job.summary(run) for job in plan.selection_jobs()]
    for row_name, part in parts.items():
        by = TRIAL_COLUMNS if table.level == "trial" else ["subject"]
        whole = table.level != "window"
        row: GridRow = {
            "name": row_name,
            "method": method,
            "protocol": "fixed" if protocol.fixed else protocol.name,
            "leaky": protocol.leaky,
            "calibrated": experiment.recipe.config["data"]["calibrate"],
            "scores": score_groups(part, classes, by, cell.vote)
            if whole
            else score_windows(part, classes),
            "published": table.figures(row_name),
        }
        if choices and row_name == cell.name:
            row["rankings"] = [choice["ranking"] for choice in choices]
            row["channels_kept"] = sum(len(plan.kept(c)) for c in choices) / len(choices)
            row["importance"] = (
                pd.DataFrame([c["importance"] or {} for c in choices]).mean().to_dict()
            )
        yield row
