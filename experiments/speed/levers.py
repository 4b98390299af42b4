"""What each lever gives: the same random genomes, with one lever taken away at a time."""

import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

from evosearch.training import learner, trainer
from evosearch.workflow import stages
from evosearch.workflow.open_run import open_run
from evosearch.workflow.setup import Setup
from experiments.speed.peers import STUDY

SETTINGS = (
    "search.strategy=random",
    "search.generations=1",
    "search.finalists=0",
    "compute.workers=0",
)
WITHOUT: dict[str, tuple[Sequence[str], AbstractContextManager[Any]]] = {
    "nothing": ((), nullcontext()),
    "racing": (["search.racing=false"], nullcontext()),
    "early stopping": (["training.patience=0"], nullcontext()),
    "bf16": (["training.precision=fp32"], nullcontext()),
    "stacked folds": ((), patch.object(trainer, "CPU_STACK_PARAMETERS", 1)),
    "kept windows and frozen outputs": ((), patch.object(learner, "KEPT_BYTES", 0)),
}


def measure(overrides: Sequence[str]) -> Iterator[dict[str, Any]]:
    """The first search also computes the views, and stands for the lack of their cache."""
    with TemporaryDirectory() as cache, patch.dict("os.environ", EVOSEARCH_CACHE=cache):
        for name, (settings, change) in {"cached views": WITHOUT["nothing"], **WITHOUT}.items():
            setup = Setup.find(STUDY, (), [*overrides, *SETTINGS, *settings])
            began = time.process_time()
            with change, TemporaryDirectory() as out, open_run(setup, Path(out)) as session:
                stages.search(session)
            yield {"without": name, "cpu_seconds": round(time.process_time() - began, 1)}
