"""Mine the portfolio on the arena's tasks, and write it into the package.

The data is read from $EVOSEARCH_DATA. Predictions are kept in --out as they end, and the same
command goes on where it stopped.
"""

import argparse
import json
from collections.abc import Sequence
from pathlib import Path

from experiments.arena.tasks import TASKS
from experiments.portfolio.candidates import CANDIDATES
from experiments.portfolio.collecting import collect
from experiments.portfolio.mining import Stored, judge, mine

ROOT = Path(__file__).parents[2]


def main(words: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m experiments.portfolio", description=__doc__)
    add = parser.add_argument
    add("--out", type=Path, default=ROOT / "out/portfolio", help="for the predictions")
    add("--collect", action="append", choices=TASKS, help="only store this task's predictions")
    add("--stored", action="store_true", help="train nothing, and mine what --out holds")
    add("--to", type=Path, default=ROOT / "evosearch/search/portfolio.json")
    add("--table", type=Path, default=ROOT / "experiments/results/portfolio.csv")
    arguments = parser.parse_args(words)
    for name in () if arguments.stored else arguments.collect or TASKS:
        collect(TASKS[name], arguments.out)
    if arguments.collect:
        return
    tasks = [Stored(arguments.out / name) for name in TASKS if (arguments.out / name).is_dir()]
    lines = (f"  {json.dumps(name)}: {json.dumps(CANDIDATES[name])}" for name in mine(tasks))
    arguments.to.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
    table = judge(tasks)
    table.to_csv(arguments.table)
    print(table.to_string())


if __name__ == "__main__":
    main()
