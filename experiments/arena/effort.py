"""Measure what more effort buys, and whether evolution spends it better than random search does.

Each strategy has one run folder for a task, which is given more effort step by step. Every step
adds a row to the task's table, and the same command goes on where it stopped.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from evosearch.study import study_from_dict
from evosearch.transfer.intervals import Scorer
from evosearch.workflow.combining import combine_stage, ensemble_summary
from evosearch.workflow.open_run import open_run
from evosearch.workflow.searching import search_stage
from evosearch.workflow.setup import Setup
from experiments.arena.ours import topologies
from experiments.arena.tasks import TASKS

ROOT = Path(__file__).parents[2]
NAMED = ("next-day", "shifted-band", "motions-unseen", "ssvep")  # before any was measured
EFFORTS = {"nsga2": (1, 4, 8), "random": (0, 4)}  # at 0 no strategy has a part


def measure(study: dict[str, Any], overrides: Sequence[str], folder: Path) -> dict[str, Any]:
    """Search, and test the ensemble. Nothing is benchmarked or exported."""
    settings = study_from_dict(study, Path(), ["compute.workers=0", *overrides])
    with open_run(Setup.of(settings, out=folder), folder) as run:
        winner = search_stage(run)[0].finalists[0].design
        run.tested(winner.id)
        summary = ensemble_summary(run, combine_stage(run, [winner]), Scorer(run.data, "target"))
    return {
        "ensemble": round(100 * summary["ensemble"][settings.search.metric], 2),
        "validation_loss": summary["ensemble"]["validation_loss"],
        **topologies(folder),
    }


def main(words: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m experiments.arena.effort", description=__doc__)
    add = parser.add_argument
    add("--task", action="append", choices=TASKS, help=f"default: {', '.join(NAMED)}")
    add("--strategy", action="append", choices=EFFORTS)
    add("--most", type=float, default=8, help="the highest effort to measure")
    add("--seed", type=int, default=0)
    add("--swap", action="store_true", help="exchange source and target where they are halves")
    add("--set", action="append", default=[], metavar="section.key=value")
    add("--out", type=Path, default=ROOT / "experiments/arena/results", help="for the results")
    add("--runs", type=Path, default=ROOT / "out/arena", help="for the run folders")
    arguments = parser.parse_args(words)
    round_name = f"seed{arguments.seed}" + ("-swapped" if arguments.swap else "")
    (tables := arguments.out / round_name / "effort").mkdir(parents=True, exist_ok=True)
    for task in arguments.task or NAMED:
        study = TASKS[task].study(arguments.seed, arguments.swap)
        for strategy in arguments.strategy or EFFORTS:
            path = tables / f"{task}_{strategy}.csv"
            folder = arguments.runs / round_name / f"effort-{strategy}" / task
            rows = pd.read_csv(path).to_dict("records") if path.exists() else []
            for effort in (own for own in EFFORTS[strategy][len(rows) :] if own <= arguments.most):
                overrides = [f"search.strategy={strategy}", f"search.effort={effort}"]
                rows.append({"effort": effort} | measure(study, overrides + arguments.set, folder))
                pd.DataFrame(rows).to_csv(path, index=False)
                print(task, strategy, rows[-1], flush=True)


if __name__ == "__main__":
    main()
