"""The jobs that wait for a worker, and the workers that wait for a job."""

import threading
from dataclasses import dataclass, field
from queue import SimpleQueue
from typing import Any

from evosearch.training.job import Job


@dataclass(eq=False)
class Task:
    """A job on its way. `inputs` is its view's place in Ray's object store."""

    key: str
    job: Job
    inputs: Any
    losses: list[tuple[str, str]] = field(default_factory=list)  # the node, and what happened


Inbox = SimpleQueue[tuple[Task, str] | None]  # a worker's next task and its device, or the end


class JobQueue:
    """Gives each task to the first worker that can run it. Any thread may call it.

    While the run has GPUs, a job that suits them goes nowhere else. Any other job takes a core,
    and that of a GPU's worker only when there is nothing else for either.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._tasks: list[Task] = []
        self._idle: dict[bool, list[Inbox]] = {False: [], True: []}  # by whether it has a GPU
        self._has_gpus = False

    def waiting(self) -> list[Task]:
        """List the tasks that no worker has taken."""
        with self._lock:
            return list(self._tasks)

    def put(self, task: Task, first: bool = False) -> None:
        """Add a task, at the end or ahead of all others."""
        with self._lock:
            self._tasks.insert(0 if first else len(self._tasks), task)
            self._match()

    def offer(self, inbox: Inbox, has_gpu: bool) -> None:
        """Add a worker that is ready for one task."""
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
            for task in list(self._tasks) if idle else ():
                if idle and (self._has_gpus and task.job.suits_gpu) == (device == "cuda"):
                    self._tasks.remove(task)
                    idle.pop().put((task, device))
