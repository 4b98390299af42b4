"""How many workers can one driver keep busy?

A short real search on one Ray worker gives the pace of fits, and what Ray costs the driver. The
real search, scheduler and journal then go on against simulated workers, with results of the real
size. Only training and the network are replaced: a fit takes its estimate times a recorded pace,
and the clock also advances by all the CPU time that the driver spends.
"""

import heapq
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import psutil

from evosearch.compute import open_executor
from evosearch.compute.assembly import JOBS_A_WORKER, Assembly, most_pieces
from evosearch.fits import Scheduler
from evosearch.fits.results import Results
from evosearch.runs import Journal, RunFolder
from evosearch.search.budget import Budget
from evosearch.search.clock import Clock
from evosearch.search.evaluation import Evaluator
from evosearch.search.search import search
from evosearch.tasks import Task
from evosearch.training.job import Arrays, History, Job, Outcome
from evosearch.workflow.setup import Setup
from experiments.arena.tasks import TASKS
from experiments.speed.recording import Recorder

CASES = {  # the study, the real search and the simulated one
    "default space": (TASKS["shifted-band"].path, "search.effort=0", "search.effort=128"),
    "small MLPs": (
        Path(__file__).parents[1] / "eeg_emg.toml",
        "search.generations=2",
        "search.effort=25",
    ),
}


class Simulated:
    """Workers on a virtual clock. `driving` is the driver's own time."""

    def __init__(self, capacity: int, real: Recorder) -> None:
        self.capacity, self._real, self._rng = capacity, real, np.random.default_rng(0)
        self._usual = median(job.blueprint.parameters for job in real.networks)
        self._running: list[tuple[float, str, Job]] = []
        self._free_at = [0.0] * capacity
        self._spans: list[tuple[float, float]] = []
        self.now = self.driving = 0.0
        self._left = time.thread_time()

    @property
    def free(self) -> int:
        return JOBS_A_WORKER * self.capacity - len(self._running)

    free_for_gpu = free

    def busy(self, start: float, end: float) -> float:
        """Sum the time that workers spent in fits between two moments."""
        return float(np.diff(np.clip(self._spans, start, end)).sum())

    def submit(self, key: str, job: Job, views: Sequence[Task]) -> None:
        pieces = Assembly(job, most_pieces(self.capacity, len(self._running))).pieces
        with self._uncharged():
            pace, last = self._rng.choice(self._real.paces[any(job.recipe.rates)]), 0.0
            for piece in pieces:
                self._charge(self._real.ray_seconds)
                start = max(self.now, self._free_at[0])
                heapq.heapreplace(self._free_at, end := start + pace * piece.seconds)
                self._spans.append((start, end))
                last = max(last, end)
            heapq.heappush(self._running, (last, key, job))

    def wait(self) -> list[tuple[str, Outcome]]:
        with self._uncharged():
            self.now, ended = max(self.now, self._running[0][0]), []
            while self._running and self._running[0][0] <= self.now:
                _, key, job = heapq.heappop(self._running)
                ended.append((key, self._outcome(job)))
            return ended

    def close(self) -> None:
        self._running.clear()

    def _charge(self, seconds: float) -> None:
        self.now += seconds
        self.driving += seconds

    @contextmanager
    def _uncharged(self) -> Iterator[None]:
        self._charge(time.thread_time() - self._left)
        yield
        self._left = time.thread_time()

    def _outcome(self, job: Job) -> Outcome:
        """Scores are noise, less a penalty that holds networks near the real search's size."""
        top = 0.8 - 0.03 * abs(np.log10(job.blueprint.parameters / self._usual))
        noise = self._rng.standard_normal((len(job.replicates), job.epochs + 1))
        curves = (top + 0.02 * noise).round(5).tolist()
        histories = tuple(History(c[1:], c, c, int(np.argmax(c))) for c in curves)
        weights = {
            f"{block.name}.{place}.{name}": np.ones(shape, np.float32)
            for block in job.blueprint.blocks
            for place, layer in enumerate(block.layers)
            for name, shape in layer.weights.items()
        }
        answers = tuple(self._answers(own.valid, job.blueprint.classes) for own in job.replicates)
        return Outcome(histories, (weights,) * len(histories) * job.return_weights, answers)

    def _answers(self, valid: np.ndarray, classes: int) -> Arrays:
        if real := self._real.answers.get(valid.tobytes()):
            return real[self._rng.integers(len(real))]
        return {"valid": np.zeros((len(valid), classes), np.float16)}


def measure(case: str, workers: int, overrides: Sequence[str]) -> dict[str, Any]:
    """`use_middle` and the driver's figures leave out the first and last quarter of the genomes.

    The first holds the start, and the last the wait for the final fits.
    """
    study, short, long = CASES[case]
    common = [*overrides, "search.finalists=0", "compute.workers=1"]
    marks: list[tuple[float, float, int]] = []
    with TemporaryDirectory() as out:
        setup, folder = Setup.find(study, (), [*common, short]), RunFolder(Path(out))
        real = Recorder(open_executor(setup.data.study.compute, None, print))
        _search(setup, folder, real, lambda: None)
        setup, pool = Setup.find(study, (), [*common, long]), Simulated(workers, real)
        memory = psutil.Process().memory_info
        _search(setup, folder, pool, lambda: marks.append((pool.now, pool.driving, memory().rss)))
    quarter = len(marks) // 4
    (start, before, _), (end, after, _) = marks[quarter], marks[3 * quarter]
    used = pool.busy(start, end)
    return {
        "genomes": len(marks),
        "worker_seconds_per_genome": round(used / (2 * quarter), 2),
        "driver_ms_per_genome": round(1000 * (after - before) / (2 * quarter), 1),
        "ray_ms_per_fit": round(1000 * real.ray_seconds, 1),
        "driver_limit_workers": round(used / (after - before)),
        "use_middle": round(used / (workers * (end - start)), 3),
        "use_whole": round(pool.busy(0, pool.now) / (workers * pool.now), 3),
        "driver_mib": round(max(mark[2] for mark in marks) / 2**20),
    }


def _search(setup: Setup, folder: RunFolder, workers: Any, scored: Any) -> None:
    """Search on in a folder, and call `scored` after each new genome."""

    def listen(event: dict[str, Any]) -> None:
        if event["event"] == "evaluation" and not event.get("replayed"):
            scored()

    with closing(Journal(folder.journal, listen, time.monotonic())) as journal:
        scheduler = Scheduler(setup.data, Results(folder, journal), lambda: workers)
        with closing(scheduler):
            budget = Budget(setup.data, journal, Clock(), scheduler.executor.capacity)
            search(setup.proposer()[0], Evaluator(scheduler), journal, budget)
