"""The batch script of `evosearch slurm`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from evosearch.api.messages import warn
from evosearch.compute.slurm import Allocation, batch_script
from evosearch.study import load_study


def slurm_script(study: Path, out: Path, overrides: Sequence[str], **resources: Any) -> str:
    """Check the study, and give a script that runs it. `resources` make an `Allocation`."""
    workers = load_study(study, overrides).compute.workers
    allocation = Allocation(**resources)
    script = batch_script(study, out, allocation, overrides)
    if workers not in (None, cpus := allocation.nodes * allocation.cpus):
        advice = "Remove the key from the study to use exactly those."
        warn([f"compute.workers is {workers}, and the job has {cpus} CPUs. {advice}"])
    return script
