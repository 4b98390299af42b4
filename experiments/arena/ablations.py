"""Check the ablation's advice on the arena: how far below the best plan does it test?

Each task ablates one network of the portfolio that suits its signal, with all of its target data.
The same command goes on where it stopped.
"""

import argparse
import time
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

import evosearch
from evosearch.search.portfolio import STORED as PORTFOLIO
from experiments.arena.tasks import TASKS

ROOT = Path(__file__).parents[2]
NETWORKS = {"emg": "power-course", "envelope": "power-course", "ssvep": "power-course"}
OTHERWISE = "wave-gru"


def measure(name: str, seed: int, folder: Path, overrides: Sequence[str]) -> dict[str, object]:
    """Ablate, and count the plans of each standing."""
    task, began = TASKS[name], time.process_time()
    network = NETWORKS.get(task.kind, OTHERWISE)
    overrides = ["compute.workers=0", *overrides]
    run = evosearch.Run.create(task.study(seed), folder, PORTFOLIO[network], overrides=overrides)
    plans = run.ablate(amounts=[1.0])
    advised = plans[plans["standing"] == "advised"].iloc[0]
    behind = 100 * (advised["accuracy"] - plans["accuracy"])
    return {
        "task": name,
        "network": network,
        "advised": advised["plan"],
        "test": round(100 * advised["accuracy"], 2),
        "below_best": round(abs(behind.min()), 2),
        "above_median": round(behind.median(), 2),
        **{own: (plans["standing"] == own).sum() for own in ("worse", "equal", "undecided")},
        "worse_but_tested_higher": ((plans["standing"] == "worse") & (behind < 0)).sum(),
        "largest_undecided_loss": round(100 * plans["loss"][plans["standing"] != "worse"].max(), 2),
        "cpu_seconds": round(time.process_time() - began),
    }


def main(words: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m experiments.arena.ablations", description=__doc__)
    add = parser.add_argument
    add("--task", action="append", choices=TASKS, help="default: all")
    add("--seed", type=int, default=0)
    add("--set", action="append", default=[], metavar="section.key=value")
    add("--out", type=Path, default=ROOT / "experiments/arena/results", help="for the results")
    add("--runs", type=Path, default=ROOT / "out/arena", help="for the run folders")
    arguments = parser.parse_args(words)
    path = arguments.out / f"seed{arguments.seed}" / "ablations.csv"
    path.parent.mkdir(parents=True, exist_ok=True)
    rows = pd.read_csv(path).to_dict("records") if path.exists() else []
    for name in arguments.task or TASKS:
        if all(row["task"] != name for row in rows):
            folder = arguments.runs / f"seed{arguments.seed}" / "ablations" / name
            rows.append(measure(name, arguments.seed, folder, arguments.set))
            pd.DataFrame(rows).to_csv(path, index=False)
    print(pd.DataFrame(rows).to_string(index=False))


if __name__ == "__main__":
    main()
