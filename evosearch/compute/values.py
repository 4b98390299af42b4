"""The values of tasks in Ray's object store, from where each reaches a node once."""

from typing import Any

import ray
from ray.exceptions import OutOfDiskError

from evosearch.compute.job_queue import JobQueue, Order
from evosearch.lru import SizedLRU
from evosearch.tasks import KEPT_BYTES, Task, compute, kept_bytes, size_of

STORE_FULL = "Ray's store is full, and so is the disk of its temporary folder"


class Values:
    """Holds orders back until the values that they need exist, and has workers compute those.

    It keeps the values that were used last. An order keeps its own for as long as it lasts.
    """

    def __init__(self, jobs: JobQueue) -> None:
        self._jobs = jobs
        self._kept: SizedLRU[ray.ObjectRef] = SizedLRU(KEPT_BYTES)
        self._waiting: dict[str, list[tuple[Order, bool]]] = {}  # by the task under way

    def provide(self, order: Order, queued: bool = True) -> None:
        """Fill in the order's values as they come, and then queue it, if it is to be `queued`."""
        for need in {need.key: need for need in order.needs}.values():
            value = self._kept.get(need.key)
            if value is None and need.local:
                value = self._put(need, need.function())
            if value is not None:
                order.values[need.key] = value
                continue
            self._waiting.setdefault(need.key, []).append((order, queued))
            if len(self._waiting[need.key]) == 1:
                self.provide(Order(need.key, need, need.needs))
        self._queue_if_ready(order, queued)

    def computed(self, order: Order, value: ray.ObjectRef | None, size: int) -> None:
        """Hand a task's value to those that wait for it.

        Without one, its function is a user's view that no worker can load, and so it runs here.
        """
        task = order.work
        assert isinstance(task, Task)
        if value is None:
            given = ray.get([order.values[need.key] for need in task.needs])
            value = self._put(task, compute(task.function, *given))
        else:
            self._kept.put(task.key, value, size)
        for waiting, queued in self._waiting.pop(task.key):
            waiting.values[task.key] = value
            self._queue_if_ready(waiting, queued)

    def failed(self, order: Order, reason: str) -> list[Order]:
        """Give the queued orders that fail with this task. All that waited note the reason."""
        failing = []
        for waiting, queued in self._waiting.pop(order.key):
            if queued and not waiting.failure:
                failing.append(waiting)
            waiting.failure = reason
        return failing

    def forget(self, order: Order) -> None:
        """Drop the values that an order was given, since one of them is lost."""
        for key, value in order.values.items():
            if self._kept.get(key) == value:
                self._kept.pop(key)
        order.values.clear()

    def _put(self, task: Task, value: Any) -> ray.ObjectRef:
        try:
            stored, size = ray.put(value), size_of(value)
        except OutOfDiskError:
            raise MemoryError(STORE_FULL) from None
        if task.local:
            self._kept.room = max(self._kept.room, kept_bytes(size))
        self._kept.put(task.key, stored, size)
        return stored

    def _queue_if_ready(self, order: Order, queued: bool) -> None:
        if queued and all(need.key in order.values for need in order.needs):
            self._jobs.put(order, first=isinstance(order.work, Task))
