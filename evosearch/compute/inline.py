"""Fits in this process, one at a time, without Ray."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from evosearch.compute.executor import overdue
from evosearch.study.settings import ComputeSettings
from evosearch.training.job import Inputs, Job, Outcome


class _Overdue(BaseException):
    """Ends a fit that runs too long. It is no Exception, so that no library swallows it."""


class InlineExecutor:
    """Runs fits in this process, for `compute.workers = 0`."""

    capacity = 1

    def __init__(self, settings: ComputeSettings) -> None:
        self._settings = settings
        self._waiting: list[tuple[str, Job, Inputs]] = []

    @property
    def free(self) -> int:
        return self.capacity - len(self._waiting)

    def submit(self, key: str, job: Job, inputs: Inputs) -> None:
        self._waiting.append((key, job, inputs))

    def wait(self) -> list[tuple[str, Outcome]]:
        from evosearch.training.trainer import fit

        key, job, inputs = self._waiting.pop()
        try:
            with _alarm(60 * self._settings.fit_minutes):
                return [(key, fit(job, inputs, self._settings.device))]
        except _Overdue:
            return [(key, Outcome(failure=overdue(self._settings)))]

    def close(self) -> None:
        self._waiting.clear()


@contextmanager
def _alarm(seconds: float) -> Iterator[None]:
    """Interrupt the block, where this thread can have an alarm and the caller has set none."""
    main = threading.current_thread() is threading.main_thread()
    if not (main and hasattr(signal, "setitimer")) or signal.getitimer(signal.ITIMER_REAL)[0]:
        yield
        return

    def ring(*_: object) -> None:
        raise _Overdue

    handler = signal.signal(signal.SIGALRM, ring)
    try:
        signal.setitimer(signal.ITIMER_REAL, min(seconds, 1e8))
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, handler)
