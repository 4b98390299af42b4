"""Fits on long-lived Ray workers, which may come and go."""

import math
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from queue import Empty, SimpleQueue
from typing import Any

import ray
from ray import cloudpickle
from ray.exceptions import GetTimeoutError, ObjectLostError, RayError, RayTaskError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from evosearch.compute import worker
from evosearch.compute.addresses import unreachable
from evosearch.compute.assembly import JOBS_A_WORKER, Assembly, most_pieces
from evosearch.compute.cluster import Cluster, Place
from evosearch.compute.demand import Demand
from evosearch.compute.devices import Device, DeviceLog
from evosearch.compute.executor import overdue
from evosearch.compute.feeder import Computed, Ended, Feeder, GpuFault, Greeted, Lost, Shared, Stale
from evosearch.compute.job_queue import JobQueue, Order
from evosearch.compute.values import Values
from evosearch.compute.watchdog import HEAD, RESUME
from evosearch.errors import InputError, RunError
from evosearch.study.settings import ComputeSettings
from evosearch.tasks import Task
from evosearch.training.job import Job, Outcome
from evosearch.views import Viewed

CHECK_EVERY = 2.0  # seconds between checks of the cluster's nodes
GRACE = 30.0  # seconds without a worker before the user is told
BUSY = 300.0  # and before the run stops waiting, unless `wait_minutes` is longer
STRAGGLERS = 10.0  # seconds that the choice of precision waits for nodes, after the first
ATTEMPTS = 3  # workers that a fit may cost on healthy nodes before it counts as failed

cloudpickle.register_pickle_by_value(worker)


class RayExecutor:
    """Runs fits on a worker for each CPU, or on `compute.workers` of them.

    It takes over `cleanup`, which disconnects from Ray, and closes it when it is closed itself.
    If the cluster `may_grow`, its autoscaler is asked for the workers that jobs wait for.
    """

    def __init__(
        self, settings: ComputeSettings, log: DeviceLog, cleanup: ExitStack, may_grow: bool
    ) -> None:
        self._settings, self._log, self._may_grow = settings, log, may_grow
        self._actor_class: Any = ray.remote(
            num_cpus=1, runtime_env={"env_vars": worker.ONE_THREAD | worker.KEEP_MEMORY}
        )(worker.Worker)
        self._software, self._demand = worker.software(), Demand()
        self._jobs, seconds = JobQueue(), 60 * settings.fit_minutes
        self._values = Values(self._jobs)
        self._shared = Shared(
            self._jobs, SimpleQueue(), seconds, log.in_precision, self._failure, may_grow
        )
        self._feeders: list[Feeder] = []
        self._assemblies: dict[str, Assembly] = {}
        self._ended: list[tuple[str, Outcome]] = []
        self._unfinished = Counter[bool]()  # by whether they suit a GPU
        self._false_starts = self._workers = self._gpu_workers = 0
        self._checked_at = self._had_worker_at = self._had_room_at = time.monotonic()
        self._settle_at = math.inf
        self._cluster = Cluster.now()
        self._known = set(self._cluster.nodes)
        cleanup.callback(self._stop_workers)
        self._arrange()
        self._cleanup = cleanup.pop_all()

    @property
    def capacity(self) -> int:
        return self._settings.workers or max(1, self._workers)

    @property
    def free(self) -> int:
        """How many more jobs it takes. Starting workers count, so jobs are ready for them."""
        return max(0, JOBS_A_WORKER * self.capacity - self._unfinished.total())

    @property
    def free_for_gpu(self) -> int:
        if not self._gpu_workers:
            return self.free
        return min(self.free, max(0, JOBS_A_WORKER * self._gpu_workers - self._unfinished[True]))

    def submit(self, key: str, job: Job, views: Sequence[Task]) -> None:
        if self._settings.device == "cuda":
            job = replace(job, suits_gpu=True)
        self._unfinished[job.suits_gpu] += 1
        # A GPU stacks the replicates that cores would share out.
        workers = 1 if job.suits_gpu and self._expects_gpus else self.capacity
        self._assemblies[key] = Assembly(job, most_pieces(workers, len(self._assemblies)))
        for piece in self._assemblies[key].pieces:
            self._values.provide(Order(key, piece, views))
        self._handle_events(0)

    def value(self, task: Task) -> Any:
        while True:
            self._values.provide(order := Order("", task, [task]), queued=False)
            while not (order.values or order.failure):
                self._advance()
            if order.failure:
                raise RunError(f"A view could not be computed: {order.failure}. {RESUME}")
            try:
                return ray.get(order.values[task.key])
            except ObjectLostError:
                self._values.forget(order)

    def wait(self) -> list[tuple[str, Outcome]]:
        free, for_gpu = self.free, self.free_for_gpu
        while not self._ended and self.free <= free and self.free_for_gpu <= for_gpu:
            self._advance()
        ended, self._ended = self._ended, []
        self._unfinished.subtract(self._assemblies.pop(key).suits_gpu for key, _ in ended)
        return ended

    def on_each_device(
        self, jobs: Sequence[Job], views: Sequence[Sequence[Viewed]], seconds: float
    ) -> dict[Device, list[Outcome]]:
        deadline = time.monotonic() + seconds
        while (self._starting() or not self._feeders) and time.monotonic() < deadline:
            self._advance()
        if late := self._starting():
            self._log.notify(f"{len(late)} worker(s) did not start within {seconds:.0f} s.")
        self._settle(now=True)
        # Workers without a GPU come last, and so stand for their node's CPU where there are any.
        feeders = sorted(self._feeders, key=lambda feeder: not feeder.has_gpu)
        actors = {device: feeder.actor for feeder in feeders for device in feeder.devices}
        work = list(zip(map(self._log.in_precision, jobs), views, strict=True))
        calls = {
            device: [actor.fit.remote(job, device.type, *own) for job, own in work]
            for device, actor in actors.items()
        }
        deadline = time.monotonic() + seconds
        return {device: [_outcome(call, deadline) for call in own] for device, own in calls.items()}

    def close(self) -> None:
        self._cleanup.close()

    @property
    def _expects_gpus(self) -> bool:
        return self._gpu_workers > 0 or self._settings.device == "cuda"

    def _starting(self) -> list[Feeder]:
        return [feeder for feeder in self._feeders if not feeder.devices]

    def _advance(self) -> None:
        self._handle_events(max(0, self._checked_at + CHECK_EVERY - time.monotonic()))
        if time.monotonic() - self._checked_at >= CHECK_EVERY:
            self._check_cluster()

    def _handle_events(self, timeout: float) -> None:
        """Take in all that the feeders have reported, after waiting this long for the first."""
        while True:
            try:
                event = self._shared.events.get(timeout=timeout)
            except Empty:
                return
            timeout = 0
            match event:
                case Ended(order, outcome):
                    self._end(order, outcome)
                case Computed(order, value, size):
                    self._values.computed(order, value, size)
                case Stale(order):
                    self._values.forget(order)
                    self._values.provide(order)
                case Greeted() | Lost() if event.feeder not in self._feeders:
                    pass
                case Greeted():
                    self._admit(event)
                case Lost():
                    self._replace(event)
                case RayTaskError(cause=InputError() as cause):
                    raise cause from None
                case _:
                    raise event

    def _end(self, order: Order, outcome: Outcome) -> None:
        """Collect a job's outcome. A task that has failed takes all that need it along."""
        if isinstance(order.work, Task):
            for waiting in self._values.failed(order, outcome.failure or ""):
                self._end(waiting, outcome)
        elif whole := self._assemblies[order.key].add(order.work, outcome):
            self._ended.append((order.key, whole))

    def _admit(self, greeted: Greeted) -> None:
        feeder = greeted.feeder
        if greeted.software != self._software or not greeted.proof:
            raise RunError(
                f"The node {greeted.name} has {greeted.software}, and this run uses "
                f"{self._software}. Install the same on every node. {RESUME}"
            )
        feeder.devices = self._log.admit(greeted.proof, self._settings.device)
        feeder.place, self._false_starts = Place(greeted.node, feeder.place.gpu_share), 0
        self._settle_at = min(self._settle_at, time.monotonic() + STRAGGLERS)
        self._count_workers()
        if self._log.precision:
            feeder.offer()
        else:
            self._settle()

    def _settle(self, now: bool = False) -> None:
        """Fix the precision and begin to train, once each node has shown its kinds of device."""
        ready = [feeder for feeder in self._feeders if feeder.devices]
        if self._log.precision or not ready:
            return
        shown = {feeder.place for feeder in ready}
        anywhere = {Place(name) for name, own in self._cluster.nodes.items() if own.get("CPU")}
        awaited = ({f.place} if f.place.node else anywhere for f in self._starting())
        if now or time.monotonic() > self._settle_at or all(own <= shown for own in awaited):
            self._log.settle()
            for feeder in ready:
                feeder.offer()

    def _replace(self, lost: Lost) -> None:
        """Replace a worker that died or hangs, and queue its fit again."""
        feeder, order = lost.feeder, lost.order
        self._cluster = Cluster.now()
        self._dismiss(feeder)
        if order and lost.started:
            hangs = isinstance(lost.error, TimeoutError)
            what = overdue(self._settings) if hangs else "its worker died"
            what = f"its GPU failed ({lost.error})" if isinstance(lost.error, GpuFault) else what
            self._log.notify(f"A fit was cut short because {what}.")
            order.losses.append((feeder.place.node, what))
        elif not feeder.devices:
            self._false_starts += 1
            if self._false_starts > ATTEMPTS * self.capacity:
                raise RunError(f"Ray's workers die as they start: {lost.error}\n{RESUME}")
        self._arrange()
        if order:
            self._jobs.put(order, first=True)

    def _failure(self, order: Order) -> str | None:
        faults = [what for node, what in order.losses if node in self._cluster.nodes]
        if len(faults) >= ATTEMPTS or faults.count(overdue(self._settings)) > 1:
            return f"{faults[-1]}, on attempt {len(faults)}"
        return None

    def _arrange(self) -> None:
        """Start and retire workers until they match the cluster, and ask it for what is missing."""
        staying = sorted((f for f in self._feeders if not f.retired), key=lambda f: not f.devices)
        surplus, missing = self._cluster.arrange(self._settings, [f.place for f in staying])
        for feeder in (staying[index] for index in surplus):
            if feeder.devices:
                feeder.retire()
            else:
                self._dismiss(feeder)
        for place in missing:
            node = NodeAffinitySchedulingStrategy(place.node, soft=False) if place.node else None
            actor = self._actor_class.options(num_gpus=place.gpu_share, scheduling_strategy=node)
            self._feeders.append(Feeder(actor.remote(), place, self._shared))
            self._feeders[-1].start()
        self._count_workers()
        # While a worker starts, the demand would compete with it for its CPU.
        self._demand.ask_for(self._wanted() if self._may_grow and not self._starting() else [])

    def _count_workers(self) -> None:
        staying = [feeder for feeder in self._feeders if not feeder.retired]
        self._workers = len(staying)
        self._gpu_workers = sum(f.has_gpu if f.devices else f.place.gpu_share > 0 for f in staying)
        self._jobs.expect_gpus(self._expects_gpus)

    def _wanted(self) -> list[float]:
        """Give the share of a GPU for each further worker that the run could use."""
        settings = self._settings
        share = settings.gpu_fraction if self._expects_gpus else 0.0
        if settings.workers:
            missing = settings.workers - self._cluster.room(settings)
            return [share if settings.device == "cuda" else 0.0] * missing
        return [share if order.suits_gpu else 0.0 for order in self._jobs.waiting()]

    def _check_cluster(self) -> None:
        """Follow nodes that come and go."""
        self._cluster, now = Cluster.now(), time.monotonic()
        room = self._cluster.room(self._settings)
        if self._cluster.nodes.keys() != self._known:
            self._known = set(self._cluster.nodes)
            nodes = len(self._known)
            self._log.notify(f"The cluster now has {nodes} node(s), for {room} worker(s).")
        self._arrange()
        self._settle()
        if room:
            self._had_room_at = now
        elif now - self._had_room_at > max(GRACE, 60 * self._settings.wait_minutes):
            raise RunError(f"The Ray cluster has no node left that can run a fit. {RESUME}")
        if any(f.has_gpu if self._gpu_workers else f.devices for f in self._feeders):
            self._had_worker_at = now
        elif now - self._had_worker_at > max(BUSY, 60 * self._settings.wait_minutes) and room:
            self._stop_waiting()
            self._had_worker_at = now
        elif now - self._had_worker_at > GRACE >= self._checked_at - self._had_worker_at:
            self._log.notify("Waiting for Ray to start a worker; the cluster may be busy.")
        self._checked_at = now

    def _stop_waiting(self) -> None:
        """Do without the GPUs or CPUs that another job holds, or end the run."""
        if not (self._gpu_workers and self._settings.device == "auto"):
            raise RunError(
                f"Ray has started no worker: another job may hold the cluster's "
                f"{'GPUs' if self._gpu_workers else 'CPUs'}. Raise compute.wait_minutes to wait "
                f"longer. {RESUME}"
            )
        self._log.notify("No GPU became free, so the run goes on with the cores alone.")
        self._settings = self._settings.model_copy(update={"device": "cpu"})
        self._arrange()

    def _dismiss(self, feeder: Feeder) -> None:
        feeder.stop()
        ray.kill(feeder.actor)
        self._feeders.remove(feeder)

    def _stop_workers(self) -> None:
        feeders = list(self._feeders)
        for feeder in feeders:
            feeder.stop()
        if not HEAD.verdict and not unreachable(ray.get_runtime_context().gcs_address):
            self._demand.ask_for([])
            for feeder in feeders:
                ray.kill(feeder.actor)
        deadline = time.monotonic() + 5
        for feeder in feeders:
            feeder.join(max(0, deadline - time.monotonic()))


def _outcome(call: ray.ObjectRef, deadline: float) -> Outcome:
    try:
        outcome: Outcome = ray.get(call, timeout=max(0.1, deadline - time.monotonic()))
    except GetTimeoutError:
        return Outcome(failure="it did not end in time")
    except RayTaskError as error:
        return Outcome(failure=str(error.cause).partition("\n")[0])
    except RayError:
        return Outcome(failure="its worker died")
    return outcome
