"""Fits on long-lived Ray workers, which may come and go."""

import math
import time
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any

import ray
from ray import ObjectRef, cloudpickle
from ray.exceptions import RayError, RayTaskError

from evosearch.compute import worker
from evosearch.compute.addresses import unreachable
from evosearch.compute.cluster import RESUME, Cluster
from evosearch.compute.executor import overdue
from evosearch.compute.store import InputStore
from evosearch.errors import InputError, RunError
from evosearch.study.settings import ComputeSettings
from evosearch.training.job import Inputs, Job, Outcome

CHECK_EVERY = 2.0  # seconds between checks of the cluster's nodes and the clock
GRACE = 30.0  # seconds without a worker before the user is told
ATTEMPTS = 3  # workers that a fit may cost on healthy nodes before it counts as failed

cloudpickle.register_pickle_by_value(worker)


@dataclass(eq=False)
class _Task:
    key: str
    job: Job
    inputs: ObjectRef
    losses: list[tuple[str, str]] = field(default_factory=list)  # the node, and what happened


@dataclass(eq=False)
class _WorkerHandle:
    actor: Any
    node: str = ""
    task: _Task | None = None
    deadline: float = math.inf


class RayExecutor:
    """Runs fits on a worker for each CPU, or on `compute.workers` of them.

    It takes over `cleanup`, which disconnects from Ray, and closes it when it is closed itself.
    """

    def __init__(
        self, settings: ComputeSettings, notify: Callable[[str], None], cleanup: ExitStack
    ) -> None:
        self._settings, self._notify = settings, notify
        self._cluster = Cluster.now()
        self._known = set(self._cluster.nodes)
        self._share = self._cluster.gpu_share(settings)
        self._actor_class: Any = ray.remote(
            num_cpus=1, num_gpus=self._share, runtime_env={"env_vars": worker.ONE_THREAD}
        )(worker.Worker)
        self._store, self._software = InputStore(), worker.software()
        self._calls: dict[ObjectRef, _WorkerHandle] = {}  # a fit, or else a greeting
        self._idle: list[_WorkerHandle] = []
        self._queue: deque[_Task] = deque()
        self._ended: list[tuple[str, Outcome]] = []
        self._unfinished = self._false_starts = 0
        self._checked_at = self._had_worker_at = self._had_room_at = time.monotonic()
        self._start_workers()
        self._cleanup = cleanup.pop_all()

    @property
    def capacity(self) -> int:
        return self._settings.workers or max(1, self._cluster.room(self._share))

    @property
    def free(self) -> int:
        """How many more jobs it takes. Starting workers count, so jobs are ready for them."""
        return max(0, self.capacity - self._unfinished)

    def submit(self, key: str, job: Job, inputs: Inputs) -> None:
        self._queue.append(_Task(key, job, self._store.put(inputs)))
        self._unfinished += 1
        if not self._idle:
            self._collect(timeout=0)
        self._assign()

    def wait(self) -> list[tuple[str, Outcome]]:
        free = self.free
        while not self._ended and self.free <= free:
            self._collect(CHECK_EVERY)
            if time.monotonic() - self._checked_at >= CHECK_EVERY:
                self._check_cluster()
            self._assign()
        ended, self._ended = self._ended, []
        self._unfinished -= len(ended)
        return ended

    def close(self) -> None:
        with self._cleanup:
            if not unreachable(ray.get_runtime_context().gcs_address):
                for handle in (*self._calls.values(), *self._idle):
                    ray.kill(handle.actor)

    def _start_workers(self) -> None:
        for _ in range(self.capacity - len(self._calls) - len(self._idle)):
            self._greet(_WorkerHandle(self._actor_class.remote()))

    def _greet(self, handle: _WorkerHandle) -> None:
        self._calls[handle.actor.greet.remote(self._settings.device)] = handle

    def _assign(self) -> None:
        while self._queue and self._idle:
            task = self._queue.popleft()
            # Judged only now that a worker has answered: a dying cluster is no fit's fault.
            faults = [what for node, what in task.losses if node in self._cluster.nodes]
            if len(faults) >= ATTEMPTS or faults.count(overdue(self._settings)) > 1:
                failure = f"{faults[-1]}, on attempt {len(faults)}"
                self._ended.append((task.key, Outcome(failure=failure)))
                continue
            handle = self._idle.pop()
            handle.task, handle.deadline = task, time.monotonic() + 60 * self._settings.fit_minutes
            call = handle.actor.fit.remote(task.job, task.inputs, self._settings.device)
            self._calls[call] = handle

    def _collect(self, timeout: float) -> None:
        """Take in every result that has come, after waiting this long for the first."""
        calls = list(self._calls)
        if not calls or not ray.wait(calls, timeout=timeout)[0]:
            return
        for call in ray.wait(calls, num_returns=len(calls), timeout=0)[0]:
            handle = self._calls.pop(call)
            try:
                result = ray.get(call)
            except RayTaskError as error:
                raise (error.cause if isinstance(error.cause, InputError) else error) from None
            except RayError as error:
                self._lose(handle, "its worker died", error)
                continue
            if handle.task:
                self._ended.append((handle.task.key, result))
            else:
                self._admit(handle, *result)
            handle.task, handle.deadline = None, math.inf
            self._idle.append(handle)

    def _admit(self, handle: _WorkerHandle, node: str, name: str, software: str) -> None:
        if software != self._software:
            raise RunError(
                f"The node {name} has {software}, and this run uses {self._software}. "
                f"Install the same on every node. {RESUME}"
            )
        handle.node, self._false_starts = node, 0

    def _lose(self, handle: _WorkerHandle, what: str, error: RayError | None = None) -> None:
        """Replace a worker that died or hangs, and queue its fit again."""
        self._cluster = Cluster.now()
        ray.kill(handle.actor)
        if handle.task:
            self._notify(f"A fit was cut short because {what}.")
            handle.task.losses.append((handle.node, what))
            self._queue.appendleft(handle.task)
            while self._idle:  # they may have died with it
                self._greet(self._idle.pop())
        elif not handle.node:
            self._false_starts += 1
            if self._false_starts > ATTEMPTS * self.capacity:
                raise RunError(f"Ray's workers die as they start: {error}\n{RESUME}")
        self._start_workers()

    def _check_cluster(self) -> None:
        """Follow nodes that come and go, and end the fits that are overdue."""
        self._cluster, now = Cluster.now(), time.monotonic()
        if self._cluster.nodes.keys() != self._known:
            self._known, room = set(self._cluster.nodes), self._cluster.room(self._share)
            self._notify(f"The cluster now has {len(self._known)} node(s), for {room} worker(s).")
        self._collect(timeout=0)  # a fit that ended while the driver was busy is not overdue
        for call in [call for call, handle in self._calls.items() if handle.deadline < now]:
            self._lose(self._calls.pop(call), overdue(self._settings))
        self._start_workers()
        if self._cluster.room(self._share):
            self._had_room_at = now
        elif now - self._had_room_at > max(GRACE, 60 * self._settings.wait_minutes):
            raise RunError(f"The Ray cluster has no node left that can run a fit. {RESUME}")
        if self._idle or any(handle.task for handle in self._calls.values()):
            self._had_worker_at = now
        elif now - self._had_worker_at > GRACE:
            self._notify("Waiting for Ray to start a worker; the cluster may be busy.")
            self._had_worker_at = math.inf
        self._checked_at = now
