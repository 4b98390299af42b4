"""Runs fits in the order that keeps workers busy, each at most once."""

import heapq
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count

from evosearch.compute import Executor
from evosearch.errors import RunError
from evosearch.fits.data import StudyData
from evosearch.fits.fit import Fit
from evosearch.fits.lru import SizedLRU
from evosearch.fits.results import Results
from evosearch.training.job import Arrays, Checkpoint, Outcome

# Checkpoints only save time, since a fit that goes on equals one that never paused.
CHECKPOINT_BYTES = 384 << 20
Then = Callable[[Outcome], None]


@dataclass
class _Task:
    fit: Fit
    pauses: bool
    callbacks: list[Then] = field(default_factory=list)


class Scheduler:
    """Fits that the journal holds are not run again, which is all that resuming takes."""

    def __init__(self, data: StudyData, results: Results, start: Callable[[], Executor]) -> None:
        self.data, self._results, self._start = data, results, start
        self._executor: Executor | None = None
        self._tasks: dict[str, _Task] = {}
        self._ready: list[tuple[int, int, str]] = []
        self._due: deque[Callable[[], None]] = deque()
        self._checkpoints: SizedLRU[tuple[Checkpoint, ...]] = SizedLRU(CHECKPOINT_BYTES)
        self._order = count()

    @property
    def executor(self) -> Executor:
        """Started at first use, so that a finished run never starts Ray."""
        self._executor = self._executor or self._start()
        return self._executor

    @property
    def busy(self) -> bool:
        return bool(self._tasks or self._due)

    def submit(self, fit: Fit, then: Then, pauses: bool = False) -> None:
        """Have `advance` call `then` with the outcome. A fit that `pauses` may be run longer."""
        if found := self._results.find(fit):
            self._due.append(partial(then, found))
        else:
            self._require(fit, then, pauses)

    def submit_all(
        self, fits: Sequence[Fit], then: Callable[[list[Outcome]], None], pauses: bool = False
    ) -> None:
        """Call `then` once all have ended."""
        outcomes: dict[int, Outcome] = {}

        def collect(index: int, outcome: Outcome) -> None:
            outcomes[index] = outcome
            if len(outcomes) == len(fits):
                then([outcomes[i] for i in range(len(fits))])

        for index, fit in enumerate(fits):
            self.submit(fit, partial(collect, index), pauses)

    def advance(self) -> None:
        """Deliver what is due, or else start what can start and wait for something to end."""
        if not self._due and self._tasks:
            self._dispatch()
            for key, outcome in [] if self._due else self.executor.wait():
                self._finish(key, outcome)
        while self._due:
            self._due.popleft()()

    def drain(self) -> None:
        while self.busy:
            self.advance()

    def run(self, fits: Sequence[Fit]) -> list[Outcome]:
        """The outcomes of these fits, in their order."""
        outcomes: list[Outcome] = []
        self.submit_all(fits, outcomes.extend)
        self.drain()
        return outcomes

    def weights(self, fit: Fit) -> tuple[Arrays, ...]:
        """Each member's best weights, trained now if need be."""
        outcomes: list[Outcome] = []
        while (found := self._results.weights.get(fit.key)) is None:
            if outcomes and outcomes[-1].failure:
                raise RunError(f"Genome {fit.design.id} failed to train: {outcomes[-1].failure}.")
            self._require(replace(fit, keep_weights=True), outcomes.append, False)
            self.drain()
        return found

    def forget(self, fit: Fit) -> None:
        """This fit will not be run longer."""
        self._checkpoints.pop(fit.lineage)

    def close(self) -> None:
        if self._executor:
            self._executor.close()
            self._executor = None

    def _require(self, fit: Fit, then: Then, pauses: bool) -> None:
        if fit.key not in self._tasks:
            self._tasks[fit.key] = _Task(fit, pauses and fit.parent is None)
            self._due.append(partial(self._prepare, fit))
        self._tasks[fit.key].callbacks.append(then)

    def _prepare(self, fit: Fit, parent: Outcome | None = None) -> None:
        if fit.parent and (parent := parent or self._results.find(fit.parent)) and parent.failure:
            self._finish(fit.key, Outcome(failure=parent.failure))
        elif fit.parent and not (parent and fit.parent.key in self._results.weights):
            self._require(fit.parent, partial(self._prepare, fit), False)
        else:
            # The longest first; and a fit that others wait for counts double.
            urgency = fit.cost * (1 + fit.keep_weights)
            heapq.heappush(self._ready, (-urgency, next(self._order), fit.key))

    def _dispatch(self) -> None:
        while self._ready and self.executor.free:
            task = self._tasks[heapq.heappop(self._ready)[2]]
            fit = task.fit
            parents = self._results.weights.get(fit.parent.key) if fit.parent else ()
            if parents is None:
                self._prepare(fit)
                continue
            resume = self._checkpoints.pop(fit.lineage) or ()
            if any(checkpoint.history.epochs > fit.epochs for checkpoint in resume):
                resume = ()
            job = fit.job(self.data, parents, resume)
            if task.pauses:
                job = replace(job, return_checkpoints=True, return_weights=True)
            self.executor.submit(fit.key, job, fit.inputs(self.data))

    def _finish(self, key: str, outcome: Outcome) -> None:
        task = self._tasks.pop(key)
        if checkpoints := outcome.checkpoints:
            arrays = (
                a for c in checkpoints for t in (c.best, c.weights, c.moments) for a in t.values()
            )
            self._checkpoints.put(task.fit.lineage, checkpoints, sum(a.nbytes for a in arrays))
        if not task.fit.keep_weights:
            outcome = replace(outcome, weights=())
        outcome = self._results.record(task.fit, outcome)
        self._due.extend(partial(then, outcome) for then in task.callbacks)
