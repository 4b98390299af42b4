"""Run the product on one task, and keep its test scores and what they cost."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

import evosearch
from evosearch.runs import RunFolder, read_events
from experiments.arena.cost import measured
from experiments.arena.counts import EVERY_CLASS, score
from experiments.arena.digests import split_digests
from experiments.arena.store import Store
from experiments.arena.tasks import Task

MODELS = {  # from the run's name of a network to the arena's
    "source_to_target": "winner",
    "ensemble": "ensemble",
    "without_source": "without_source",
    "screen_ensemble": "screen_ensemble",
}


def run_ours(
    task: Task, study: dict[str, Any], overrides: Sequence[str], store: Store, folder: Path
) -> None:
    """Train in this process unless `overrides` asks for workers.

    A run that was stopped resumes. Its cost is then that of the last start, and `resumed` says so.
    """
    resumed = folder.exists()
    with measured() as cost:
        run = evosearch.run(study, folder, overrides=["compute.workers=0", *overrides])
    scores, counts = read_run(run, task.metric)
    digests = split_digests(run.windows("target")[1])
    shared = digests | {"settings": " ".join(overrides), "resumed": resumed} | topologies(folder)
    store.add([row | shared | cost for row in scores], counts)


def topologies(folder: Path) -> dict[str, int]:
    """Count the networks of a run that differ in their layers or in what they read."""
    genomes = (event["genome"] for event in read_events(RunFolder(folder).journal, "evaluation"))
    layers = ("family", "view", "options", "blocks", "branches")
    distinct = {repr([own.get(name) for name in layers]): own["family"] for own in genomes}
    families = [family for family in distinct.values() if family != "linear"]
    kinds = {f"{kind}s": sum(kind in own for own in families) for kind in ("cnn", "rnn")}
    return {"topologies": len(families), **kinds}


def read_run(
    run: evosearch.Run, metric: str
) -> tuple[list[dict[str, Any]], dict[str, pd.DataFrame]]:
    """A row for each score that the run has, and the counts of the models that have them."""
    summary = run.summary
    baselines = {name: f"evosearch_{name}" for name in summary["baselines"] if name != "chance"}
    names = MODELS | baselines
    counts = {names[name]: own for name, own in _counts(run).items() if name in names}
    scores = {model: score(own, metric) for model, own in counts.items()}
    stated = summary["test"] | summary["baselines"] | {"ensemble": summary.get("ensemble")}
    scores |= {model: stated[name][metric] for name, model in names.items() if stated.get(name)}
    rows = [
        {"part": "baselines" if model in baselines.values() else "run", "model": model, "score": s}
        for model, s in scores.items()
    ]
    if gain := summary.get("source_gain"):
        value = {"score": gain["difference"], "low": gain["low"], "high": gain["high"]}
        rows.append({"part": "run", "model": "source_gain"} | value)
    return rows, counts


def _counts(run: evosearch.Run) -> dict[str, pd.DataFrame]:
    """Each network's counts: by class where the run has them, and by session for one person."""
    counts = {}
    for name in ("subjects", "class_counts"):
        try:
            table = run.table(name)
        except evosearch.InputError:
            continue
        if name == "subjects":
            table = table.assign(label=EVERY_CLASS, correct=table["accuracy"] * table["windows"])
        unit = "session" if "session" in table and table["subject"].nunique() == 1 else "subject"
        for network, own in table.assign(group=table[unit].astype(str)).groupby("network"):
            cells = own.groupby(["group", "label"])
            counts[network] = cells[["windows", "correct"]].sum().reset_index()
    return counts
