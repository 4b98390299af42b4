"""Runs a job with the solver that its recipe names. PyTorch is imported only if it is needed."""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from evosearch.training.baseline_solvers import SOLVERS, fit_baseline
from evosearch.training.inputs import Inputs
from evosearch.training.job import Job, Outcome
from evosearch.training.solved_head import solve_heads
from evosearch.views import Viewed


def fit(job: Job, views: Sequence[Viewed], device: str = "cpu") -> Outcome:
    """Train every replicate. Divergence and lack of memory are outcomes; other errors raise."""
    began, inputs, outcome = time.perf_counter(), Inputs(views, len(job.blueprint.branches)), None
    if job.recipe.solver in SOLVERS:
        outcome = Outcome(failure="out of memory on cpu")
        with suppress(MemoryError):
            outcome = fit_baseline(job, inputs)
    elif not needs_torch(job, device):
        with suppress(MemoryError):  # then memory is freed below, and it is tried again
            outcome = solve_heads(job, inputs, Outcome(), device)
    if outcome is None:
        from evosearch.training.on_device import fit_network

        outcome = fit_network(job, inputs, device)
    return replace(outcome, seconds=time.perf_counter() - began)


def needs_torch(job: Job, device: str) -> bool:
    """Tell whether the job is more than a baseline, or a solved head on a core."""
    solved = job.recipe.solver == "adam" and job.recipe.head_solver and not any(job.recipe.rates)
    curves = job.curves and any(len(replicate.test) for replicate in job.replicates)
    alone = solved and job.blueprint.is_head_alone and device == "cpu" and not curves
    return not (alone or job.recipe.solver in SOLVERS)
