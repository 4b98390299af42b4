"""How many workers can one driver keep busy?

python experiments/scheduler_simulation.py record STUDY
python experiments/scheduler_simulation.py simulate STUDY 256 10000

`record` searches 16 genomes of the study in this folder named STUDY on one Ray worker, and notes
the CPU time of each fit and what Ray costs the driver. `simulate` takes a number of workers and
of genomes. It runs the real steady-state search, scheduler, journal and views on eeg_emg.toml, with
results of the real size. Only training and the network are replaced: a fit takes a time recorded
for STUDY, and the clock also advances by all the CPU time that the driver spends.
"""

import argparse
import heapq
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
import psutil

from evosearch.compute import Executor, open_executor
from evosearch.fits import Scheduler
from evosearch.fits.results import Results
from evosearch.runs import Event, Journal, Listener, RunFolder, read_table, write_table
from evosearch.search.search import search
from evosearch.training.job import Checkpoint, History, Inputs, Job, Outcome
from evosearch.workflow.setup import Setup

HERE = Path(__file__).parent
RESULTS = HERE / "results"
POPULATION = 16


def times_of(study: str) -> Path:
    return RESULTS / f"{study}_fit_times.csv"


class Metered:
    """One real worker. CPU times are taken, so that other work on the machine does not count."""

    capacity = 1

    def __init__(self, executor: Executor) -> None:
        self._executor, self.close = executor, executor.close
        self.fits: dict[str, float] = {}
        self.driver = self._worker = 0.0

    @property
    def free(self) -> int:
        return int(self._executor.free > 1)  # one job at a time, so that each is timed alone

    free_for_gpu = free

    def submit(self, key: str, job: Job, inputs: Inputs) -> None:
        began = time.thread_time()
        self._executor.submit(key, job, inputs)
        self.driver += time.thread_time() - began

    def wait(self) -> list[tuple[str, Outcome]]:
        began = time.thread_time()
        [(key, outcome)] = self._executor.wait()
        self.driver += time.thread_time() - began
        children = psutil.Process().children(recursive=True)
        used = sum(sum(p.cpu_times()[:2]) for p in children if p.name().startswith("ray::Worker"))
        self.fits[key], self._worker = min(outcome.seconds, used - self._worker), used
        return [(key, outcome)]


class Simulated:
    """Workers on a virtual clock. `busy` is their time in fits, `driving` the driver's own."""

    def __init__(self, capacity: int, study: str, source_windows: int) -> None:
        self._source_windows = source_windows
        self.capacity, self._rng = capacity, np.random.default_rng(0)
        self._recorded = defaultdict(list)
        for row in read_table(times_of(study)):
            times = float(row["seconds"]), float(row["ray_seconds"])
            self._recorded[int(row["epochs"]), row["side"]].append(times)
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
            seconds, ray_seconds = choices[self._rng.integers(len(choices))]
            self._charge(ray_seconds)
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
            prefix + name: np.ones(shape, np.float32)
            for _, prefix, layer in job.blueprint.layers()
            for name, shape in layer.weights.items()
        }
        moments = {f"{order}.{name}": array for order in "12" for name, array in weights.items()}
        paused = (Checkpoint(history, weights, weights, moments) for history in histories)
        return Outcome(
            histories,
            (weights,) * len(histories) if job.return_weights else (),
            checkpoints=tuple(paused) if job.return_checkpoints else (),
        )


def steady_search(
    study: str, genomes: int, start: Callable[[Setup], Executor], listener: Listener
) -> None:
    settings = ["search.strategy=steady-state", "search.finalists=0", "compute.workers=1"]
    settings += [f"search.population={POPULATION}", f"search.generations={genomes // POPULATION}"]
    setup = Setup.find(HERE / f"{study}.toml", (), settings)
    with tempfile.TemporaryDirectory() as out:
        folder = RunFolder(Path(out))
        with closing(Journal(folder.journal, listener, time.monotonic())) as journal:
            results = Results(folder, journal)
            with closing(Scheduler(setup.data, results, lambda: start(setup))) as scheduler:
                search(setup.proposer()[0], scheduler, journal)


def record(study: str) -> None:
    meters: list[Metered] = []
    fits: list[Event] = []

    def start(setup: Setup) -> Executor:
        meters.append(Metered(open_executor(setup.data.study.compute, None, print)))
        return meters[0]

    steady_search(
        study, POPULATION, start, lambda e: fits.append(e) if e["event"] == "fit" else None
    )
    seconds = meters[0].fits
    ray_seconds = round(meters[0].driver / len(seconds), 5)
    rows = (
        {"epochs": fit["epochs"], "side": fit["side"], "seconds": round(seconds[fit["key"]], 3)}
        for fit in fits
        if fit["key"] in seconds
    )
    write_table(times_of(study), (row | {"ray_seconds": ray_seconds} for row in rows))


def simulate(study: str, workers: int, genomes: int) -> dict[str, Any]:
    """`use_middle` and the driver's figures leave out the first and last quarter of the genomes.

    The first holds the computing of views, and the last the wait for the final fits.
    """
    pools: list[Simulated] = []
    marks: list[tuple[float, float, float, float]] = []

    def start(setup: Setup) -> Executor:
        pools.append(Simulated(workers, study, len(setup.data.domains["source"])))
        return pools[0]

    def listen(event: Event) -> None:
        if event["event"] == "generation":
            memory = psutil.Process().memory_info().rss / 2**20
            marks.append((pools[0].now, pools[0].used, pools[0].driving, memory))

    steady_search("eeg_emg", genomes, start, listen)
    quarter = len(marks) // 4
    passed, used, driving, _ = np.subtract(marks[3 * quarter], marks[quarter]).tolist()
    memory = [fmean(m[3] for m in marks[i * quarter :][:quarter]) for i in range(4)]
    return {
        "fit_times": study,
        "workers": workers,
        "genomes": len(marks) * POPULATION,
        "worker_seconds_per_genome": round(used / (2 * quarter * POPULATION), 2),
        "driver_ms_per_genome": round(1000 * driving / (2 * quarter * POPULATION), 1),
        "driver_limit_workers": round(used / driving),
        "use_middle": round(used / (workers * passed), 3),
        "use_whole": round(pools[0].busy / (workers * pools[0].now), 3),
    } | {f"mib_quarter_{i}": round(mib) for i, mib in enumerate(memory, 1)}


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    steps = parser.add_subparsers(dest="step", required=True)
    recording, simulating = steps.add_parser("record"), steps.add_parser("simulate")
    recording.add_argument("study")
    simulating.add_argument("study")
    simulating.add_argument("workers", type=int)
    simulating.add_argument("genomes", type=int)
    given = parser.parse_args()
    if given.step == "record":
        return record(given.study)
    row = simulate(given.study, given.workers, given.genomes)
    print(row)
    write_table(RESULTS / f"{given.study}_simulation.csv", [row])


if __name__ == "__main__":
    main()
