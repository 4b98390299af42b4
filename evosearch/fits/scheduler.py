"""Runs fits in the order that keeps workers busy, each fold at most once."""

import heapq
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count
from typing import Any, TypeVar

from evosearch.compute import Executor
from evosearch.errors import RunError
from evosearch.fits.cost import seconds
from evosearch.fits.data import StudyData
from evosearch.fits.fit import Fit
from evosearch.fits.jobs import job_of
from evosearch.fits.placement import suits_gpu
from evosearch.fits.results import Results
from evosearch.runs.arrays import ArrayStore
from evosearch.tasks import Task
from evosearch.training.job import Arrays, Outcome

CHORE_SECONDS = 0.5  # of work for each worker
Name = TypeVar("Name", bound=Hashable)


@dataclass
class _Pending:
    fit: Fit
    seconds: float = 0.0
    callbacks: list[Callable[[], None]] = field(default_factory=list)


class Scheduler:
    """Hands fits to workers. A fold whose result is in the journal is not trained again."""

    def __init__(self, data: StudyData, results: Results, start: Callable[[], Executor]) -> None:
        self.data, self._results, self._start = data, results, start
        self._executor: Executor | None = None
        self._pending: dict[str, _Pending] = {}
        # A heap for the fits that suit a GPU, and one for the rest: neither holds up the other.
        self._ready: dict[bool, list[tuple[int, int, str]]] = {False: [], True: []}
        self._due: deque[Callable[[], None]] = deque()
        self._order = count()
        self._running: dict[str, float] = {}  # estimated seconds of the networks under way
        self._chores: deque[Callable[[], object]] = deque()
        self._spare: list[Fit] = []  # the longest last
        self._spare_begun: list[Fit] = []

    @property
    def executor(self) -> Executor:
        """The workers, started at first use, so that a finished run never starts Ray."""
        self._executor = self._executor or self._start()
        return self._executor

    @property
    def workers(self) -> int:
        """How many workers there are, or 1 before any is needed."""
        return self._executor.capacity if self._executor else 1

    def submit(self, fits: Sequence[Fit], then: Callable[[list[Outcome]], None]) -> None:
        """Have `advance` call `then` with the fits' learning curves, once all have ended."""
        ended = count(1)

        def collect() -> None:
            if next(ended) == len(fits):
                then([self._results.find(fit) or Outcome() for fit in fits])

        for fit in fits:
            self._require(fit, None, collect)

    def meanwhile(self, chore: Callable[[], object]) -> None:
        """Do this when the workers next have networks to go on with, if they ever have."""
        self._chores.append(chore)

    def in_spare_time(self, fits: Iterable[Fit]) -> None:
        """Train fits that will be asked for later, on up to half the workers while others wait."""
        self._spare = sorted(fits, key=seconds)

    def advance(self) -> None:
        """Deliver what is due, or else start what can start and wait for something to end."""
        if not self._due and self._pending:
            self._dispatch()
            self._use_spare_time()
            self._do_a_chore()
            for key, outcome in [] if self._due else self.executor.wait():
                self._finish(key, outcome)
        while self._due:
            self._due.popleft()()

    def drain(self) -> None:
        """Advance until nothing is left to do."""
        while self._pending or self._due:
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

    def value(self, task: Task) -> Any:
        """Fetch a task's value from the workers, who compute it if need be."""
        return self.executor.value(task)

    def close(self) -> None:
        """Stop the workers."""
        if self._executor:
            self._executor.close()
            self._executor = None

    def _with(self, fit: Fit, kind: str) -> Outcome:
        store: ArrayStore = getattr(self._results, kind)
        while True:  # a second round trains the folds whose file proved damaged
            ended: list[bool] = []
            self._require(fit, store, partial(ended.append, True))
            while not ended:
                self.advance()
            outcome = self._results.find(fit) or Outcome()
            if outcome.failure or (arrays := self._results.arrays(fit, store)):
                return outcome if outcome.failure else replace(outcome, **{kind: arrays})  # type: ignore[arg-type]

    def _require(self, fit: Fit, store: ArrayStore | None, then: Callable[[], None]) -> None:
        found = self._results.find(fit)
        if (found and found.failure) or not (missing := self._results.missing(fit, store)):
            self._due.append(then)
            return
        if len(now := fit.one_view(missing)) < len(missing):
            then = partial(self._require, fit, store, then)
        fit = fit.only(now)
        if fit.key not in self._pending:
            self._pending[fit.key] = _Pending(fit)
            self._due.append(partial(self._prepare, fit))
        self._pending[fit.key].callbacks.append(then)

    def _prepare(self, fit: Fit) -> None:
        if fit.origin and (parent := self._results.find(fit.origin)) and parent.failure:
            self._finish(fit.key, Outcome(failure=parent.failure))
        elif fit.origin and self._results.missing(fit.origin, self._results.weights):
            self._require(fit.origin, self._results.weights, partial(self._prepare, fit))
        else:
            # The longest first; and a fit that others wait for counts double.
            pending = self._pending[fit.key]
            pending.seconds = seconds(fit)
            urgency = round(1e6 * pending.seconds) * (1 + fit.keep_weights)
            heapq.heappush(self._ready[suits_gpu(fit)], (-urgency, next(self._order), fit.key))

    def _dispatch(self) -> None:
        while heap := self._most_urgent():
            pending = self._pending[heapq.heappop(heap)[2]]
            fit, results = pending.fit, self._results
            parents = results.arrays(fit.origin, results.weights) if fit.origin else ()
            if parents is None:  # their file has gone, so they train again
                self._prepare(fit)
                continue
            job = replace(job_of(fit, parents), suits_gpu=suits_gpu(fit), seconds=pending.seconds)
            self.executor.submit(fit.key, job, fit.views)
            self._running[fit.key] = 0 if fit.design.linear else pending.seconds

    def _use_spare_time(self) -> None:
        begun = self._spare_begun = [fit for fit in self._spare_begun if fit.key in self._pending]
        if self._spare and self.executor.free and len(begun) < self.executor.capacity // 2:
            begun.append(fit := self._spare.pop())
            self._require(fit, self._results.predictions, lambda: None)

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
        pending = self._pending.pop(key)
        self._results.record(pending.fit, outcome)
        self._due.extend(pending.callbacks)
