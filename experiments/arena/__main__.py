"""Run the product and the standard pipelines on eleven real tasks, and compare their test scores.

The data is read from $EVOSEARCH_DATA. Each result is kept as it ends, and the same command goes on
where it stopped. A round is one seed, swapped or not, and has a folder of its own in --out.
"""

import argparse
import os
import re
import shutil
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from experiments.arena.ours import run_ours
from experiments.arena.peers import PARTS, parts_for
from experiments.arena.peers.running import run_peers
from experiments.arena.store import Store
from experiments.arena.summary import PEERS, show, summarise
from experiments.arena.tasks import TASKS, Task

ROOT = Path(__file__).parents[2]
AEON = user_cache_path("evosearch-arena") / "aeon"
DEFAULT_LABEL = "default"


def parse(words: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m experiments.arena", description=__doc__)
    add = parser.add_argument
    add("tasks", nargs="*", metavar="TASK", help=f"of {', '.join(TASKS)}; default all")
    add("--seed", type=int, default=0)
    add("--swap", action="store_true", help="exchange source and target where they are halves")
    add("--only", choices=("ours", PEERS, "summary"), help="run one side, or nothing")
    add("--peer", action="append", choices=PARTS, help="run this peer, not all; may be repeated")
    add("--set", action="append", default=[], metavar="section.key=value", help="for our side")
    add("--label", default=DEFAULT_LABEL, help="the name of this variant of our side")
    add("--again", action="store_true", help="first delete the chosen results and run folders")
    add("--out", type=Path, default=ROOT / "experiments/arena/results", help="for the results")
    add("--runs", type=Path, default=ROOT / "out/arena", help="for our side's run folders")
    add("--aeon", type=Path, default=AEON, help="aeon's environment; made if absent")
    arguments = parser.parse_args(words)
    for name in sorted(set(arguments.tasks) - set(TASKS)):
        parser.error(f"there is no task '{name}'; choose from {', '.join(TASKS)}")
    if arguments.label == PEERS or not re.fullmatch(r"\w[\w.-]*", arguments.label):
        parser.error(f"--label names a folder beside '{PEERS}'; use letters, digits and hyphens")
    if _variant(arguments.set) and arguments.label == DEFAULT_LABEL:
        parser.error("--set makes a variant of our side; name it with --label")
    if arguments.again and arguments.only not in ("ours", PEERS):
        parser.error(f"--again deletes results; say whose with --only ours or --only {PEERS}")
    if arguments.only != "summary" and not os.environ.get("EVOSEARCH_DATA"):
        parser.error("set EVOSEARCH_DATA to the folder of the recordings")
    return arguments


def peers(task: Task, arguments: argparse.Namespace, round_name: str) -> None:
    store = Store(arguments.out / round_name / PEERS, task.name)
    chosen = [part for part in parts_for(task) if part in (arguments.peer or PARTS)]
    if arguments.again:
        store.forget(chosen)
    if missing := [part for part in chosen if part not in set(store.scores()["part"])]:
        study = task.study(arguments.seed, arguments.swap)
        _in_new_process(run_peers, task, study, missing, store, arguments.aeon.absolute())


def ours(task: Task, arguments: argparse.Namespace, round_name: str) -> None:
    store = Store(arguments.out / round_name / arguments.label, task.name)
    folder = arguments.runs / round_name / arguments.label / task.name
    if arguments.again:
        store.forget(list(store.scores()["part"]))
        if folder.exists():
            shutil.rmtree(folder)
    kept = store.scores()
    if kept.empty:
        study = task.study(arguments.seed, arguments.swap)
        _in_new_process(run_ours, task, study, arguments.set, store, folder)
        return
    settings = kept["settings"].fillna("").iloc[0]
    if _variant(settings.split()) != _variant(" ".join(arguments.set).split()):
        raise SystemExit(
            f"'{arguments.label}' ran {task.name} with other settings ({settings or 'none'}). "
            "Choose another --label, or replace that result with --again."
        )


def main(words: Sequence[str] | None = None) -> None:
    arguments = parse(words)
    round_name = f"seed{arguments.seed}" + ("-swapped" if arguments.swap else "")
    for name in arguments.tasks or TASKS:
        if arguments.only in (None, PEERS):
            peers(TASKS[name], arguments, round_name)
        if arguments.only in (None, "ours"):
            ours(TASKS[name], arguments, round_name)
    results = arguments.out / round_name
    table = summarise(results, arguments.label)
    if table.empty:
        print(f"{results} holds no result yet.")
        return
    table.to_csv(results / f"{arguments.label if 'winner' in table else PEERS}.csv")
    print(show(table))


def _variant(overrides: Sequence[str]) -> list[str]:
    """The overrides that can change a score."""
    return sorted(override for override in overrides if not override.startswith("compute."))


def _in_new_process(work: Callable[..., None], *arguments: Any) -> None:
    """So that one task's caches and memory do not count towards the next one's cost."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        pool.submit(work, *arguments).result()


if __name__ == "__main__":
    main()
