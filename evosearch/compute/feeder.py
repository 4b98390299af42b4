"""The driver's thread for one worker, which hands it the next job as soon as the last has ended.

The driver's main thread may be computing a view for seconds. A second job in the actor's own queue
would bridge that too, but it would be stuck behind a long fit while other workers stand idle.
"""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from queue import SimpleQueue
from typing import Any

import ray
from ray.exceptions import RayError, RayTaskError

from evosearch.compute.cluster import Place
from evosearch.compute.devices import Device, Proof
from evosearch.compute.job_queue import Inbox, JobQueue, Task
from evosearch.compute.packing import Packed
from evosearch.training.job import Job, Outcome

POLL = 0.5  # seconds between looks at the clock while a worker is busy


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
    """A task has its outcome."""

    task: Task
    outcome: Outcome


@dataclass(frozen=True)
class Lost:
    """A worker has died, hangs or was retired. It may have `started` the `task` that it held."""

    feeder: "Feeder"
    task: Task | None = None
    started: bool = False
    error: Exception | None = None


Event = Greeted | Ended | Lost | Exception


@dataclass(frozen=True)
class Shared:
    """What all feeders have in common. Only the driver's main thread reads `events`."""

    jobs: JobQueue
    events: SimpleQueue[Event]
    fit_seconds: float
    prepare: Callable[[Job], Job]
    failure: Callable[[Task], str | None]  # why a task is not worth another worker
    on_cluster: bool


class _Stopped(Exception):
    """The executor is closing."""


class Feeder(threading.Thread):
    """Greets an actor, and then runs tasks on it until it is lost, retired or stopped."""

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
        """Ask the queue for the next task."""
        with self._lock:
            if not self.retired:
                self._shared.jobs.offer(self._inbox, self.has_gpu)

    def retire(self) -> None:
        """End after the present task."""
        with self._lock:
            self.retired = True
            self._shared.jobs.withdraw(self._inbox)
            self._inbox.put(None)

    def stop(self) -> None:
        """End without waiting for the present task, and call Ray no more."""
        self._closing = True
        self.retire()

    def run(self) -> None:
        shared, task, started = self._shared, None, False
        try:
            greeting = self._call("greet", self.place.gpu_share, shared.on_cluster)
            shared.events.put(Greeted(self, *greeting))
            while given := self._inbox.get():
                task, device = given
                if task.losses:  # judged once a worker answers: a dying cluster is no fit's fault
                    self._call("ping")
                if failure := shared.failure(task):
                    outcome = Outcome(failure=failure, device=device)
                else:
                    started, job = True, Packed(shared.prepare(task.job))
                    outcome = self._call("fit", job, task.inputs, device, within=shared.fit_seconds)
                self.offer()
                shared.events.put(Ended(task, outcome))
                task, started = None, False
            shared.events.put(Lost(self))
        except _Stopped:
            pass
        except RayTaskError as error:
            shared.events.put(error)
        except (RayError, TimeoutError) as error:
            shared.events.put(Lost(self, task, started, error))
        except Exception as error:
            shared.events.put(error)

    def _call(self, method: str, *arguments: object, within: float = math.inf) -> Any:
        deadline = time.monotonic() + within
        call = self._ray(getattr(self.actor, method).remote, *arguments)
        while not self._ray(ray.wait, [call], timeout=POLL, fetch_local=False)[0]:
            if time.monotonic() > deadline:
                raise TimeoutError
        return self._ray(ray.get, call)

    def _ray(self, function: Callable[..., Any], *arguments: object, **options: object) -> Any:
        """Call Ray, unless it may have shut down: it would start anew, with its own defaults."""
        if self._closing or not ray.is_initialized():
            raise _Stopped
        return function(*arguments, **options)
