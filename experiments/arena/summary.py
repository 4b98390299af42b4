"""Our side against each task's best standard pipeline, in per cent and points.

The best pipeline is picked on the test set, which flatters it. A `margin` is half the width of a
95 % interval: paired over subjects for a task, and over the tasks for their mean.
"""

from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import sem, t

from experiments.arena.counts import paired_margin
from experiments.arena.digests import require_same_test_rows
from experiments.arena.ours import MODELS
from experiments.arena.store import Store
from experiments.arena.tasks import TASKS, Task

PEERS = "peers"
COSTS = ["wall_seconds", "cpu_seconds", "peak_mib"]
TRAINED = ["topologies", "cnns", "rnns"]
GAINS = ["winner_lead", "ensemble_lead", "source_gain", "evolution_gain"]
TABLES = (
    ["best_pipeline", "best", "winner", "winner_lead", "ensemble", "ensemble_lead"],
    [
        "without_source",
        "source_gain",
        "screen_ensemble",
        "evolution_gain",
        *TRAINED,
        *COSTS,
        "note",
    ],
)


def summarise(results: Path, label: str) -> pd.DataFrame:
    """A row for each task with a result in this round's folder, then their mean and the worst."""
    rows = {
        name: row
        for name, task in TASKS.items()
        if (row := _task_row(task, Store(results / label, name), Store(results / PEERS, name)))
    }
    table = pd.DataFrame.from_dict(rows, orient="index")
    if table.empty:
        return table
    numbers = table.select_dtypes("number")
    mean = numbers.drop(columns=numbers.filter(like="_margin").columns).mean().to_dict()
    worst = {cost: numbers[cost].max() for cost in COSTS if cost in numbers}
    for gain in numbers.columns.intersection(GAINS):
        values = numbers[gain].dropna()
        worst[gain] = values.min()
        if len(values) > 1:
            mean[f"{gain}_margin"] = t.ppf(0.975, len(values) - 1) * sem(values)
    ends = pd.DataFrame([mean, worst], ["mean", "worst"]).dropna(how="all")
    order = [c for name in chain(*TABLES) for c in (name, f"{name}_margin") if c in table]
    return pd.concat([table, ends]).reindex(columns=order).round(2).rename_axis("task")


def show(table: pd.DataFrame) -> str:
    """The summary as text, in two tables that fit a terminal."""
    cells = table.map(_text)
    for gain in table.columns.intersection(GAINS):
        cells[gain] = [
            _text(value, "+.1f") + ("" if pd.isna(margin) else f" ± {margin:.1f}")
            for value, margin in zip(table[gain], table[f"{gain}_margin"], strict=True)
        ]
    shown = ([column for column in columns if column in cells] for columns in TABLES)
    return "\n\n".join(cells[columns].to_string() for columns in shown if columns)


def _task_row(task: Task, ours: Store, peers: Store) -> dict[str, Any]:
    own, theirs = (store.scores().set_index("model") for store in (ours, peers))
    row: dict[str, Any] = {}
    notes = []
    rivals = [(score, peers, model) for model, score in theirs["score"].items()]
    require_same_test_rows(task.name, *own["test_rows"], *theirs["test_rows"])
    if len({*own["training_rows"], *theirs["training_rows"]}) > 1:
        notes.append("the target's training windows differ")
    elif len(own) and not rivals:
        notes.append("no peers yet")
    if rivals:
        baselines = own.loc[own["part"] == "baselines", "score"]
        rivals += [(score, ours, model) for model, score in baselines.items()]
        best, holder, name = max(rivals, key=lambda rival: rival[0])
        row |= {"best_pipeline": name, "best": 100 * best}
    if own.empty:
        return row

    def gain(column: str, model: str, against: float, counts: pd.DataFrame) -> None:
        if model in own.index:
            row[column] = 100 * (own["score"][model] - against)
            row[f"{column}_margin"] = 100 * paired_margin(ours.counts(model), counts, task.metric)

    row |= {model: 100 * own["score"][model] for model in MODELS.values() if model in own.index}
    if rivals:
        for model in ("winner", "ensemble"):
            gain(f"{model}_lead", model, best, holder.counts(name))
    for column, other in (("source_gain", "without_source"), ("evolution_gain", "screen_ensemble")):
        if other in own.index:
            gain(column, "ensemble", own["score"][other], ours.counts(other))
    if "source_gain" in own.index:  # the run's own figure comes first
        stated = own.loc["source_gain"]
        row["source_gain"] = 100 * stated["score"]
        row["source_gain_margin"] = 50 * (stated["high"] - stated["low"])
        if np.isnan(row.get("without_source", np.nan)) and "ensemble" in row:
            row["without_source"] = row["ensemble"] - row["source_gain"]
    if own["resumed"].any():
        notes.append("resumed, so the cost is partial")
    return (
        row
        | own.filter([*TRAINED, *COSTS]).iloc[0].to_dict()
        | ({"note": "; ".join(notes)} if notes else {})
    )


def _text(value: Any, form: str = ".1f") -> str:
    if pd.isna(value):
        return ""
    return value if isinstance(value, str) else format(value, form)
