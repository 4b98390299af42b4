"""The Ray cluster that this process is connected to: joining it, and where workers go on it."""

import logging
import math
import os
import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Self
from unittest.mock import patch

import ray
from ray._private import ray_constants, services
from ray.exceptions import RayError

from evosearch.compute.addresses import as_others_see_it, is_loopback, unreachable
from evosearch.compute.local import keeping_sigterm
from evosearch.compute.watchdog import HEAD, QUICK_LEAVE
from evosearch.errors import InputError, RunError
from evosearch.study.settings import ComputeSettings

ANSWER = 2.0  # seconds for one question to the head
GPU_PARTS = 10_000  # Ray counts a GPU in this many


@dataclass(frozen=True)
class Place:
    """Where a worker runs: on a CPU of this node, or of any, and with this share of a GPU."""

    node: str = ""
    gpu_share: float = 0.0


@dataclass(frozen=True)
class Cluster:
    """The resources of each living node, by its id."""

    nodes: Mapping[str, Mapping[str, float]]

    @classmethod
    def now(cls) -> Self:
        """Ask Ray for the living nodes. Raises RunError if the head is gone, or does not answer."""
        HEAD.address, began = ray.get_runtime_context().gcs_address, time.monotonic()
        client, tries = ray._private.worker.global_worker.gcs_client, 0  # type: ignore[attr-defined]
        while True:
            # One silence proves nothing, as this process may have been suspended during it.
            if gone := HEAD.check(began if tries > 2 else None):
                raise RunError(gone)
            with suppress(RayError):  # `ray.nodes` has no limit on its time
                nodes = client.get_all_node_info(timeout=ANSWER).values()
                break
            tries += 1
            time.sleep(0.2)
        return cls({n.node_id.hex(): dict(n.resources_total) for n in nodes if n.state == n.ALIVE})

    def total(self, resource: str) -> int:
        return int(sum(node.get(resource, 0) for node in self.nodes.values()))

    def room(self, settings: ComputeSettings) -> int:
        """Count the workers that fit. Each takes a CPU, and under "cuda" a share of one GPU."""
        if settings.device != "cuda":
            return self.total("CPU")
        return sum(
            int(min(node.get("CPU", 0), node.get("GPU", 0) * _most_on_a_gpu(settings)))
            for node in self.nodes.values()
        )

    def shortage(self, settings: ComputeSettings) -> str | None:
        """Say what the settings ask for in vain, and the mend. Ray would wait for ever."""
        room, cpus, gpus = self.room(settings), self.total("CPU"), self.total("GPU")
        if settings.device == "cuda" and not gpus:
            return 'compute.device is "cuda", but Ray finds no GPU. Set compute.device = "cpu".'
        if room >= (settings.workers or 1):
            return None
        if not room:
            return "No node of the cluster has a CPU for a worker. Add a node."
        asked = f"compute.workers is {settings.workers}, but there is room for {room}"
        if room < cpus:
            return (
                f"{asked} on {gpus} GPU(s) at compute.gpu_fraction = {settings.gpu_fraction}. "
                'Lower one of the two, or set compute.device = "auto".'
            )
        return f"{asked}: a worker takes a CPU. Lower it, or remove it to use all CPUs."

    def arrange(
        self, settings: ComputeSettings, present: Sequence[Place] = ()
    ) -> tuple[list[int], list[Place]]:
        """Give the indices of the present workers that must go, and the places for new ones."""
        on_gpus = self._gpu_places(settings)
        cores = Counter({Place(name): int(own.get("CPU", 0)) for name, own in self.nodes.items()})
        cores.subtract(Place(place.node) for place in on_gpus.elements())
        left = min(settings.workers or self.total("CPU"), self.total("CPU")) - on_gpus.total()
        if settings.device == "cuda":
            left = 0
        # Ray may choose the nodes, unless a worker could take the CPU that a GPU's worker needs.
        anywhere, surplus = not on_gpus, []
        for index, place in enumerate(present):
            if place.gpu_share and on_gpus[place] > 0:
                on_gpus[place] -= 1
            elif left > 0 and (cores[place] > 0 or (anywhere and not place.node)):
                cores[place] -= 1
                left -= 1
            else:
                surplus.append(index)
        on_cores = [Place()] * left if anywhere else list(cores.elements())[:left]
        return surplus, [*on_gpus.elements(), *on_cores]

    def _gpu_places(self, settings: ComputeSettings) -> Counter[Place]:
        """Deal workers to the GPUs in rounds, so that all GPUs of a node have equally many.

        Ray fills one GPU before it uses the next. The workers of a GPU therefore share all of it.
        """
        usable = settings.device != "cpu"
        gpus = {name: int(own.get("GPU", 0)) for name, own in sorted(self.nodes.items()) if usable}
        left, counts = settings.workers or self.total("CPU"), Counter[str]()
        for turn in range(min(_most_on_a_gpu(settings), left)):
            for name, number in gpus.items():
                more = min(number, int(self.nodes[name].get("CPU", 0)) - counts[name], left)
                if more == number or not turn:
                    counts[name] += more
                    left -= more
        return Counter(
            {
                Place(name, GPU_PARTS // math.ceil(count / gpus[name]) / GPU_PARTS): count
                for name, count in counts.items()
                if count
            }
        )


def _most_on_a_gpu(settings: ComputeSettings) -> int:
    return math.floor(1 / settings.gpu_fraction + 1e-9)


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
    address = as_others_see_it(address)
    if problem := unreachable(address):
        raise InputError(f"No Ray cluster answers at '{address}' ({problem}). {mend}")
    # Ray would swap a loopback address for the one on the route to a public server.
    outward = not is_loopback(address.rpartition(":")[0])
    try:
        with (
            keeping_sigterm(),
            patch.object(ray_constants, "ENABLE_RAY_CLUSTER", outward),
            patch.dict(os.environ, QUICK_LEAVE),
        ):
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
