"""The five strategies on the same data, with the same number of genomes and the same races."""

import json
import time
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from evosearch.workflow import stages
from evosearch.workflow.open_run import open_run
from evosearch.workflow.setup import Setup
from experiments.speed.peers import STUDY
from experiments.speed.searches import test_scores


def run_strategy(strategy: str, seed: int, overrides: Sequence[str]) -> dict[str, Any]:
    """On one core. `fitness` is the winner's with fresh seeds; `curve` is the best so far."""
    settings = [*overrides, f"search.strategy={strategy}", f"seed={seed}", "compute.workers=0"]
    setup = Setup.find(STUDY, (), settings)
    began, curve = time.process_time(), []

    def note(event: dict[str, Any]) -> None:
        if event["event"] == "generation" and event["best"]:
            curve.append((round(time.process_time() - began, 1), event["best"]["fitness"]))

    with TemporaryDirectory() as out, open_run(setup, Path(out), None, note) as session:
        summary = stages.search(session)
    winner = {"tool": "evosearch", "seed": seed, "genome": json.dumps(summary["best"]["genome"])}
    return {
        "strategy": strategy,
        "seed": seed,
        "cpu_seconds": curve[-1][0],
        "fitness": round(summary["best"]["fitness"], 4),
        **test_scores(winner, overrides),
        "curve": json.dumps(curve),
    }
