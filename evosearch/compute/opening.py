"""From the settings to an executor: in this process, on a private Ray, or on a cluster."""

import os
import sys
from collections.abc import Callable
from contextlib import ExitStack

from evosearch.compute.devices import DeviceLog
from evosearch.compute.executor import Executor
from evosearch.compute.inline import InlineExecutor
from evosearch.compute.local import local_ray
from evosearch.compute.machine import granted_cpus, why_no_gpus
from evosearch.compute.watchdog import watched
from evosearch.errors import InputError
from evosearch.study.settings import ComputeSettings


class Launcher:
    """Opens a command's executor once: for the first fit, or before the run has a journal.

    Opened early, the workers import PyTorch while the driver reads the data.
    """

    def __init__(self, address: str | None) -> None:
        self._address = address
        self._executor: Executor | None = None
        self._early: list[str] = []
        self._log = DeviceLog(self._early.append)

    def start(self, settings: ComputeSettings) -> Executor:
        """Give the executor, which is opened now if it is not open yet."""
        if self._executor is None:
            self._executor = open_executor(settings, self._address, self._log)
        return self._executor

    def report_to(self, add: Callable[..., None], asked: str, earlier: str | None) -> None:
        """Send notices and devices to a journal's `add`. The precisions are as in `DeviceLog`."""
        log = self._log
        log.notify = lambda message: add("notice", message=message)
        log.record, log.asked, log.earlier = add, asked, earlier
        while self._early:
            log.notify(self._early.pop(0))

    def close(self) -> None:
        """Stop the workers, if any were started."""
        executor, self._executor = self._executor, None
        if executor:
            executor.close()


def open_executor(
    settings: ComputeSettings, address: str | None, notify: Callable[[str], None] | DeviceLog
) -> Executor:
    """Start the executor that the settings ask for. `notify` reports waits and losses.

    Without an `address`, it uses the Ray that the caller is connected to, else the one in
    RAY_ADDRESS, else a private one.
    """
    log = notify if isinstance(notify, DeviceLog) else DeviceLog(notify)
    if settings.workers == 0:
        if address:
            raise InputError(
                f"compute.workers = 0 trains without Ray, so it cannot join '{address}'. "
                "Remove one of the two."
            )
        return InlineExecutor(settings, log)
    address = address or os.environ.get("RAY_ADDRESS")
    connected = "ray" in sys.modules and sys.modules["ray"].is_initialized()
    private = not connected and address in (None, "", "local")
    with ExitStack() as cleanup:
        cleanup.enter_context(watched())
        if private:
            gpus = None if settings.device != "cpu" and not why_no_gpus() else 0
            cleanup.enter_context(local_ray(_local_cpus(settings), gpus))
        # Only now: a private Ray must be imported under its own environment.
        from evosearch.compute.cluster import Cluster, joined_ray
        from evosearch.compute.ray_workers import RayExecutor

        if address and not (private or connected):
            cleanup.enter_context(joined_ray(address))
        if shortage := Cluster.now().shortage(settings):
            if private:
                raise InputError(shortage)
            if not settings.wait_minutes:
                raise InputError(f"{shortage} If the cluster grows, set compute.wait_minutes.")
            log.notify(f"Waiting for the cluster to grow. {shortage.partition('. ')[0]}.")
        return RayExecutor(settings, log, cleanup, may_grow=not private)


def _local_cpus(settings: ComputeSettings) -> int:
    if settings.device == "cuda" and (reason := why_no_gpus()):
        raise InputError(f'compute.device is "cuda", but {reason}, or set compute.device = "cpu".')
    granted = granted_cpus()
    if (settings.workers or 0) > granted:
        raise InputError(
            f"compute.workers is {settings.workers}, but this process may use {granted} CPU(s). "
            "Lower it, remove it to use them all, or join a cluster with --address."
        )
    return settings.workers or granted
