"""Runs fits in the order that keeps workers busy, each fold at most once."""

import heapq
from collections import deque
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count
from typing import TypeVar

from evosearch.compute import Executor
from evosearch.errors import RunError
from evosearch.fits.cost import seconds
from evosearch.fits.data import StudyData
from evosearch.fits.fit import Fit
from evosearch.fits.jobs import job_of
from evosearch.fits.placement import suits_gpu
from evosearch.fits.results import Results
from evosearch.lru import SizedLRU
from evosearch.runs.arrays import ArrayStore
from evosearch.runs.errand import UNSEEN
from evosearch.training.job import Arrays, Checkpoint, Job, Outcome

# Checkpoints only save time, since a fit that goes on equals one that never paused.
CHECKPOINT_BYTES = 384 << 20
MANY_WORKERS = 32  # from so many on, workers read and write their fits' files themselves
QUICK_SECONDS = 5.0
CHORE_SECONDS = 0.5  # of work for each worker
Name = TypeVar("Name", bound=Hashable)


@dataclass
class _Task:
    fit: Fit
    pauses: bool
    seconds: float = 0.0
    callbacks: list[Callable[[], None]] = field(default_factory=list)


class Scheduler:
    """Hands fits to workers. A fold whose result is in the journal is not trained again."""

    def __init__(self, data: StudyData, results: Results, start: Callable[[], Executor]) -> None:
        self.data, self._results, self._start = data, results, start
        self._executor: Executor | None = None
        self._tasks: dict[str, _Task] = {}
        # A heap for the fits that suit a GPU, and one for the rest: neither holds up the other.
        self._ready: dict[bool, list[tuple[int, int, str]]] = {False: [], True: []}
        self._due: deque[Callable[[], None]] = deque()
        self._checkpoints: SizedLRU[tuple[Checkpoint, ...]] = SizedLRU(CHECKPOINT_BYTES)
        self._order = count()
        self._running: dict[str, float] = {}  # estimated seconds of the networks under way
        self._chores: deque[Callable[[], object]] = deque()
        self._shares_folder = True  # until a worker finds otherwise

    @property
    def executor(self) -> Executor:
        """The workers, started at first use, so that a finished run never starts Ray."""
        self._executor = self._executor or self._start()
        return self._executor

    def submit(
        self, fits: Sequence[Fit], then: Callable[[list[Outcome]], None], pauses: bool = False
    ) -> None:
        """Have `advance` call `then` with the fits' learning curves, once all have ended.

        A fit that `pauses` keeps a checkpoint, as it may be asked to run longer.
        """
        ended = count(1)

        def collect() -> None:
            if next(ended) == len(fits):
                then([self._results.find(fit) or Outcome() for fit in fits])

        for fit in fits:
            self._require(fit, None, collect, pauses)

    def meanwhile(self, chore: Callable[[], object]) -> None:
        """Do this when the workers next have networks to go on with, if they ever have."""
        self._chores.append(chore)

    def advance(self) -> None:
        """Deliver what is due, or else start what can start and wait for something to end."""
        if not self._due and self._tasks:
            self._dispatch()
            self._do_a_chore()
            for key, outcome in [] if self._due else self.executor.wait():
                self._finish(key, outcome)
        while self._due:
            self._due.popleft()()

    def drain(self) -> None:
        """Advance until nothing is left to do."""
        while self._tasks or self._due:
            self.advance()

    def run(self, fits: Mapping[Name, Fit]) -> dict[Name, Outcome]:
        """Train these fits, and give each one's curves and predictions under its name."""
        for fit in fits.values():
            self._require(fit, self._results.predictions, lambda: None)
        return {name: self._with(fit, "predictions") for name, fit in fits.items()}

    def finished(self, fit: Fit) -> bool:
        """Tell whether the fit has ended well, and its predictions are stored."""
        found = self._results.find(fit)
        return bool(found and not found.failure) and not self._results.missing(
            fit, self._results.predictions
        )

    def weights(self, fit: Fit) -> tuple[Arrays, ...]:
        """Give each fold's best weights, trained now if need be."""
        outcome = self._with(replace(fit, keep_weights=True), "weights")
        if outcome.failure:
            raise RunError(f"Genome {fit.design.id} failed to train: {outcome.failure}.")
        return outcome.weights

    def forget(self, fits: Callable[[], Sequence[Fit]]) -> None:
        """Drop any checkpoints of the fits that the function lists. They will not run longer."""
        for fit in fits() if self._checkpoints else ():
            self._checkpoints.pop(fit.lineage)

    def close(self) -> None:
        """Stop the workers."""
        if self._executor:
            self._executor.close()
            self._executor = None

    def _with(self, fit: Fit, kind: str) -> Outcome:
        store: ArrayStore = getattr(self._results, kind)
        while True:  # a second round trains the folds whose file proved damaged
            self._require(fit, store, lambda: None)
            self.drain()
            outcome = self._results.find(fit) or Outcome()
            if outcome.failure or (arrays := self._results.arrays(fit, store)):
                return outcome if outcome.failure else replace(outcome, **{kind: arrays})  # type: ignore[arg-type]

    def _require(
        self, fit: Fit, store: ArrayStore | None, then: Callable[[], None], pauses: bool = False
    ) -> None:
        found = self._results.find(fit)
        if (found and found.failure) or not (missing := self._results.missing(fit, store)):
            self._due.append(then)
            return
        if len(now := fit.one_view(missing)) < len(missing):
            then = partial(self._require, fit, store, then, pauses)
        fit = fit.only(now)
        if fit.key not in self._tasks:
            self._tasks[fit.key] = _Task(fit, pauses and fit.parent is None)
            self._due.append(partial(self._prepare, fit))
        self._tasks[fit.key].callbacks.append(then)

    def _prepare(self, fit: Fit) -> None:
        if fit.parent and (parent := self._results.find(fit.parent)) and parent.failure:
            self._finish(fit.key, Outcome(failure=parent.failure))
        elif fit.parent and self._results.missing(fit.parent, self._results.weights):
            self._require(fit.parent, self._results.weights, partial(self._prepare, fit))
        else:
            # The longest first; and a fit that others wait for counts double.
            task = self._tasks[fit.key]
            task.seconds = seconds(fit)
            urgency = round(1e6 * task.seconds) * (1 + fit.keep_weights)
            heapq.heappush(self._ready[suits_gpu(fit)], (-urgency, next(self._order), fit.key))

    def _dispatch(self) -> None:
        while heap := self._most_urgent():
            task = self._tasks[heapq.heappop(heap)[2]]
            job = self._with_errand(task) if self._sends_errand(task) else self._job(task)
            if job:
                job = replace(job, suits_gpu=suits_gpu(task.fit), seconds=task.seconds)
                self.executor.submit(task.fit.key, job, task.fit.inputs())
                self._running[task.fit.key] = 0 if task.fit.design.linear else task.seconds
            else:
                self._prepare(task.fit)

    def _job(self, task: _Task) -> Job | None:
        """Assemble a job with its first weights, or give None if those have gone."""
        fit = task.fit
        parents = self._results.arrays(fit.parent, self._results.weights) if fit.parent else ()
        if parents is None:
            return None
        resume = self._checkpoints.pop(fit.lineage) or ()
        if any(checkpoint.history.epochs > fit.epochs for checkpoint in resume):
            resume = ()
        job = job_of(fit, parents, resume)
        return replace(job, return_checkpoints=True, return_weights=True) if task.pauses else job

    def _sends_errand(self, task: _Task) -> bool:
        """Tell whether the driver's time is worth more than a fit's pieces and checkpoints.

        A fit that is repeated for its arrays brings them back, lest they be lost again.
        """
        workers = self.executor.capacity
        if workers < MANY_WORKERS or not self._shares_folder or self._results.find(task.fit):
            return False
        if task.seconds < QUICK_SECONDS:
            return True
        checkpoints = task.pauses or self._checkpoints.get(task.fit.lineage)
        return len(self._tasks) >= workers / 2 and not checkpoints

    def _with_errand(self, task: _Task) -> Job | None:
        """Assemble a job whose worker handles its files. It leaves no checkpoint."""
        errand = self._results.errand(task.fit)
        return replace(job_of(task.fit), errand=errand) if errand else None

    def _do_a_chore(self) -> None:
        if self._chores and sum(self._running.values()) > CHORE_SECONDS * self.executor.capacity:
            self._chores.popleft()()

    def _most_urgent(self) -> list[tuple[int, int, str]]:
        """Give the heap whose first fit starts next, or an empty one if none can start now."""
        heaps = (
            heap
            for for_gpu, heap in self._ready.items()
            if heap and (self.executor.free_for_gpu if for_gpu else self.executor.free)
        )
        return min(heaps, key=lambda heap: heap[0], default=[])

    def _finish(self, key: str, outcome: Outcome) -> None:
        self._running.pop(key, None)
        if outcome.failure == UNSEEN:
            self._shares_folder = False
            self._prepare(self._tasks[key].fit)
            return
        task = self._tasks.pop(key)
        if checkpoints := outcome.checkpoints:
            arrays = (
                a for c in checkpoints for t in (c.best, c.weights, c.moments) for a in t.values()
            )
            self._checkpoints.put(task.fit.lineage, checkpoints, sum(a.nbytes for a in arrays))
        self._results.record(task.fit, outcome)
        self._due.extend(task.callbacks)
