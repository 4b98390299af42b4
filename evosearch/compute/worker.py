"""The actor that trains.

This module travels to the nodes by value and imports the package only inside its methods, so that
a node without the package can still say so.
"""

import gc
import socket
import sys
from collections.abc import Callable
from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from evosearch.compute.devices import Proof
    from evosearch.compute.packing import Packed
    from evosearch.training.job import Job
    from evosearch.views import Viewed

ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "MKL", "OPENBLAS")}
ONE_THREAD["VECLIB_MAXIMUM_THREADS"] = "1"  # Apple's
# glibc would give freed arrays back to the system, and fetching them again costs more than the
# arithmetic on them.
KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(32 << 20), "MALLOC_TRIM_THRESHOLD_": str(96 << 20)}


def software() -> str:
    """Name the versions that must be equal on all nodes for a fit to be the same on each."""
    return f"evosearch {version('evosearch')} with PyTorch {version('torch').partition('+')[0]}"


class Worker:
    """Trains fits for a whole run, so PyTorch is imported once and data stays on its device."""

    def greet(self, gpu_share: float, on_cluster: bool) -> tuple[str, str, str, "Proof | None"]:
        """Get ready to train. Returns the node's id and name, its software, and its devices.

        A cluster's node shows now that its PyTorch works. On the driver's own machine that import
        can wait for the first network, and the screen begins seconds sooner.
        """
        import ray

        node = ray.get_runtime_context().get_node_id()
        name = f"{socket.gethostname()} ({ray.util.get_node_ip_address()})"
        try:
            _load("trainer")
            if on_cluster or gpu_share:
                _load("on_device")
            from evosearch.compute.devices import prove_devices

            found = software()
        except (ImportError, OSError) as error:
            return node, name, f"no working evosearch ({error})", None
        proof = prove_devices(name, gpu_share > 0)
        if proof.gpu:
            from evosearch.training.hardware import limit_memory

            limit_memory(gpu_share)
        return node, name, found, proof

    def ping(self) -> None:
        """Show that the worker is alive."""

    def fit(self, job: "Job", device: str, *views: "Viewed") -> "Packed":
        """Train a job. Its outcome arrives unpacked."""
        from evosearch.compute.packing import Packed
        from evosearch.training.trainer import fit, needs_torch

        if needs_torch(job, device):
            _load("on_device")
        return Packed(fit(job, views, device))

    def compute(self, function: Callable[..., Any], *values: Any) -> tuple[Any, int]:
        """Give a task's value, which stays in the object store, and its size in bytes."""
        from evosearch.tasks import compute, size_of

        value = compute(function, *values)
        return value, size_of(value)


def _load(module: str) -> None:
    if (name := f"evosearch.training.{module}") not in sys.modules:
        gc.disable()  # an import makes many objects and no garbage
        try:
            import_module(name)
        finally:
            gc.freeze()
            gc.enable()
