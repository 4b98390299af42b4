"""The jobs that wait for a worker, and the workers that wait for a job."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, field
from queue import SimpleQueue
from typing import Any

from evosearch.tasks import Task
from evosearch.training.job import Job


@dataclass(eq=False)
class Order:
    """A job or a task on its way to a worker.

    `values` holds, by key, the place in Ray's object store of each task that it `needs`.
    """

    key: str
    work: Job | Task
    needs: Sequence[Task]
    values: dict[str, Any] = field(default_factory=dict)
    losses: list[tuple[str, str]] = field(default_factory=list)  # the node, and what happened
    failure: str = ""  # of a task that it needs

    @property
    def suits_gpu(self) -> bool:
        return isinstance(self.work, Job) and self.work.suits_gpu


Inbox = SimpleQueue[tuple[Order, str] | None]  # a worker's next order and its device, or the end


class JobQueue:
    """Gives each order to the first worker that can run it. Any thread may call it.

    While the run has GPUs, a job that suits them goes nowhere else. Any other job takes a core,
    and that of a GPU's worker only when there is nothing else for either.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._orders: list[Order] = []
        self._idle: dict[bool, list[Inbox]] = {False: [], True: []}  # by whether it has a GPU
        self._has_gpus = False

    def waiting(self) -> list[Order]:
        """List the orders that no worker has taken."""
        with self._lock:
            return list(self._orders)

    def put(self, order: Order, first: bool = False) -> None:
        """Add an order, at the end or ahead of all others."""
        with self._lock:
            self._orders.insert(0 if first else len(self._orders), order)
            self._match()

    def offer(self, inbox: Inbox, has_gpu: bool) -> None:
        """Add a worker that is ready for one order."""
        with self._lock:
            self._idle[has_gpu].append(inbox)
            self._match()

    def withdraw(self, inbox: Inbox) -> None:
        """Remove a worker, if it is idle."""
        with self._lock:
            for idle in self._idle.values():
                if inbox in idle:
                    idle.remove(inbox)

    def expect_gpus(self, has_gpus: bool) -> None:
        """Say whether the run has a worker with a GPU, or is about to."""
        with self._lock:
            self._has_gpus = has_gpus
            self._match()

    def _match(self) -> None:
        cores, gpus = self._idle[False], self._idle[True]
        for device, idle in (("cuda", gpus), ("cpu", cores), ("cpu", gpus)):
            for order in list(self._orders) if idle else ():
                if idle and (self._has_gpus and order.suits_gpu) == (device == "cuda"):
                    self._orders.remove(order)
                    idle.pop().put((order, device))
