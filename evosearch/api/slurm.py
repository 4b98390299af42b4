"""The batch script of `evosearch slurm`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from evosearch.api.messages import warn
from evosearch.api.modules import register_named
from evosearch.compute.slurm import Allocation, batch_script
from evosearch.study import load_study


def slurm_script(
    study: Path,
    out: Path,
    overrides: Sequence[str],
    modules: Sequence[str] = (),
    weights: Sequence[str] = (),
    **resources: Any,
) -> str:
    """Check the study, and give a script that runs it. `resources` make an `Allocation`."""
    workers = load_study(study, overrides).compute.workers
    register_named(modules, weights)  # so that a mistake shows before the job has queued
    options = [*(f"--module={own}" for own in modules), *(f"--weights={own}" for own in weights)]
    allocation = Allocation(**resources)
    script = batch_script(study, out, allocation, overrides, options)
    if workers not in (None, cpus := allocation.nodes * allocation.cpus):
        advice = "Remove the key from the study to use exactly those."
        warn([f"compute.workers is {workers}, and the job has {cpus} CPUs. {advice}"])
    return script
