"""What a real search of small MLPs costs: each fit's time, and the driver's time in Ray."""

import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from evosearch.compute import Executor, open_executor
from evosearch.fits import Scheduler
from evosearch.fits.results import Results
from evosearch.runs import Event, Journal, Listener, RunFolder
from evosearch.search.budget import Budget
from evosearch.search.clock import Clock
from evosearch.search.evaluation import Evaluator
from evosearch.search.search import search
from evosearch.tasks import Task
from evosearch.training.job import Job, Outcome
from evosearch.workflow.setup import Setup

STUDY = Path(__file__).parents[1] / "eeg_emg.toml"
POPULATION = 16
REPLAYS = 10
Times = dict[tuple[int, str], list[float]]  # of fits, by their epochs and their side


class Recorder:
    """One real worker, whose jobs are kept to be sent again."""

    capacity = 1

    def __init__(self, executor: Executor) -> None:
        self._executor = executor
        self._idle: list[tuple[str, Job, Sequence[Task]]] = []
        self.ray_seconds = 0.0

    @property
    def free(self) -> int:
        return int(self._executor.free > 1)  # one job at a time, so that each is timed alone

    free_for_gpu = free

    def submit(self, key: str, job: Job, inputs: Sequence[Task]) -> None:
        frozen = replace(job.recipe, rates=(0.0,) * len(job.recipe.rates))
        self._idle.append((key, replace(job, recipe=frozen), inputs))
        self._executor.submit(key, job, inputs)

    def wait(self) -> list[tuple[str, Outcome]]:
        return self._executor.wait()

    def close(self) -> None:
        """Send all jobs again without a pause, as a driver at its limit would, and time that.

        Nothing learns, but the results have their real size. The CPU time of every
        thread of this process counts, Ray's own included.
        """
        with closing(self._executor):
            jobs, began = self._idle * REPLAYS, time.process_time()
            for key, job, inputs in jobs:
                self._executor.submit(key, job, inputs)
                while not self._executor.wait():
                    pass
            self.ray_seconds = (time.process_time() - began) / max(1, len(jobs))


def steady_search(
    overrides: Sequence[str], genomes: int, start: Callable[[Setup], Executor], listener: Listener
) -> None:
    settings = ["search.strategy=steady-state", "search.finalists=0", "compute.workers=1"]
    settings += [f"search.population={POPULATION}", f"search.generations={genomes // POPULATION}"]
    setup = Setup.find(STUDY, (), [*overrides, *settings])
    with tempfile.TemporaryDirectory() as out:
        folder = RunFolder(Path(out))
        with closing(Journal(folder.journal, listener, time.monotonic())) as journal:
            results = Results(folder, journal)
            with closing(Scheduler(setup.data, results, lambda: start(setup))) as scheduler:
                search(
                    setup.proposer()[0],
                    Evaluator(scheduler),
                    journal,
                    Budget(setup.data, journal, Clock(), 1),
                )


def record(overrides: Sequence[str]) -> tuple[Times, float]:
    """Give the times of real fits, and the driver's time in Ray for each."""
    recorders: list[Recorder] = []
    times: Times = defaultdict(list)

    def start(setup: Setup) -> Executor:
        recorders.append(Recorder(open_executor(setup.data.study.compute, None, print)))
        return recorders[0]

    def listen(event: Event) -> None:
        if event["event"] == "fit":
            times[event["epochs"], event["side"]].append(event["seconds"])

    steady_search(overrides, 2 * POPULATION, start, listen)
    return times, recorders[0].ray_seconds
