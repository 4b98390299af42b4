"""Two workers against one, beside what two independent processes get from the same machine.

python experiments/scaling.py [--seconds 20] [--rounds 3]

It needs two idle cores, and takes about five minutes. Every arm trains the same fits:
random genomes of eeg_emg.toml at its first rung, on the source and then on the target. The workers
get them from the real scheduler, which writes its journal. Each process trains all of them in a
plain loop, alone or beside the other. Start-up and the computing of views are not timed.
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, closing
from multiprocessing import get_context
from pathlib import Path
from statistics import median

from evosearch.compute import Executor, granted_cpus, local_ray, open_executor
from evosearch.fits import Fit, Scheduler, StudyData
from evosearch.fits.jobs import job_of
from evosearch.fits.results import Results
from evosearch.runs import Journal, RunFolder, read_events, write_table
from evosearch.search.racing import rungs
from evosearch.study import ComputeSettings
from evosearch.training.job import Inputs, Job
from evosearch.training.trainer import fit as train
from evosearch.workflow.setup import Setup

HERE = Path(__file__).parent
Work = list[tuple[Job, Inputs]]
_held: Work = []


def choose(setup: Setup, seconds: float) -> tuple[list[Fit], Work]:
    """Fits that take about this long on one core, and their jobs."""
    pair, proposer = setup.data, setup.proposer()[0]
    epochs = rungs(pair.study.training.epochs, racing=True)[0]
    fits, work = [], []
    while seconds > 0:
        source = Fit(pair, proposer.random(), "source", pair.split.folds, epochs, keep_weights=True)
        weights = ()
        for fit in (source, source.transferred(epochs)):
            fits.append(fit)
            work.append((job_of(fit, weights), fit.inputs()))
            outcome = train(*work[-1], "cpu")
            weights, seconds = outcome.weights, seconds - outcome.seconds
    return fits, work


def schedule(pair: StudyData, fits: Sequence[Fit], executor: Executor) -> tuple[float, float]:
    """The seconds that these fits take in a new run folder, and the seconds spent within them."""
    with tempfile.TemporaryDirectory() as out:
        folder = RunFolder(Path(out))
        with closing(Journal(folder.journal, lambda event: None, time.monotonic())) as journal:
            began = time.perf_counter()
            Scheduler(pair, Results(folder, journal), lambda: executor).run(dict(enumerate(fits)))
            wall = time.perf_counter() - began
            return wall, sum(event["seconds"] for event in read_events(folder.journal, "fit"))


def warm_up(executor: Executor, work: Work) -> None:
    """A worker's first fit is slower than the rest."""
    room = executor.free
    for number in range(room):
        executor.submit(str(number), *work[1])
    while executor.free < room:
        executor.wait()


def hold(work: Work) -> None:
    _held.extend(work)
    train(*work[1], "cpu")


def loop() -> float:
    began = time.perf_counter()
    for job, inputs in _held:
        train(job, inputs, "cpu")
    return time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--seconds", type=float, default=20, help="Of work for one core.")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--out", type=Path, default=HERE / "results" / "scaling.csv")
    given, rows = parser.parse_args(), []
    if granted_cpus() < 2:
        sys.exit("This needs two CPUs.")
    setup = Setup.find(HERE / "eeg_emg.toml")
    with ExitStack() as stack:
        stack.enter_context(local_ray(cpus=3))
        settings = (ComputeSettings(workers=workers, device="cpu") for workers in (1, 2))
        executors = [stack.enter_context(closing(open_executor(s, None, print))) for s in settings]
        fits, work = choose(setup, given.seconds)
        pools = [stack.enter_context(ProcessPoolExecutor(1, get_context("spawn"))) for _ in "ab"]
        for held in [pool.submit(hold, work) for pool in pools]:
            held.result()
        for executor in executors:
            warm_up(executor, work)
        for number in range(1, given.rounds + 1):
            (one, _), (two, within) = (
                schedule(setup.data, fits, executor) for executor in executors
            )
            alone = pools[0].submit(loop).result()
            mean_probabilities = [done.result() for done in [pool.submit(loop) for pool in pools]]
            figures = {
                "one_worker_seconds": one,
                "two_workers_seconds": two,
                "one_process_seconds": alone,
                "two_processes_seconds": max(mean_probabilities),
                "two_workers_busy": within / (2 * two),
                "workers_speedup": one / two,
                "processes_speedup": sum(alone / seconds for seconds in mean_probabilities),
            }
            rows.append({"round": number, "fits": len(fits)})
            rows[-1] |= {name: round(figure, 2) for name, figure in figures.items()}
            print(rows[-1], flush=True)
    write_table(given.out, rows)
    workers, processes = (median(r[f"{n}_speedup"] for r in rows) for n in ("workers", "processes"))
    print(f"Two workers: {workers:.2f} times one. Two independent processes: {processes:.2f}.")


if __name__ == "__main__":
    main()
