"""The driver's thread for one worker, which hands it the next job as soon as the last has ended.

The driver's main thread may be busy for seconds. A second job in the actor's own queue
would bridge that too, but it would be stuck behind a long fit while other workers stand idle.
"""

import math
import re
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from queue import SimpleQueue
from typing import Any

import ray
from ray.exceptions import ObjectLostError, OutOfDiskError, RayError, RayTaskError

from evosearch.compute.cluster import Place
from evosearch.compute.devices import Device, Proof
from evosearch.compute.executor import too_large
from evosearch.compute.job_queue import Inbox, JobQueue, Order
from evosearch.compute.packing import CannotTravel, Packed, Portable
from evosearch.compute.values import STORE_FULL
from evosearch.training.job import Job, Outcome

SPOILT = re.compile("CUDA (driver )?error|cuDNN error|CU(BLAS|DNN|SOLVER)_STATUS")
POLL = 0.5  # seconds between looks at the clock while a worker is busy
TASK_SECONDS = 7200.0  # for a transform, or as long as a fit may take if that is longer


@dataclass(frozen=True)
class Greeted:
    """A worker is ready."""

    feeder: "Feeder"
    node: str
    name: str
    software: str
    proof: Proof | None


@dataclass(frozen=True)
class Ended:
    """A job has its outcome, or a task has failed."""

    order: Order
    outcome: Outcome


@dataclass(frozen=True)
class Computed:
    """A task's value lies in the object store. Without a `value`, no worker can load its code."""

    order: Order
    value: Any = None
    size: int = 0


@dataclass(frozen=True)
class Stale:
    """A value that an order needs was lost with its node."""

    order: Order


@dataclass(frozen=True)
class Lost:
    """A worker has died, hangs or was retired. It may have `started` the `order` that it held."""

    feeder: "Feeder"
    order: Order | None = None
    started: bool = False
    error: Exception | None = None


Event = Greeted | Ended | Computed | Stale | Lost | Exception


@dataclass(frozen=True)
class Shared:
    """What all feeders have in common. Only the driver's main thread reads `events`."""

    jobs: JobQueue
    events: SimpleQueue[Event]
    fit_seconds: float
    prepare: Callable[[Job], Job]
    failure: Callable[[Order], str | None]  # why an order is not worth another worker
    on_cluster: bool


class GpuFault(Exception):
    """An error of CUDA, after which its process cannot use the GPU again."""


class _Stopped(Exception):
    """The executor is closing."""


class Feeder(threading.Thread):
    """Greets an actor, and then runs orders on it until it is lost, retired or stopped."""

    def __init__(self, actor: Any, place: Place, shared: Shared) -> None:
        super().__init__(name="evosearch-feeder", daemon=True)
        self.actor, self.place, self._shared = actor, place, shared
        self.devices: list[Device] = []  # once the executor has admitted it
        self.retired = False
        self._inbox: Inbox = SimpleQueue()
        self._lock, self._closing = threading.Lock(), False

    @property
    def has_gpu(self) -> bool:
        return any(device.type == "cuda" for device in self.devices)

    def offer(self) -> None:
        """Ask the queue for the next order."""
        with self._lock:
            if not self.retired:
                self._shared.jobs.offer(self._inbox, self.has_gpu)

    def retire(self) -> None:
        """End after the present order."""
        with self._lock:
            self.retired = True
            self._shared.jobs.withdraw(self._inbox)
            self._inbox.put(None)

    def stop(self) -> None:
        """End without waiting for the present order, and call Ray no more."""
        self._closing = True
        self.retire()

    def run(self) -> None:
        shared, order, started = self._shared, None, False
        try:
            greeting = self._call("greet", self.place.gpu_share, shared.on_cluster)
            shared.events.put(Greeted(self, *greeting))
            while given := self._inbox.get():
                order, device = given
                if order.losses:  # judged once a worker answers: a dying cluster is no fit's fault
                    self._call("ping")
                failure = shared.failure(order)
                started = not failure
                failed = Ended(order, Outcome(failure=failure, device=device))
                event = failed if failure else self._work(order, device)
                self.offer()
                shared.events.put(event)
                order, started = None, False
            shared.events.put(Lost(self))
        except _Stopped:
            pass
        except RayTaskError as error:
            shared.events.put(error)
        except (RayError, TimeoutError, GpuFault) as error:
            shared.events.put(Lost(self, order, started, error))
        except Exception as error:
            shared.events.put(error)

    def _work(self, order: Order, device: str) -> Event:
        work, seconds = order.work, self._shared.fit_seconds
        values = [order.values[need.key] for need in order.needs]
        try:
            if isinstance(work, Job):
                job = replace(self._shared.prepare(work), build=work.build and Portable(work.build))
                return Ended(order, self._call("fit", Packed(job), device, *values, within=seconds))
            method = self.actor.compute.options(num_returns=2)
            value, size = self._ray(method.remote, Portable(work.function), *values)
            return Computed(order, value, self._result(size, max(seconds, TASK_SECONDS)))
        except (RayTaskError, ObjectLostError, CannotTravel) as error:
            cause = error.cause if isinstance(error, RayTaskError) else error
            if isinstance(cause, ObjectLostError):
                return Stale(order)
            if isinstance(cause, CannotTravel) and not isinstance(work, Job):
                return Computed(order)
            cause = MemoryError(STORE_FULL) if isinstance(cause, OutOfDiskError) else cause
            if isinstance(cause, MemoryError):
                return Ended(order, Outcome(failure=too_large(cause)))
            if device == "cuda" and SPOILT.search(str(cause)):
                raise GpuFault(str(cause).strip().partition("\n")[0]) from None
            raise

    def _call(self, method: str, *arguments: object, within: float = math.inf) -> Any:
        return self._result(self._ray(getattr(self.actor, method).remote, *arguments), within)

    def _result(self, call: Any, within: float) -> Any:
        deadline = time.monotonic() + within
        while not self._ray(ray.wait, [call], timeout=POLL, fetch_local=False)[0]:
            if time.monotonic() > deadline:
                raise TimeoutError
        return self._ray(ray.get, call)

    def _ray(self, function: Callable[..., Any], *arguments: object, **options: object) -> Any:
        """Call Ray, unless it may have shut down: it would start anew, with its own defaults."""
        if self._closing or not ray.is_initialized():
            raise _Stopped
        return function(*arguments, **options)
