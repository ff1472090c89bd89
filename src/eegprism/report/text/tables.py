"""A run's results as tables of text, for the terminal, the page, CSV and LaTeX."""

from dataclasses import dataclass
from typing import cast

import pandas as pd

from eegprism.records.findings import DataCurves, Differences, Loss, Reliance, SizePoint
from eegprism.records.results import (
    AuditResults,
    ChannelResults,
    GridResults,
    HeadsetResult,
    Interval,
    MethodResult,
    Results,
    Scores,
    ShippedModel,
)
from eegprism.report.text.findings import measure

_LATEX = str.maketrans(
    {mark: f"\\{mark}" for mark in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "\n": " ", "\r": " "}
    | {"[": "{[}", "*": "{*}"}  # at the start of a row they would be read as part of the \\ above
)
_METRICS = {
    "balanced_accuracy": "Balanced accuracy",
    "accuracy": "Accuracy",
    "macro_f1": "Macro F1",
    "weighted_f1": "Weighted F1",
    "auroc": "AUROC",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
}
_FURTHER_METRICS = {"false_positive_rate": "FPR", "mae": "MAE", "rmse": "RMSE", "r2": "R²"}


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    header: list[str]
    rows: list[list[str]]

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.rows, columns=self.header)

    def latex(self) -> str:
        """A ``tabular`` for the booktabs package."""
        header, *rows = (
            " & ".join(cell.translate(_LATEX) for cell in row) + r" \\"
            for row in (self.header, *self.rows)
        )
        start = rf"\begin{{tabular}}{{l{'r' * (len(self.header) - 1)}}}"
        return "\n".join(
            [start, r"\toprule", header, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}", ""]
        )


def for_terminal(results: Results) -> list[Table]:
    brief = ("methods", "headsets", "audit", "confounds")
    return [t for t in all_tables(results) if t.name in brief or t.name.startswith("grid")]


def all_tables(results: Results) -> list[Table]:
    tables = []
    if "methods" in results:
        tables += [*_methods(results), _scores(results["methods"]), _people(results["methods"])]
    if "channels" in results:
        tables += [_curve(results["channels"]), _electrodes(results["channels"])]
        tables += [_headsets(results["channels"])]
    if "differences" in results:
        tables.append(_effects(results["differences"]))
    if "reliance" in results:
        tables.append(_reliance(results["reliance"]))
    if "data_curves" in results:
        tables.append(_data_curves(results["data_curves"]))
    if "models" in results:
        tables.append(_models(results["models"]))
    if "audit" in results:
        tables.append(_audit(results["audit"]))
        if "confounds" in results["audit"]:
            tables.append(_confounds(results["audit"]))
    for number, grid in enumerate(results.get("tables", []), start=1):
        tables += _grid(f"grid{number}", grid, results["classes"])
    return [table for table in tables if table.rows]


def _number(value: float | None, scale: int = 1) -> str:
    return "" if value is None else f"{value * scale:.{3 if scale == 1 else 2}f}"


def _metric(scores: Scores, name: str, scale: int = 1) -> str:
    return _number(cast(float | None, scores.get(name)), scale)


def _leak_mark(leaky: bool) -> str:
    return " (LEAKY)" if leaky else ""


def _interval(
    scores: Interval | MethodResult | HeadsetResult | ShippedModel | SizePoint,
) -> list[str]:
    if "ci95" not in scores:
        return ["", ""]
    return [_number(scores["balanced_accuracy"]), "{:.3f} to {:.3f}".format(*scores["ci95"])]


def _p(value: float) -> str:
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def _methods(results: Results) -> list[Table]:
    """One kind of test in each. Runs of format 1 may mix two, since they kept no other."""
    methods = dict(sorted(results["methods"].items(), key=lambda m: -m[1]["balanced_accuracy"]))
    tested = {name: own for name, own in methods.items() if name != "majority"}
    permuted = {name: own for name, own in tested.items() if own["test"] == "permutation"}
    is_mixed = 0 < len(permuted) < len(tested)
    can_part = is_mixed and all("p_bootstrap_adjusted" in own for own in tested.values())
    rows = []
    for name, own in methods.items():
        versus = own.get("versus_baseline")
        gain = f"{versus['difference']:+z.3f} (p {_p(versus['p_adjusted'])})" if versus else ""
        p_value = _p(own["p_bootstrap_adjusted"] if can_part else own["p_adjusted"])
        mark = "*" if is_mixed and not can_part and name in permuted else ""
        rows.append([name, *_interval(own), p_value + mark, gain])
        if name not in tested:  # it reads no EEG, so there is nothing to test
            rows[-1][2:] = ["", "", ""]
    kind = "permutation" if permuted and not is_mixed else "bootstrap"
    title = f"Methods{_leak_mark(results['leaky'])}; p is from a {kind} test, Holm-adjusted"
    if kind == "permutation" and any(row[-1] for row in rows):
        title += "; permuting labels cannot test a lead, so its p is from a bootstrap test"
    if is_mixed and not can_part:
        title += "; * marks a permutation test, for methods quick enough to refit hundreds of times"
    header = ["Method", "Balanced accuracy", "95% interval", "p, chance", "Over best baseline"]
    columns = 5 if any(row[-1] for row in rows) else 4
    exact = [[name, _p(own["p_value"])] for name, own in permuted.items() if can_part]
    quick = (
        "Permutation tests against chance, for the methods quick enough to refit on random labels"
    )
    return [
        Table("methods", title, header[:columns], [row[:columns] for row in rows]),
        Table("permutations", quick, ["Method", "p, not adjusted (0.005 at the least)"], exact),
    ]


def _effects(differences: Differences) -> Table:
    effects = sorted(differences["effects"], key=lambda effect: -abs(effect["d"]))
    rows = [
        [e["channel"], e["band"], e["label"], f"{e['d']:+.2f}", _p(e["p_value"])] for e in effects
    ]
    header = ["Electrode", "Band", "Class", f"Cohen's {measure(differences)}", "p, corrected"]
    return Table("effects", "Every difference in power, largest first", header, rows)


def _reliance(reliance: Reliance) -> Table:
    parts: list[tuple[str, str, Loss]] = [
        *(
            (n, "{:g} to {:g} Hz".format(*own["hertz"]), own)
            for n, own in reliance["bands"].items()
        ),
        *((n, ", ".join(own["channels"]), own) for n, own in reliance["regions"].items()),
    ]
    rows = [
        [name, _number(own["loss"]), "{:.3f} to {:.3f}".format(*own["ci95"]), holds]
        for name, holds, own in parts
    ]
    header = ["Replaced", "Accuracy lost", "95% interval", "Holds"]
    return Table("reliance", "The loss without each band and region", header, rows)


def _data_curves(curves: DataCurves) -> Table:
    rows = [
        [f"{point['size']:.3g} {unit}", *_interval(point)]
        for unit, points in (
            ("seconds per decision", curves["seconds"]),
            (f"training {curves['groups']}", curves["training"]),
        )
        for point in points
    ]
    header = ["With", "Balanced accuracy", "95% interval"]
    return Table("data_curves", "The points of the curves", header, rows)


def _scores(methods: dict[str, MethodResult]) -> Table:
    rows = [
        [name, level, *(_metric(scores, metric) for metric in _METRICS)]
        for name, own in methods.items()
        for level, scores in (
            ("window", own),
            ("trial", own["trial"]),
            ("person", own.get("person")),
        )
        if scores
    ]
    return Table("scores", "Every score", ["Method", "Per", *_METRICS.values()], rows)


def _people(methods: dict[str, MethodResult]) -> Table:
    people = sorted({person for own in methods.values() for person in own["per_person"]})
    rows = [
        [
            person,
            *(
                _number(own["per_person"][person]["balanced_accuracy"])
                if person in own["per_person"]
                else ""
                for own in methods.values()
            ),
        ]
        for person in people
    ]
    return Table("people", "Balanced accuracy of each person", ["Person", *methods], rows)


def _curve(channels: ChannelResults) -> Table:
    rows = [
        [str(point["k"]), *_interval(point), _number(point["random"])]
        for point in channels["curve"]
    ]
    header = ["Electrodes", "Balanced accuracy", "95% interval", "Random sets"]
    return Table("channel_curve", "Accuracy by the number of electrodes", header, rows)


def _electrodes(channels: ChannelResults) -> Table:
    rows = [
        [
            name,
            str(rank),
            f"{channels['mean_rank'][name]:.1f}",
            f"{channels['stability'][name]:.0%}",
        ]
        for rank, name in enumerate(channels["ranking"], start=1)
    ]
    header = ["Electrode", "Rank", "Mean rank in the folds", "Folds that chose it"]
    return Table("electrodes", "Electrodes, best first", header, rows)


def _headsets(channels: ChannelResults) -> Table:
    rows = [
        [
            headset["name"],
            *_interval(headset),
            ", ".join(f"{used} for {wanted}" for wanted, used in headset["stand_ins"].items()),
            ", ".join(headset["missing"]),
        ]
        for headset in channels["headsets"]
    ]
    header = ["Headset", "Balanced accuracy", "95% interval", "Stand-ins", "Not in the data"]
    return Table("headsets", "Headsets", header, rows)


def _models(models: list[ShippedModel]) -> Table:
    rows = [[m["file"], m["method"], str(len(m["channels"])), *_interval(m)] for m in models]
    header = ["File", "Method", "Electrodes", "Balanced accuracy", "95% interval"]
    return Table("models", "Held-out scores of the shipped models", header, rows)


def _audit(audit: AuditResults) -> Table:
    rows = [
        ["Held out", _number(audit["held_out"]), _number(audit["held_out_random_labels"])],
        [
            "Shuffled windows (leaky)",
            _number(audit["shuffled_windows"]),
            _number(audit["shuffled_windows_random_labels"]),
        ],
    ]
    return Table(
        "audit", "Audit, with extra trees", ["Split", "True labels", "Random labels"], rows
    )


def _confounds(audit: AuditResults) -> Table:
    method, rows = audit["checked_method"], []
    for kind, check in audit["confounds"].items():
        finding = "FLAGGED" if check["flagged"] else "not flagged"
        figures = [check["alone"], check.get("uncontrolled"), check["controlled"]]
        cells = [_number(figure) for figure in figures]
        if not check["checked"]:
            finding = f"not checked: needs {check['column']}"
        elif check["controlled"] is None:
            cells[-1] = "no control"
        rows.append([kind, *cells, finding])
    title = f"Confounds, for {method['method']} (artefacts: for band power)"
    title += f"; chance is {method['chance']:.2f}"
    return Table(
        "confounds", title, ["Kind", "Confound alone", "EEG", "EEG, controlled", "Finding"], rows
    )


def _grid(name: str, grid: GridResults, classes: list[str]) -> list[Table]:
    """Ours in percent, each followed by the paper's figure where there is one."""
    names = _METRICS | _FURTHER_METRICS
    metrics = [metric for metric in grid["metrics"] if metric in names]
    rows = []
    further: list[Table] = []
    for row in grid["rows"]:
        split = row["protocol"] + _leak_mark(row["leaky"])
        cells = [
            _metric(row["scores"], metric, 100)
            + (f" ({row['published'][metric]:g})" if metric in row["published"] else "")
            for metric in metrics
        ]
        kept = f" [{row['channels_kept']:.3g} kept]" if "channels_kept" in row else ""
        rows.append([row["name"] + kept, split, *cells])
        place = f"{name}_{len(further) + 1}"
        if "confusion_matrix" in grid["metrics"]:
            matrix = zip(classes, row["scores"]["confusion_matrix"], strict=False)
            counts = [[label, *map(str, line)] for label, line in matrix]
            further.append(
                Table(place, f"Confusion: {row['name']}", ["True \\ predicted", *classes], counts)
            )
        elif row.get("importance"):
            ranked = sorted(row["importance"].items(), key=lambda item: -item[1])
            values = [[channel, f"{value:.4g}"] for channel, value in ranked]
            further.append(
                Table(place, f"Importance: {row['name']}", ["Channel", "Importance"], values)
            )
    title = f"{grid['name']}: {grid['title']}. Percent"
    if any(row["published"] for row in grid["rows"]):
        title += ", with the paper's in brackets"
    return [Table(name, title, ["Setting", "Split", *(names[m] for m in metrics)], rows), *further]
