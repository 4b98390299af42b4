"""What a real search of small MLPs costs: each fit's time, and the driver's time in Ray."""

import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from evosearch.compute import Executor, open_executor
from evosearch.fits import Scheduler
from evosearch.fits.results import Results
from evosearch.fits.scheduler import MANY_WORKERS
from evosearch.runs import Event, Journal, Listener, RunFolder
from evosearch.search.search import search
from evosearch.training.job import Inputs, Job, Outcome
from evosearch.workflow.setup import Setup

STUDY = Path(__file__).parents[1] / "eeg_emg.toml"
POPULATION = 16
REPLAYS = 10
Times = dict[tuple[int, str], list[float]]  # of fits, by their epochs and their side


@dataclass(frozen=True)
class Answer:
    """An errand that gives a job's recorded outcome at once."""

    errand: object  # the job's own, so that it is no lighter
    outcome: Outcome

    def __call__(self, job: Job, train: Callable[[Job], Outcome]) -> Outcome:
        return self.outcome


class Recorder:
    """One real worker, which gets the jobs that one among many would."""

    capacity = MANY_WORKERS

    def __init__(self, executor: Executor) -> None:
        self._executor = executor
        self._jobs: dict[str, tuple[Job, Inputs]] = {}
        self._answered: list[tuple[str, Job, Inputs]] = []
        self.ray_seconds = 0.0

    @property
    def free(self) -> int:
        return int(self._executor.free > 1)  # one job at a time, so that each is timed alone

    free_for_gpu = free

    def submit(self, key: str, job: Job, inputs: Inputs) -> None:
        self._jobs[key] = job, inputs
        self._executor.submit(key, job, inputs)

    def wait(self) -> list[tuple[str, Outcome]]:
        for key, outcome in (ended := self._executor.wait()):
            job, inputs = self._jobs[key]
            self._answered.append((key, replace(job, errand=Answer(job.errand, outcome)), inputs))
        return ended

    def close(self) -> None:
        """Send all jobs again without a pause, as a driver at its limit would, and time that.

        The CPU time of every thread of this process counts, Ray's own included.
        """
        with closing(self._executor):
            jobs, began = self._answered * REPLAYS, time.process_time()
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
                search(setup.proposer()[0], scheduler, journal)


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
