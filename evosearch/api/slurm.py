"""The batch script of `evosearch slurm`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from evosearch.api.messages import warn
from evosearch.api.modules import register_named
from evosearch.compute.slurm import Allocation, batch_script
from evosearch.study import load_study

FEW_CPUS = 8
SIZES = {"effort", "population", "generations"}


def slurm_script(
    study: Path,
    out: Path,
    overrides: Sequence[str],
    modules: Sequence[str] = (),
    weights: Sequence[str] = (),
    **resources: Any,
) -> str:
    """Check the study, and give a script that runs it. `resources` make an `Allocation`."""
    settings = load_study(study, overrides)
    workers = settings.compute.workers
    register_named(modules, weights)  # so that a mistake shows before the job has queued
    options = [*(f"--module={own}" for own in modules), *(f"--weights={own}" for own in weights)]
    allocation = Allocation(**resources)
    script = batch_script(study, out, allocation, overrides, options)
    if workers not in (None, cpus := allocation.nodes * allocation.cpus):
        advice = "Remove the key from the study to use exactly those."
        warn([f"compute.workers is {workers}, and the job has {cpus} CPUs. {advice}"])
    if cpus > FEW_CPUS and not settings.search.model_fields_set & SIZES:
        advice = f"Add --effort {cpus // 2} to give it as much more to do."
        warn([f"The default search is sized for two cores, and the job has {cpus}. {advice}"])
    return script
