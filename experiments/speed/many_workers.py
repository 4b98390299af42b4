"""How many workers can one driver keep busy, if the networks are small MLPs?

A real search of a few genomes on one Ray worker gives the time of each fit, and what Ray costs the
driver. The real steady-state search, scheduler and journal then run against simulated workers, with
results of the real size. Only training and the network are replaced: a fit takes a recorded time,
and the clock also advances by all the CPU time that the driver spends.
"""

import heapq
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from statistics import fmean
from typing import Any

import numpy as np
import psutil

from evosearch.compute import Executor
from evosearch.runs import Event
from evosearch.tasks import Task
from evosearch.training.job import History, Job, Outcome
from evosearch.workflow.setup import Setup
from experiments.speed.recording import POPULATION, Times, record, steady_search

GENOMES_A_WORKER = 12.5


class Simulated:
    """Workers on a virtual clock. `busy` is their time in fits, `driving` the driver's own."""

    def __init__(self, capacity: int, times: Times, ray_seconds: float) -> None:
        self._recorded, self._ray_seconds = times, ray_seconds
        self.capacity, self._rng = capacity, np.random.default_rng(0)
        self._running: list[tuple[float, str, Job]] = []
        self.now = self.busy = self.driving = 0.0
        self._left = time.thread_time()

    @property
    def free(self) -> int:
        return self.capacity - len(self._running)

    free_for_gpu = free

    @property
    def used(self) -> float:
        """The time that workers have spent in fits so far."""
        return self.busy - sum(max(0.0, end - self.now) for end, _, _ in self._running)

    def submit(self, key: str, job: Job, views: Sequence[Task]) -> None:
        with self._uncharged():
            side = "target" if job.replicates[0].start or not job.return_weights else "source"
            choices = self._recorded[job.epochs, side]
            seconds = choices[self._rng.integers(len(choices))]
            self._charge(self._ray_seconds)
            self.busy += seconds
            heapq.heappush(self._running, (self.now + seconds, key, job))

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
        """Scores are noise, less a penalty that holds networks near 100,000 parameters."""
        top = 0.8 - 0.03 * abs(np.log10(job.blueprint.parameters) - 5)
        curves = (
            top + 0.02 * self._rng.standard_normal((len(job.replicates), job.epochs + 1))
        ).round(5)
        histories = tuple(History(c[1:], c, c, int(np.argmax(c))) for c in curves.tolist())
        weights = {
            f"{block.name}.{place}.{name}": np.ones(shape, np.float32)
            for block in job.blueprint.blocks
            for place, layer in enumerate(block.layers)
            for name, shape in layer.weights.items()
        }
        classes = job.blueprint.classes
        return Outcome(
            histories,
            (weights,) * len(histories) if job.return_weights else (),
            tuple({"valid": np.zeros((len(r.valid), classes), np.float16)} for r in job.replicates),
        )


def measure(workers: int, overrides: Sequence[str]) -> dict[str, Any]:
    """`use_middle` and the driver's figures leave out the first and last quarter of the genomes.

    The first holds the start, and the last the wait for the final fits.
    """
    times, ray_seconds = record(overrides)
    pools: list[Simulated] = []
    marks: list[tuple[float, float, float, float]] = []

    def start(_: Setup) -> Executor:
        pools.append(Simulated(workers, times, ray_seconds))
        return pools[0]

    def listen(event: Event) -> None:
        if event["event"] == "generation":
            memory = psutil.Process().memory_info().rss / 2**20
            marks.append((pools[0].now, pools[0].used, pools[0].driving, memory))

    steady_search(overrides, round(GENOMES_A_WORKER * workers), start, listen)
    quarter = len(marks) // 4
    passed, used, driving, _ = np.subtract(marks[3 * quarter], marks[quarter]).tolist()
    memory = [fmean(m[3] for m in marks[i * quarter :][:quarter]) for i in range(4)]
    return {
        "genomes": len(marks) * POPULATION,
        "worker_seconds_per_genome": round(used / (2 * quarter * POPULATION), 2),
        "driver_ms_per_genome": round(1000 * driving / (2 * quarter * POPULATION), 1),
        "ray_ms_per_fit": round(1000 * ray_seconds, 1),
        "driver_limit_workers": round(used / driving),
        "use_middle": round(used / (workers * passed), 3),
        "use_whole": round(pools[0].busy / (workers * pools[0].now), 3),
    } | {f"mib_quarter_{i}": round(mib) for i, mib in enumerate(memory, 1)}
