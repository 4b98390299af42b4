"""Runs a job, and imports PyTorch only for one that needs it, since that takes seconds."""

import time
from contextlib import suppress
from dataclasses import replace
from functools import partial

from evosearch.training.job import Inputs, Job, Outcome
from evosearch.training.solved_head import is_head_alone, solve_heads


def needs_torch(job: Job, device: str) -> bool:
    """Tell whether the job is more than a solved head on a core."""
    solved = job.recipe.solver == "adam" and job.recipe.head_solver and not any(job.recipe.rates)
    curves = job.curves and any(len(replicate.test) for replicate in job.replicates)
    return not (solved and is_head_alone(job.blueprint) and device == "cpu") or curves


def run_job(job: Job, inputs: Inputs, device: str) -> Outcome:
    """Give what `trainer.fit` gives, by way of the job's errand if it has one."""
    train = partial(_train, inputs=inputs, device=device)
    return job.errand(job, train) if job.errand else train(job)


def _train(job: Job, inputs: Inputs, device: str) -> Outcome:
    if not needs_torch(job, device):
        began = time.perf_counter()
        with suppress(MemoryError):  # the trainer frees what it can, and tries again
            outcome = solve_heads(job, inputs, Outcome(), device)
            return replace(outcome, seconds=time.perf_counter() - began)
    from evosearch.training import trainer

    return trainer.fit(job, inputs, device)
