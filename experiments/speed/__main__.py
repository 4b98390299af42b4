"""Run the speed benchmark, or the parts that are named. Tables go to experiments/results/."""

import argparse
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import product, repeat
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import pandas as pd

from evosearch.compute import granted_cpus
from evosearch.runs import read_table, write_table
from evosearch.search.strategies import STRATEGIES
from experiments.speed import levers, searches, steps, summary, windows
from experiments.speed.plot import plot
from experiments.speed.strategies import run_strategy

Row = dict[str, Any]
PARTS = ("steps", "windows", "levers", "mlp", "all", "strategies")
SUMMARIES = {"mlp": summary.contest, "all": summary.contest, "strategies": summary.strategies}
SMALLER = {
    "all": ("search.population=12", "search.generations=3", "validation.folds=3"),
    "strategies": ("search.population=12", "search.generations=8", "validation.folds=3"),
}


def contests(space: str, seeds: int, overrides: list[str]) -> Iterator[Row]:
    for seed in range(seeds):
        rows = list(searches.contest(space, seed, overrides))
        with _pool() as pool:
            scores = pool.map(searches.test_scores, rows, repeat(overrides))
        yield from (row | test for row, test in zip(rows, scores, strict=True))


def strategies(seeds: int, overrides: list[str]) -> Iterator[Row]:
    numbers, names = zip(*product(range(seeds), STRATEGIES), strict=True)
    with _pool() as pool:
        yield from pool.map(run_strategy, names, numbers, repeat(overrides))


def measure(part: str, seeds: int | None, overrides: list[str]) -> Iterable[Row]:
    overrides = [*SMALLER.get(part, ()), *overrides]
    match part:
        case "steps":
            return steps.measure()
        case "windows":
            return windows.measure()
        case "levers":
            return levers.measure(overrides)
        case "strategies":
            return strategies(seeds or 5, overrides)
    return contests(part, seeds or 3, overrides)


def main() -> None:
    parser = argparse.ArgumentParser("python -m experiments.speed", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    parser.add_argument("--seeds", type=int)
    parser.add_argument("--set", action="append", default=[], metavar="section.key=value")
    parser.add_argument("--out", type=Path, default=Path(__file__).parents[1] / "results")
    arguments = parser.parse_args()
    for part in set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part '{part}'; choose from {', '.join(PARTS)}")
    arguments.out.mkdir(parents=True, exist_ok=True)
    for part in arguments.parts or PARTS:
        rows = []
        for row in measure(part, arguments.seeds, arguments.set):
            rows.append(row)
            print({k: v for k, v in row.items() if k not in ("genome", "curve")}, flush=True)
            write_table(arguments.out / f"speed_{part}.csv", rows)
        if summarise := SUMMARIES.get(part):
            print(summarise(pd.DataFrame(rows)).round(4).to_string())
    tables = (read_table(arguments.out / f"speed_{space}.csv") for space in searches.CONTESTS)
    if rows := [row for table in tables for row in table]:
        plot(rows, arguments.out / "speed.png")


def _pool() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(granted_cpus(), get_context("spawn"))


if __name__ == "__main__":
    main()
