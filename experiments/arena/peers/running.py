"""Run the peers on one task, and keep each one's result as it ends."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

import evosearch
from experiments.arena.cost import measured
from experiments.arena.counts import count, score
from experiments.arena.digests import require_same_test_rows, split_digests
from experiments.arena.peers import classic
from experiments.arena.peers.minirocket import minirocket
from experiments.arena.peers.variants import Answers
from experiments.arena.problem import Problem
from experiments.arena.store import Store
from experiments.arena.tasks import Task


def run_peers(
    task: Task, study: dict[str, Any], parts: Sequence[str], store: Store, aeon: Path
) -> None:
    """`aeon` is the folder of the environment that MiniRocket runs in."""
    warnings.filterwarnings("ignore", "Only one sample available")
    with TemporaryDirectory() as folder:
        with warnings.catch_warnings(action="ignore"):  # about the data; our side shows them
            # The genome is never trained: the folder only hands out the windows and the split.
            run = evosearch.Run.create(
                study, folder, "eegnet", overrides=["compute.workers=0"], verbose=False
            )
        problem, digests = Problem.of(task, study, run), split_digests(run.windows("target")[1])
        require_same_test_rows(task.name, digests["test_rows"], *store.scores()["test_rows"])
        tested = problem.table.iloc[problem.rows("test")]
        for part in parts:
            with measured() as cost:
                answers = dict(_answers(part, problem, run, aeon))
            counts = {name: count(tested.assign(predicted=said)) for name, said in answers.items()}
            scores = {name: score(table, task.metric) for name, table in counts.items()}
            shared = digests | {"part_cpu_seconds": cost["cpu_seconds"]}
            store.add(
                [{"part": part, "model": m, "score": s} | shared for m, s in scores.items()], counts
            )
            shown = ", ".join(f"{name} {100 * value:.1f}" for name, value in scores.items())
            print(f"{task.name}: {shown} ({cost['cpu_seconds']:.0f} CPU s)", flush=True)


def _answers(part: str, problem: Problem, run: evosearch.Run, aeon: Path) -> Answers:
    match part:
        case "baselines":
            return _baselines(problem, run.test_baselines())
        case "minirocket":
            return minirocket(problem, aeon)
        case "eegnet":
            from experiments.arena.peers.eegnet import eegnet  # PyTorch is slow to import

            return eegnet(problem)
    return getattr(classic, part)(problem)


def _baselines(problem: Problem, answers: pd.DataFrame) -> Answers:
    windows = problem.table["window"].iloc[problem.rows("test")]
    for name, own in answers.groupby("model"):
        yield f"evosearch_{name}", own.set_index("window")["predicted"].loc[windows].to_numpy(str)
