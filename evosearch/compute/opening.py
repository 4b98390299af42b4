"""From the settings to an executor: in this process, on a private Ray, or on a cluster."""

import os
import sys
from collections.abc import Callable
from contextlib import ExitStack

from evosearch.compute.executor import Executor
from evosearch.compute.inline import InlineExecutor
from evosearch.compute.local import local_ray
from evosearch.compute.machine import granted_cpus, torch_may_use_gpus
from evosearch.errors import InputError
from evosearch.study.settings import ComputeSettings


def open_executor(
    settings: ComputeSettings, address: str | None, notify: Callable[[str], None]
) -> Executor:
    """Start the executor that the settings ask for. `notify` reports waits and losses.

    Without an `address`, it uses the Ray that the caller is connected to, else the one in
    RAY_ADDRESS, else a private one.
    """
    if settings.workers == 0:
        if address:
            raise InputError(
                f"compute.workers = 0 trains without Ray, so it cannot join '{address}'. "
                "Remove one of the two."
            )
        return InlineExecutor(settings)
    address = address or os.environ.get("RAY_ADDRESS")
    connected = "ray" in sys.modules and sys.modules["ray"].is_initialized()
    private = not connected and address in (None, "", "local")
    with ExitStack() as cleanup:
        if private:
            gpus = None if settings.device != "cpu" and torch_may_use_gpus() else 0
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
            notify(f"Waiting for the cluster to grow. {shortage.partition('. ')[0]}.")
        return RayExecutor(settings, notify, cleanup)


def _local_cpus(settings: ComputeSettings) -> int:
    if settings.device == "cuda" and not torch_may_use_gpus():
        raise InputError(
            'compute.device is "cuda", but this PyTorch is built for CPUs only. '
            'Install a CUDA build, or set compute.device = "cpu".'
        )
    granted = granted_cpus()
    if (settings.workers or 0) > granted:
        raise InputError(
            f"compute.workers is {settings.workers}, but this process may use {granted} CPU(s). "
            "Lower it, remove it to use them all, or join a cluster with --address."
        )
    return settings.workers or granted
