"""The actor that trains.

This module travels to the nodes by value and imports the package only inside its methods, so that
a node without the package can still say so.
"""

import gc
import socket
from importlib.metadata import version
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from evosearch.compute.devices import Proof
    from evosearch.training.job import Inputs, Job, Outcome

ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "MKL", "OPENBLAS")}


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
        gc.disable()  # the imports make many objects and no garbage
        try:
            from evosearch.compute.devices import prove_devices
            from evosearch.training import running  # noqa: F401

            if on_cluster or gpu_share:
                from evosearch.training import hardware, trainer  # noqa: F401
            found = software()
        except (ImportError, OSError) as error:
            return node, name, f"no working evosearch ({error})", None
        finally:
            gc.freeze()
            gc.enable()
        proof = prove_devices(name, gpu_share > 0)
        if proof.gpu:
            hardware.limit_memory(gpu_share)
        return node, name, found, proof

    def ping(self) -> None:
        """Show that the worker is alive."""

    def fit(self, job: "Job", inputs: "Inputs", device: str) -> "Outcome":
        from evosearch.training.running import run_job

        return run_job(job, inputs, device)
