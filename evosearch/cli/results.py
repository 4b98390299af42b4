"""Results as small tables on standard output."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pandas import DataFrame

MOST_CHANNELS = 5
MARKS = {"advised": "*", "equal": "=", "undecided": "?", "worse": " "}
NAMES = {
    "source_scratch": "Source, from scratch",
    "target_to_source": "Source, after transfer",
    "target_scratch": "Target, from scratch",
    "source_to_target": "Target, after transfer",
}
ENSEMBLES = {"ensemble": "Target, ensemble", "without_source": "Target, best without the source"}
STEPS = {
    "without_source": "A search on the target's labels alone",
    "screen_ensemble": "Linear models that learn from the source too",
    "ensemble": "Evolved networks added: the ensemble",
}


def print_table(columns: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> None:
    """Print a table whose first `left` columns hold text, and the rest numbers."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for i, column in enumerate(columns):
        table.add_column(column, justify="left" if i < left else "right")
    for row in rows:
        table.add_row(*row)
    # A wide table is left to the terminal to wrap, rather than having its names broken up.
    Console(markup=False, highlight=False, emoji=False, width=10_000).print(table)


def print_summary(summary: Mapping[str, Any], folder: Path, steps: bool = False) -> None:
    """Print the models and their test scores, with `steps` as what each step added to the last."""
    from evosearch.api.model import calibration_notice

    best = summary["best"]
    genome = best["genome"]
    print(f"\nWinner {best['id']}: {genome['family']} on the {genome['view']} view, ", end="")
    print(f"{best['parameters']:,} parameters")
    print("Plan: " + ", ".join(f"{block} {mode}" for block, mode in genome["plan"].items()))
    print(f"Use of the source: {genome.get('source_use', 'pretrain')}")
    print(f"Report: {folder / 'report.html'}\nModel: {folder / 'model'}")
    if "weights" in summary.get("ensemble", {}):
        print(f"Ensemble of {len(summary['ensemble']['ids'])}, to use: {folder / 'ensemble'}")
    if notice := calibration_notice(folder / "model"):
        print(notice)
    print()
    if steps and summary.get("baseline_gain"):
        _print_steps(summary)
    else:
        _print_scores(summary)


def _print_steps(summary: Mapping[str, Any]) -> None:
    rival = summary["baseline_gain"]["baseline"]
    scores = {f"The best standard pipeline, {rival}": summary["baselines"][rival]}
    scores |= {title: summary[name] for name, title in STEPS.items() if name in summary}
    rows, before = [], None
    for title, own in scores.items():
        added = "" if before is None else f"{100 * (own['accuracy'] - before):+.1f}"
        rows.append((title, _percent(own["accuracy"]), _interval(own), added))
        before = own["accuracy"]
    title = "Test set (simulated data)" if summary["simulated"] else "Test set"
    print_table((title, "Accuracy, %", "95 % interval", "Step"), rows)
    _print_verdicts(summary)


def _print_verdicts(summary: Mapping[str, Any]) -> None:
    print()
    if gain := summary.get("baseline_gain"):
        value, low, high = (f"{100 * gain[key]:+.1f}" for key in ("difference", "low", "high"))
        print(
            f"The ensemble against the best baseline, {gain['baseline']}: {value} points "
            f"(95 % interval {low} to {high})."
        )
    if left_out := summary.get("baselines_left_out"):
        print(f"It was not compared with {', '.join(left_out)}, for lack of time.")
    print(summary["verdict"])


def print_nested(result: Mapping[str, Any], folder: Path) -> None:
    rows = (
        (
            str(fold["fold"]),
            fold["id"],
            fold["family"],
            fold["view"],
            *(
                _percent(fold.get(key))
                for key in ("validation", "target_scratch", "source_to_target")
            ),
        )
        for fold in result["folds"]
    )
    print(f"\nEach fold's winner on the target, in per cent. Tables and runs: {folder}\n")
    columns = ("Fold", "Winner", "Family", "View", "Validation", "From scratch", "After transfer")
    print_table(columns, rows, 4)
    print()
    _print_scores(result)


def _print_scores(summary: Mapping[str, Any]) -> None:
    scores = {title: summary["test"][n] for n, title in NAMES.items() if n in summary["test"]}
    scores |= {title: summary[name] for name, title in ENSEMBLES.items() if name in summary}
    scores |= {f"Target, {n.replace('_', ' ')}": s for n, s in summary["baselines"].items()}
    title = "Test set (simulated data)" if summary["simulated"] else "Test set"
    rows = (
        (name, _percent(s["accuracy"]), _interval(s), _percent(s.get("balanced_accuracy")))
        for name, s in scores.items()
    )
    print_table((title, "Accuracy, %", "95 % interval", "Balanced, %"), rows)
    _print_verdicts(summary)


def print_front(summary: Mapping[str, Any]) -> None:
    rows = (
        (
            entry["id"],
            entry["genome"]["family"],
            entry["genome"]["view"],
            *(_percent(entry[key]) for key in ("fitness", "source_accuracy", "target_accuracy")),
            f"{entry['parameters']:,}",
        )
        for entry in summary["front"]
    )
    print_table(("Front", "Family", "View", "Fitness", "Source", "Target", "Parameters"), rows, 3)
    data = "simulated validation" if summary["simulated"] else "validation"
    print(f"\nPer cent on {data} data, after {summary['evaluations']} genomes; the first won.")


def print_ablation(result: Mapping[str, Any], folder: Path) -> None:
    amounts = [recommendation["amount"] for recommendation in result["recommendations"]]
    cells: dict[str, dict[float, str]] = {}
    for row in result["rows"]:
        mark = MARKS[row["standing"]]
        text = f"{mark} {_percent(row['validation'])} / {_percent(row['accuracy'])}"
        cells.setdefault(row["plan"], {})[row["amount"]] = text
    print(f"\nGenome {result['id']}: validation / test score in per cent.")
    print("* is advised, = is its equal, ? is undecided, and the rest are worse.")
    print(f"Table: {folder / 'ablation.csv'}\nHeat map: {folder / 'report.html'}")
    print(f"The advised genome: {folder / 'advised-genome.json'}\n")
    rows = ((plan, *(row.get(a, "failed") for a in amounts)) for plan, row in cells.items())
    print_table(("Fine-tune", *(f"{amount:.0%} of data" for amount in amounts)), rows)
    print("", *(entry["sentence"] for entry in result["recommendations"]), sep="\n")


def print_comparison(table: "DataFrame") -> None:
    runs = table.astype(object).where(table.notna(), None).to_dict("records")
    numbers = {own["run"]: str(number) for number, own in reversed([*enumerate(runs, 1)])}
    rows = (
        (
            f"{number} {own['run']}" + " (simulated data)" * own["simulated"],
            own["metric"].replace("_", " "),
            f"{_percent(own['score'])} ({_interval(own)})",
            f"{_percent(own['winner'])} {own['family']}",
            f"{_percent(own['baseline_score'])} {own['baseline'] or 'not compared'}",
            f"{own['genomes']:,}",
            "" if own["against"] is None else _gain(own, numbers[own["against"]]),
        )
        for number, own in enumerate(runs, 1)
    )
    columns = ("Run", "Metric", "Ensemble", "Winner", "Best baseline", "Genomes", "Paired gain")
    print_table(columns, rows, 7)
    print("\nPer cent on each run's test set, with 95 % intervals.")
    if table["against"][1:].isna().any():
        print("A run is paired only with an earlier one that was tested on the very same windows.")


def _gain(row: Mapping[str, Any], number: str) -> str:
    gain, low, high = (f"{100 * row[key]:+.1f}" for key in ("gain", "gain_low", "gain_high"))
    metric = "" if row["gain_in"] == row["metric"] else f" in {row['gain_in'].replace('_', ' ')}"
    return f"{gain} ({low} to {high}) over run {number}{metric}"


def print_adaptation(result: Mapping[str, Any], folder: Path) -> None:
    floor, *rows, ceiling = result["rows"]
    cells: dict[str, list[str]] = {}
    for row in rows:
        cells.setdefault(row["method"], []).append(_percent(row["accuracy"]))
    data = "simulated test" if result["simulated"] else "test"
    print(f"\nGenome {result['id']}: per cent on {data} data, by the share of target labels.")
    print(f"Intervals: {folder / 'adaptation.csv'}\nPlot: {folder / 'report.html'}\n")
    columns = ("Method", *(f"{amount:.0%}" for amount in result["amounts"]))
    print_table(columns, ((method, *row) for method, row in cells.items()))
    print(f"\nFloor, the source alone: {_percent(floor['accuracy'])} ({_interval(floor)})")
    print(f"Ceiling, the target alone: {_percent(ceiling['accuracy'])} ({_interval(ceiling)})")


def print_explanation(table: "DataFrame", folder: Path) -> None:
    rows: list[list[str]] = []
    for kind, own in table.groupby("kind", sort=False):
        parts = dict(iter(own.groupby("part", sort=False)))
        names = list(parts)
        if kind == "channel":
            names = sorted(parts, key=lambda name: -parts[name]["loss"].max())[:MOST_CHANNELS]
        for name in names:
            losses = parts[name].to_dict("records")
            rows.append([kind, name, *(f"{_percent(r['loss'])} ({_interval(r)})" for r in losses)])
    print("\nPoints lost on the test set without each part of the signal, with 95 % intervals.")
    print(f"Every channel: {folder / 'explanation.csv'}\nFigures: {folder / 'report.html'}\n")
    print_table(("Kind", "Without", *map(str.capitalize, table["model"].unique())), rows, 2)


def _percent(share: float | None) -> str:
    return "" if share is None else f"{100 * share:.1f}"


def _interval(score: Mapping[str, float]) -> str:
    return f"{_percent(score['low'])} to {_percent(score['high'])}" if "low" in score else ""
