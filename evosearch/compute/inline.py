"""Fits in this process, one at a time, without Ray."""

import signal
import socket
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from evosearch.compute.devices import Device, DeviceLog, prove_devices
from evosearch.compute.executor import overdue, too_large
from evosearch.compute.machine import why_no_gpus
from evosearch.lru import SizedLRU
from evosearch.study.settings import ComputeSettings
from evosearch.tasks import KEPT_BYTES, Task
from evosearch.training import trainer
from evosearch.training.job import Job, Outcome
from evosearch.views import Viewed


class _Overdue(BaseException):
    """Ends a fit that runs too long. It is no Exception, so that no library swallows it."""


class InlineExecutor:
    """Runs fits in this process, for `compute.workers = 0`."""

    capacity = 1

    def __init__(self, settings: ComputeSettings, log: DeviceLog) -> None:
        self._settings, self._log = settings, log
        self._waiting: list[tuple[str, Job, Sequence[Task]]] = []
        self._kept: SizedLRU[Any] = SizedLRU(KEPT_BYTES)

    @property
    def free(self) -> int:
        return self.capacity - len(self._waiting)

    @property
    def free_for_gpu(self) -> int:
        return self.free

    def submit(self, key: str, job: Job, views: Sequence[Task]) -> None:
        self._waiting.append((key, job, views))

    def value(self, task: Task) -> Any:
        return task.value(self._kept)

    def wait(self) -> list[tuple[str, Outcome]]:
        key, job, tasks = self._waiting.pop()
        device = self._devices[-1 if job.suits_gpu else 0]
        try:
            views = [*map(self.value, tasks)]
        except MemoryError as error:
            return [(key, Outcome(failure=too_large(error)))]
        return [(key, self._fit(job, views, device, 60 * self._settings.fit_minutes))]

    def on_each_device(
        self, jobs: Sequence[Job], views: Sequence[Sequence[Viewed]], seconds: float
    ) -> dict[Device, list[Outcome]]:
        work = list(zip(jobs, views, strict=True))
        return {own: [self._fit(*each, own, seconds) for each in work] for own in self._devices}

    def close(self) -> None:
        self._waiting.clear()

    @cached_property
    def _devices(self) -> list[Device]:
        """The devices that train, the CPU first."""
        asked = self._settings.device
        gpu = asked == "cuda"
        if asked == "auto" and not why_no_gpus():
            import torch

            gpu = torch.cuda.device_count() > 0
        devices = self._log.admit(prove_devices(socket.gethostname(), gpu), asked)
        self._log.settle()
        return devices

    def _fit(self, job: Job, views: Sequence[Viewed], device: Device, seconds: float) -> Outcome:
        try:
            with _alarm(seconds):
                return trainer.fit(self._log.in_precision(job), views, device.type)
        except _Overdue:
            return Outcome(failure=overdue(self._settings), device=device.type)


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
