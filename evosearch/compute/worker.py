"""The actor that trains.

This module travels to the nodes by value and imports the package only inside its methods, so that
a node without the package can still say so.
"""

import socket
from importlib.metadata import version
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from evosearch.training.job import Inputs, Job, Outcome

ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "MKL", "OPENBLAS")}


def software() -> str:
    """Name the versions that must be equal on all nodes for a fit to be the same on each."""
    return f"evosearch {version('evosearch')} with PyTorch {version('torch').partition('+')[0]}"


class Worker:
    """Trains fits for a whole run, so PyTorch is imported once and data stays on its device."""

    def greet(self, device: str) -> tuple[str, str, str]:
        """Get ready to train. Returns the node's id, its name, and the software that it has."""
        import ray

        node = ray.get_runtime_context().get_node_id()
        name = f"{socket.gethostname()} ({ray.util.get_node_ip_address()})"
        try:
            from evosearch.training import trainer

            found = software()
        except ImportError as error:
            return node, name, f"no working evosearch ({error})"
        trainer.pick_device(device)
        return node, name, found

    def fit(self, job: "Job", inputs: "Inputs", device: str) -> "Outcome":
        from evosearch.training.trainer import fit

        return fit(job, inputs, device)
