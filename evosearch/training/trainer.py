"""Run a job with the solver that its recipe names."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

import torch

from evosearch.training.baseline_solvers import SOLVERS, fit_baseline
from evosearch.training.full_batch import fit_full_batch
from evosearch.training.hardware import (
    first_line,
    is_out_of_memory,
    no_subnormals,
    one_thread,
    pick_device,
    release_memory,
    repeatable,
)
from evosearch.training.job import Inputs, Job, Outcome
from evosearch.training.learner import Learner
from evosearch.training.pieces import stack_size
from evosearch.training.progress import Diverged, Progress
from evosearch.training.scaling import first_weights
from evosearch.training.solved_head import solve_heads

PAUSES = (0.0, 1.0, 4.0)  # seconds before each new try, in which a neighbour may free its memory
Result = TypeVar("Result")


class _NoMemory(Exception):
    """Every try ran out of memory."""


def fit(job: Job, inputs: Inputs, device: str = "cpu") -> Outcome:
    """Train every replicate. Divergence and lack of memory are outcomes; other errors raise."""
    began = time.perf_counter()
    place = pick_device("cpu" if job.recipe.solver in SOLVERS else device)
    with one_thread(), no_subnormals(), repeatable(place), torch.enable_grad():
        try:
            if job.recipe.solver in SOLVERS:
                outcome = _retried(partial(fit_baseline, job, inputs), PAUSES)
            elif job.recipe.solver == "scg":
                outcome = _retried(partial(fit_full_batch, job, inputs, place), PAUSES)
            elif job.recipe.head_solver:
                outcome = _fit_and_solve(job, inputs, place)
            else:
                outcome = _fit_by_adam(job, inputs, place)
        except Diverged as error:
            outcome = Outcome(failure=str(error))
        except _NoMemory as error:
            outcome = Outcome(
                failure=f"out of memory on {place.type}, even with one fold at a time ({error})"
            )
    return replace(outcome, seconds=time.perf_counter() - began, device=place.type)


def _retried(work: Callable[[], Result], pauses: Sequence[float]) -> Result:
    """Do the work, and if memory runs out, free the caches and try again after each pause."""
    for pause in (*pauses, 0.0):
        try:
            return work()
        except (MemoryError, RuntimeError) as error:
            if not is_out_of_memory(error):
                raise
            reason = first_line(error).partition(". ")[0]
        release_memory()  # after the handler, whose traceback holds the tensors
        time.sleep(pause)
    raise _NoMemory(reason)


def _fit_and_solve(job: Job, inputs: Inputs, device: torch.device) -> Outcome:
    """Train the blocks that learn, if any do, and then solve the head."""
    replicates = tuple(
        replace(r, valid=r.valid[:0], test=r.test if job.curves else r.test[:0])
        for r in job.replicates
    )
    body = Outcome()
    if any(job.recipe.rates) or any(len(r.test) for r in replicates):
        body = _fit_by_adam(
            replace(job, replicates=replicates, return_weights=True), inputs, device
        )
    return _retried(partial(solve_heads, job, inputs, body, device.type), PAUSES)


def _fit_by_adam(job: Job, inputs: Inputs, device: torch.device) -> Outcome:
    size, done = stack_size(job, device.type), dict[int, Progress]()
    while left := {i: r.epoch_windows for i, r in enumerate(job.replicates) if i not in done}:
        alike = [i for i, windows in left.items() if windows == left[min(left)]]
        chosen = alike[:size]
        # A stack gets one more try as it is, since a smaller one may round differently.
        pauses = PAUSES if len(chosen) == 1 else PAUSES[:1]
        try:
            done |= _retried(partial(_fit_stack, job, inputs, chosen, device), pauses)
        except _NoMemory:
            if len(chosen) == 1:
                raise
            size = len(chosen) // 2
    each = [done[i] for i in sorted(done)]
    return Outcome(
        tuple(one.history for one in each),
        tuple(one.best for one in each if job.return_weights),
        tuple(one.predictions for one in each),
        tuple(one.checkpoint for one in each if job.return_checkpoints and one.checkpoint),
    )


def _fit_stack(
    job: Job, inputs: Inputs, chosen: list[int], device: torch.device
) -> dict[int, Progress]:
    every = {
        i: Progress(job, job.replicates[i], inputs.labels, job.resume[i] if job.resume else None)
        for i in chosen
    }
    active = [i for i in chosen if not (job.resume and every[i].finished)]
    if not active:
        return every
    weights = {
        i: job.resume[i].weights if job.resume else first_weights(job, inputs, job.replicates[i])
        for i in active
    }
    moments = [job.resume[i].moments for i in active] if job.resume else []
    replicates = [job.replicates[i] for i in active]
    learner = Learner(job, inputs, replicates, list(weights.values()), moments, device)

    losses: Sequence[float | None] = [] if job.resume else [None] * len(active)
    while True:
        for place, loss in enumerate(losses):
            every[active[place]].observe(learner, place, loss)
        going = [place for place, i in enumerate(active) if not every[i].finished]
        for place, i in enumerate(active):
            if place not in going:
                scaling = {k: v for k, v in weights[i].items() if k.startswith("input.")}
                every[i].close(learner, place, scaling)
        if not going:
            return every
        if len(going) < len(active):
            learner.retain(going)
            active = [active[place] for place in going]
        losses = learner.epoch(every[active[0]].history.epochs).tolist()
