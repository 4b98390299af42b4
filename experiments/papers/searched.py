"""Searched models under the published protocols, beside baselines on the same splits.

myo tests two later sessions of 17 new wearers. It searches once, with one cycle of calibration, and
combines the members anew for one cycle and for four. eegmmidb holds out each of 10 subjects in
turn, with their executed trials too. muse tests every recording in 4 outer folds, and muse-shuffled
every window in 10, with searches of three generations.
"""

from argparse import Namespace
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

import evosearch
from experiments.papers.command import STUDIES, Row, exit_with, parser_for, score_row, write_tables

TRANSFER = ["source_to_target"]
TASKS = ("myo", "eegmmidb", "muse", "muse-shuffled")
MYO_MLP = {  # a fixed network; its scaling and rate were chosen on validation data
    "family": "mlp",
    "view": "log-covariance",
    "blocks": [{"units": 128}, {"units": 64}],
    "scaling": "shared",
    "learning_rate": 3e-3,
}
MYO_STEP = "windows.step=0.025"
SHUFFLED = "validation.group_by=none search.generations=3"
QUICK = (
    "search.population=2 search.generations=1 search.finalists=0 search.max_operations=30000 "
    "training.epochs=1 validation.folds=2 benchmark.seeds=1 ensemble.members=2"
)
THINNING = {  # for the quick budget
    "myo": "source.subjects=[Male0,Male1] target.subjects=[Male0] windows.step=0.5",
    "eegmmidb": "source.subjects=[S001,S002,S003,S004] target.subjects=[S001,S002,S003,S004] "
    "source.channels=[C3,Cz,C4] target.channels=[C3,Cz,C4]",
    "muse": "source.subjects=[Male0,Male1] windows.step=8",
}


def main(arguments: Sequence[str] | None = None) -> None:
    options = _options(arguments)
    rows = [row for task in options.tasks or TASKS for row in _task(task, options)]
    write_tables(options.out, {"scores": pd.DataFrame(rows)}, ["scores"])


def _options(arguments: Sequence[str] | None) -> Namespace:
    parser = parser_for("searched", __doc__, ("full", "quick"))
    parser.add_argument("tasks", nargs="*", metavar="TASK", help=f"of {', '.join(TASKS)}")
    options = parser.parse_args(arguments)
    for task in set(options.tasks) - set(TASKS):
        parser.error(f"there is no task '{task}'; choose from {', '.join(TASKS)}")
    return options


def _task(task: str, options: Namespace) -> Iterator[Row]:
    match task:
        case "myo":
            return _myo(options)
        case "eegmmidb":
            return _nested(task, "eegmmidb", 10, {}, options)
    outer, own = (10, SHUFFLED) if task == "muse-shuffled" else (4, "")
    return _nested(task, "muse", outer, {"bird_mlp": "bird2020-mlp"}, options, own)


def _myo(options: Namespace) -> Iterator[Row]:
    """One search, with one cycle and few windows; its ensemble is made anew for each amount."""
    study, overrides = STUDIES / "myo.toml", _overrides("myo", options)
    found = evosearch.run(study, options.out / "myo-search", overrides=overrides).summary
    winner = found["best"]["genome"]
    genomes = [winner, *(genome for genome in found["ensemble"]["genomes"] if genome != winner)]
    for cycles in (1, 4):
        own = _overrides("myo", options, f"{MYO_STEP} validation.calibration={cycles / 4}")
        run = evosearch.Run.create(study, options.out / f"myo-{cycles}", genomes, overrides=own)
        predictions = _predictions(run, winner, {"covariance_mlp": MYO_MLP}, "covariance_lda")
        yield from _rows(run.path.name, run, predictions)


def _nested(
    task: str, name: str, outer: int, fixed: Mapping[str, Any], options: Namespace, own: str = ""
) -> Iterator[Row]:
    """Every window is tested once, by the models of a search that never saw it."""
    out, outer = options.out / task, 2 if options.budget == "quick" else outer
    study, overrides = STUDIES / f"{name}.toml", _overrides(name, options, own)
    evosearch.nested(study, out, outer=outer, overrides=overrides)
    tables = []
    for number in range(1, outer + 1):
        run = evosearch.Run(out / f"fold-{number}")
        tables.append(_predictions(run, None, fixed))
    yield from _rows(task, run, pd.concat(tables))


def _overrides(name: str, options: Namespace, own: str = "") -> list[str]:
    quick = f"{QUICK} {THINNING[name]}" if options.budget == "quick" else ""
    return [*f"{own} {quick}".split(), *options.overrides]


def _predictions(
    run: evosearch.Run, winner: Any, fixed: Mapping[str, Any], *baselines: str
) -> pd.DataFrame:
    networks = run.test({"winner": winner, **fixed}, TRANSFER)
    every = pd.concat([networks, run.test_ensemble(), run.test_baselines(*baselines)])
    return every[["model", "seed", "side", "window", "predicted"]]


def _rows(task: str, run: evosearch.Run, predictions: pd.DataFrame) -> Iterator[Row]:
    """A gain is over the baseline that scored best on this test set."""
    models = dict(iter(predictions.groupby("model", sort=False)))
    searched = ("winner", "ensemble")
    simple = {
        name: score_row(run, own, None) for name, own in models.items() if name not in searched
    }
    best = max(simple, key=lambda name: simple[name]["accuracy"])
    for name in searched:
        scores = score_row(run, models[name], models[best])
        yield {"task": task, "model": name, **scores, "over": best}
    yield from ({"task": task, "model": name, **scores} for name, scores in simple.items())


if __name__ == "__main__":
    exit_with(main)
