"""How many workers can one driver keep busy, if the networks are small MLPs?

A real search of a few genomes on one Ray worker gives the time of each fit, and what Ray costs the
driver. The real steady-state search, scheduler and journal then run against simulated workers, with
results of the real size. Only training and the network are replaced: a fit takes a recorded time,
and the clock also advances by all the CPU time that the driver spends.
"""

import heapq
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
import psutil

from evosearch.compute import Executor, open_executor
from evosearch.fits import Scheduler
from evosearch.fits.results import Results
from evosearch.runs import Event, Journal, Listener, RunFolder
from evosearch.search.search import search
from evosearch.training.job import Checkpoint, History, Inputs, Job, Outcome
from evosearch.workflow.setup import Setup

STUDY = Path(__file__).parents[1] / "eeg_emg.toml"
POPULATION = 16
GENOMES_A_WORKER = 12.5
IDLE_SECONDS = 3.0
Times = dict[tuple[int, str], list[float]]  # of fits, by their epochs and their side


class Metered:
    """One real worker, which gets the jobs that one among `capacity` would.

    `driver` is the CPU time of all this process's threads in Ray's calls. It leaves out what they
    spend anyway while no job runs, since that does not grow with the number of jobs.
    """

    def __init__(self, executor: Executor, capacity: int) -> None:
        self._executor, self.close, self.capacity = executor, executor.close, capacity
        self.driver, self._idle_share, self._stored = 0.0, 0.0, set[str]()

    @property
    def free(self) -> int:
        return int(self._executor.free > 1)  # one job at a time, so that each is timed alone

    free_for_gpu = free

    def submit(self, key: str, job: Job, inputs: Inputs) -> None:
        began = time.process_time()
        self._executor.submit(key, job, inputs)
        if inputs.key in self._stored:  # a view is stored once, however long the search
            self.driver += time.process_time() - began
        self._stored.add(inputs.key)

    def wait(self) -> list[tuple[str, Outcome]]:
        began, clock = time.process_time(), time.monotonic()
        ended = self._executor.wait()
        self.driver += time.process_time() - began - self._idle_share * (time.monotonic() - clock)
        return ended

    def begin(self) -> None:
        """Count from now on. Call it while no job runs."""
        began = time.process_time()
        time.sleep(IDLE_SECONDS)
        self.driver, self._idle_share = 0.0, (time.process_time() - began) / IDLE_SECONDS


class Simulated:
    """Workers on a virtual clock. `busy` is their time in fits, `driving` the driver's own."""

    def __init__(
        self, capacity: int, times: Times, ray_seconds: float, source_windows: int
    ) -> None:
        self._recorded, self._ray_seconds, self._source_windows = times, ray_seconds, source_windows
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

    def submit(self, key: str, job: Job, inputs: Inputs) -> None:
        with self._uncharged():
            side = "source" if len(inputs.labels) == self._source_windows else "target"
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
                ended.append(
                    (key, job.errand(job, self._outcome) if job.errand else self._outcome(job))
                )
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
            prefix + name: np.ones(shape, np.float32)
            for _, prefix, layer in job.blueprint.layers()
            for name, shape in layer.weights.items()
        }
        moments = {f"{order}.{name}": array for order in "12" for name, array in weights.items()}
        paused = (Checkpoint(history, weights, weights, moments) for history in histories)
        classes = job.blueprint.blocks[-1].shape[0]
        return Outcome(
            histories,
            (weights,) * len(histories) if job.return_weights else (),
            tuple({"valid": np.zeros((len(r.valid), classes), np.float16)} for r in job.replicates),
            checkpoints=tuple(paused) if job.return_checkpoints else (),
        )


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


def record(workers: int, overrides: Sequence[str]) -> tuple[Times, float]:
    """Give the times of real fits, and the driver's time in Ray for each."""
    meters: list[Metered] = []
    times: Times = defaultdict(list)

    def start(setup: Setup) -> Executor:
        meters.append(Metered(open_executor(setup.data.study.compute, None, print), workers))
        return meters[0]

    def listen(event: Event) -> None:
        if event["event"] == "fit":
            if not times:
                meters[0].begin()  # the first fit waits for the worker to start
            times[event["epochs"], event["side"]].append(event["seconds"])

    steady_search(overrides, 2 * POPULATION, start, listen)
    return times, meters[0].driver / (sum(map(len, times.values())) - 1)


def measure(workers: int, overrides: Sequence[str]) -> dict[str, Any]:
    """`use_middle` and the driver's figures leave out the first and last quarter of the genomes.

    The first holds the computing of views, and the last the wait for the final fits.
    """
    times, ray_seconds = record(workers, overrides)
    pools: list[Simulated] = []
    marks: list[tuple[float, float, float, float]] = []

    def start(setup: Setup) -> Executor:
        pools.append(Simulated(workers, times, ray_seconds, len(setup.data.domains["source"])))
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
