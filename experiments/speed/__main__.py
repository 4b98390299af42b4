"""Run the speed benchmark, or the parts that are named, on an otherwise idle machine.

Each measurement is kept as it ends, and the same command goes on where it stopped.
"""

import argparse
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from pathlib import Path

import pandas as pd

from evosearch.runs import read_table, write_table
from experiments.arena.tasks import TASKS
from experiments.speed import many_workers, steps, summary
from experiments.speed.launching import Row
from experiments.speed.searches import OURS, search
from experiments.speed.whole_runs import MANY_WINDOWS, TRIALS, whole_run

STUDY = Path(__file__).with_name("study.toml")
TOOLS = (OURS, "optuna", "tune")
ONE_OF_EACH_KIND = ("next-day", "p300", "imagined-fists")  # EMG, evoked responses and rhythms
# The plain loop cannot solve a head, so the peers search networks of every family.
PEERS_SEARCH = (
    "search.space=all",
    "search.max_operations=500000",
    "search.generations=1000",
    f"search.minutes={summary.PEER_MINUTES}",
)
SPACES = {  # the tools, the seeds and the settings
    "mlp": (TOOLS, (0,), ()),
    "all": (TOOLS[:2], (0,), ("search.population=12", "search.generations=3")),
}
LISTS = ("curve", "by_recording")  # too long to print
Measurements = Iterator[tuple[Row, Callable[[], Row]]]  # what names each one, and what takes it


def arena(overrides: Sequence[str]) -> Measurements:
    for task, tool in product(ONE_OF_EACH_KIND, TOOLS[:2]):
        own = [*(() if tool == OURS else PEERS_SEARCH), *overrides]
        yield {"task": task, "tool": tool}, partial(search, tool, TASKS[task].path, own, True)


def genomes(overrides: Sequence[str]) -> Measurements:
    for space, (tools, seeds, settings) in SPACES.items():
        for seed, tool in product(seeds, tools):
            own = [f"search.space={space}", f"seed={seed}", *settings, *overrides]
            yield {"space": space, "seed": seed, "tool": tool}, partial(search, tool, STUDY, own)


def runs(overrides: Sequence[str]) -> Measurements:
    for name in ("demo", "myo", "heartbeats"):
        yield {"run": name}, partial(whole_run, name, overrides)


def large(overrides: Sequence[str]) -> Measurements:
    for name in (MANY_WINDOWS, *TRIALS):
        yield {"run": name}, partial(whole_run, name, overrides)


def workers(overrides: Sequence[str]) -> Measurements:
    for case in many_workers.CASES:
        yield {"case": case, "workers": 256}, partial(many_workers.measure, case, 256, overrides)


def training(_: Sequence[str]) -> Measurements:
    for name in steps.CASES:
        yield {"network": name}, partial(steps.measure, name)


PARTS = {part.__name__: part for part in (runs, large, genomes, arena, workers, training)}
SUMMARIES = {"arena": summary.time_to_accuracy, "genomes": summary.same_genomes}


def measure(measurements: Measurements, path: Path) -> pd.DataFrame:
    """Take the measurements that the table at `path` lacks, and give the whole table."""
    rows: list[Row] = [*read_table(path)]
    for names, take in measurements:
        if not any(all(str(row[key]) == str(names[key]) for key in names) for row in rows):
            rows.append(names | take())
            write_table(path, rows)
            print({k: v for k, v in rows[-1].items() if k not in LISTS}, flush=True)
    return pd.read_csv(path)


def main(words: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m experiments.speed", description=__doc__)
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; default all")
    add("--set", action="append", default=[], metavar="section.key=value", help="for every tool")
    add("--out", type=Path, default=Path("out/speed"), help="for the tables")
    arguments = parser.parse_args(words)
    for part in set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part '{part}'; choose from {', '.join(PARTS)}")
    arguments.out.mkdir(parents=True, exist_ok=True)
    for part in arguments.parts or PARTS:
        table = measure(PARTS[part](arguments.set), arguments.out / f"speed_{part}.csv")
        print(SUMMARIES.get(part, pd.DataFrame)(table).round(3).to_string())


if __name__ == "__main__":
    main()
