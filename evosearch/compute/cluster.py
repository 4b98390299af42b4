"""The Ray cluster that this process is connected to: joining it, and what it has room for."""

import logging
import math
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Self
from unittest.mock import patch

import ray
from ray._private import ray_constants, services

from evosearch.compute.addresses import is_loopback, unreachable
from evosearch.compute.local import keeping_sigterm
from evosearch.errors import InputError, RunError
from evosearch.study.settings import ComputeSettings

HEAD_PATIENCE = 15.0  # seconds; after 60 without its head, Ray ends the process without a word
RESUME = "Finished work is kept: repeat the command to resume."


@dataclass(frozen=True)
class Cluster:
    """The resources of each living node, by its id."""

    nodes: Mapping[str, Mapping[str, float]]

    @classmethod
    def now(cls) -> Self:
        """Ask Ray for the living nodes. Raises RunError if the head is gone."""
        head, deadline = ray.get_runtime_context().gcs_address, time.monotonic() + HEAD_PATIENCE
        while problem := unreachable(head):
            if time.monotonic() > deadline:
                raise RunError(f"The Ray cluster at {head} is gone ({problem}). {RESUME}")
            time.sleep(1)
        return cls({node["NodeID"]: node["Resources"] for node in ray.nodes() if node["Alive"]})

    def total(self, resource: str) -> int:
        return int(sum(node.get(resource, 0) for node in self.nodes.values()))

    def gpu_share(self, settings: ComputeSettings) -> float:
        """Give each worker's part of a GPU. All get the same: devices round differently."""
        wanted = settings.device == "cuda" or (settings.device == "auto" and self.total("GPU"))
        return settings.gpu_fraction if wanted else 0.0

    def room(self, gpu_share: float) -> int:
        """Count the workers that fit. Each takes a CPU, and its share cannot span two GPUs."""
        per_gpu = math.floor(1 / gpu_share + 1e-9) if gpu_share else 0
        return sum(
            int(min(node.get("CPU", 0), node.get("GPU", 0) * per_gpu if gpu_share else math.inf))
            for node in self.nodes.values()
        )

    def shortage(self, settings: ComputeSettings) -> str | None:
        """Say what the settings ask for in vain, and the mend. Ray would wait for ever."""
        share = self.gpu_share(settings)
        room, cpus, gpus = self.room(share), self.total("CPU"), self.total("GPU")
        if share and not gpus:
            return 'compute.device is "cuda", but Ray finds no GPU. Set compute.device = "cpu".'
        if room >= (settings.workers or 1):
            return None
        if not room:
            return "No node of the cluster has a CPU for a worker. Add a node."
        asked = f"compute.workers is {settings.workers}, but there is room for {room}"
        if room < cpus:
            return (
                f"{asked} on {gpus} GPU(s) at compute.gpu_fraction = {share}. "
                'Lower one of the two, or set compute.device = "cpu".'
            )
        return f"{asked}: a worker takes a CPU. Lower it, or remove it to use all CPUs."


@contextmanager
def joined_ray(address: str) -> Iterator[None]:
    """Run the block connected to a cluster that somebody else started, and leave it running."""
    mend = "Give the HOST:PORT that `ray start --head` printed, on one of the cluster's nodes."
    if address == "auto":  # found here, so that the guards below see the real address
        try:
            address = services.get_ray_address_from_environment(address, None)
        except ConnectionError as error:
            raise InputError(f"Cannot join the Ray cluster at 'auto': {error} {mend}") from None
    if "://" in address:
        raise InputError(
            f"The Ray address '{address}' is a URL. Give the head's HOST:PORT on one of the "
            "cluster's nodes, or send the command from outside with `ray job submit`."
        )
    if problem := unreachable(address):
        raise InputError(f"No Ray cluster answers at '{address}' ({problem}). {mend}")
    # Ray would swap a loopback address for the one on the route to a public server.
    outward = not is_loopback(address.rpartition(":")[0])
    try:
        with keeping_sigterm(), patch.object(ray_constants, "ENABLE_RAY_CLUSTER", outward):
            ray.init(address, log_to_driver=False, logging_level=logging.ERROR)
    except ray.exceptions.AuthenticationError:
        raise InputError(
            f"The Ray cluster at '{address}' wants its token, and got none or another. "
            "Put it in RAY_AUTH_TOKEN, or name its file in RAY_AUTH_TOKEN_PATH."
        ) from None
    except (ConnectionError, RuntimeError, ValueError) as error:
        raise InputError(f"Cannot join the Ray cluster at '{address}': {error} {mend}") from None
    try:
        yield
    finally:
        ray.shutdown()
