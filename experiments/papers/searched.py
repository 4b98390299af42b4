"""Searched models under the published protocols, beside baselines on the same splits."""

import tomllib
from argparse import Namespace
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

import evosearch
from experiments.papers.command import STUDIES, Row, exit_with, parser_for, score_row, write_tables

TRANSFER = ["source_to_target"]
TARGETS = {
    "myo-1": 0.97,
    "myo-4": 0.988,
    "eegmmidb": 0.85,
    "muse": 0.88,
    "muse-shuffled": 0.98,
}
TASKS = ("myo", "eegmmidb", "muse", "muse-shuffled")
MYO_MLP = {  # a fixed network; its scaling and rate were chosen on validation data
    "family": "mlp",
    "view": "log-covariance",
    "blocks": [{"units": 128}, {"units": 64}],
    "scaling": "shared",
    "learning_rate": 3e-3,
}
MYO_STEP = "windows.step=0.025"
SHUFFLED = (
    "validation.group_by=none search.population=12 search.generations=3 "
    "training.epochs=50 training.patience=10"
)
QUICK = (
    "search.population=2 search.generations=1 search.finalists=0 search.max_operations=30000 "
    "training.epochs=1 validation.folds=2 benchmark.seeds=1 benchmark.genomes=2"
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
    """One search, with one cycle and few windows; its finalists are tested with each amount."""
    study, overrides = STUDIES / "myo.toml", _overrides("myo", options)
    search = evosearch.run(study, options.out / "myo-search", test=False, overrides=overrides)
    finalists = _finalists(search)
    for cycles in (1, 4):
        own = _overrides("myo", options, f"{MYO_STEP} validation.calibration={cycles / 4}")
        out = options.out / f"myo-{cycles}"
        run = evosearch.Run.create(study, out, list(finalists.values()), overrides=own)
        answers = _answers(run, finalists, {"covariance_mlp": MYO_MLP}, "covariance_lda")
        yield from _rows(out.name, run, answers)


def _nested(
    task: str, name: str, outer: int, fixed: Mapping[str, Any], options: Namespace, own: str = ""
) -> Iterator[Row]:
    """Every window is tested once, by the finalists of a search that never saw it."""
    out, outer = options.out / task, 2 if options.budget == "quick" else outer
    study, overrides = STUDIES / f"{name}.toml", _overrides(name, options, own)
    evosearch.nested(study, out, outer=outer, overrides=overrides)
    tables = []
    for number in range(1, outer + 1):
        run = evosearch.Run(out / f"fold-{number}")
        tables.append(_answers(run, _finalists(run), fixed))
    yield from _rows(task, run, pd.concat(tables))


def _overrides(name: str, options: Namespace, own: str = "") -> list[str]:
    quick = f"{QUICK} {THINNING[name]}" if options.budget == "quick" else ""
    return [*f"{own} {quick}".split(), *options.overrides]


def _finalists(run: evosearch.Run) -> dict[str, Any]:
    """Those that the study benchmarks, the winner first."""
    study = tomllib.loads((run.path / "study.toml").read_text(encoding="utf-8"))
    winner, *others = run.summary["finalists"][: study["benchmark"]["genomes"]]
    return {"winner": winner["genome"]} | {entry["id"]: entry["genome"] for entry in others}


def _answers(
    run: evosearch.Run, finalists: Mapping[str, Any], fixed: Mapping[str, Any], *baselines: str
) -> pd.DataFrame:
    answers = run.test({**finalists, **fixed}, TRANSFER, ensemble=list(finalists))
    shown = answers[answers["model"].isin(["winner", "ensemble", *fixed])]
    both = pd.concat([shown, run.test_baselines(*baselines)])
    return both[["model", "seed", "side", "window", "predicted"]]


def _rows(task: str, run: evosearch.Run, answers: pd.DataFrame) -> Iterator[Row]:
    """A gain is over the baseline that scored best on this test set."""
    models = dict(iter(answers.groupby("model", sort=False)))
    searched = ("winner", "ensemble")
    simple = {
        name: score_row(run, own, None) for name, own in models.items() if name not in searched
    }
    best = max(simple, key=lambda name: simple[name]["accuracy"])
    for name in searched:
        scores = score_row(run, models[name], models[best])
        yield {"task": task, "model": name, "target": TARGETS[task], **scores, "over": best}
    yield from ({"task": task, "model": name, **scores} for name, scores in simple.items())


if __name__ == "__main__":
    exit_with(main)
