"""Trains a job's networks on a device, in as many parts as its memory needs."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

import torch

from evosearch.training import hardware
from evosearch.training.full_batch import fit_full_batch
from evosearch.training.inputs import Inputs
from evosearch.training.job import Job, Outcome
from evosearch.training.loop import train
from evosearch.training.pieces import stack_size
from evosearch.training.progress import Diverged, Progress
from evosearch.training.solved_head import solve_heads

PAUSES = (0.0, 1.0, 4.0)  # seconds before each new try, in which a neighbour may free its memory
Result = TypeVar("Result")


class _NoMemory(Exception):
    """Every try ran out of memory."""


def fit_network(job: Job, inputs: Inputs, device: str) -> Outcome:
    """Train every replicate, and then solve its head if the recipe says so."""
    place = hardware.pick_device(device)
    with hardware.one_thread(), hardware.no_subnormals(), hardware.repeatable(place):
        try:
            with torch.enable_grad():
                outcome = _fit(job, inputs, place)
        except Diverged as error:
            outcome = Outcome(failure=str(error))
        except _NoMemory as error:
            lack = f"out of memory on {place.type}, even with one fold at a time ({error})"
            outcome = Outcome(failure=lack)
    return replace(outcome, device=place.type)


def _fit(job: Job, inputs: Inputs, device: torch.device) -> Outcome:
    if job.recipe.solver == "scg":
        return _retried(partial(fit_full_batch, job, inputs, device), PAUSES)
    if not job.recipe.head_solver:
        return _by_adam(job, inputs, device)
    replicates = tuple(
        replace(r, valid=r.valid[:0], test=r.test if job.curves else r.test[:0])
        for r in job.replicates
    )
    body = Outcome()
    if any(job.recipe.rates) or any(len(r.test) for r in replicates):
        body = _by_adam(replace(job, replicates=replicates, return_weights=True), inputs, device)
    return _retried(partial(solve_heads, job, inputs, body, device.type), PAUSES)


def _by_adam(job: Job, inputs: Inputs, device: torch.device) -> Outcome:
    size, done = stack_size(job, device.type), dict[int, Progress]()
    while left := {i: r.epoch_windows for i, r in enumerate(job.replicates) if i not in done}:
        chosen = [i for i, windows in left.items() if windows == left[min(left)]][:size]
        work = partial(train, job, inputs, [job.replicates[i] for i in chosen], device)
        try:
            # A stack gets one more try as it is, since a smaller one may round differently.
            done.update(
                zip(chosen, _retried(work, PAUSES[: 1 if chosen[1:] else None]), strict=True)
            )
        except _NoMemory:
            if len(chosen) == 1:
                raise
            size = len(chosen) // 2
    each = [done[i] for i in sorted(done)]
    return Outcome(
        tuple(one.history for one in each),
        tuple(one.best for one in each if job.return_weights),
        tuple(one.predictions for one in each),
    )


def _retried(work: Callable[[], Result], pauses: Sequence[float]) -> Result:
    """Do the work, and if memory runs out, free the caches and try again after each pause."""
    for pause in (*pauses, 0.0):
        try:
            return work()
        except (MemoryError, RuntimeError) as error:
            if not hardware.is_out_of_memory(error):
                raise
            reason = hardware.first_line(error).partition(". ")[0]
        hardware.release_memory()  # after the handler, whose traceback holds the tensors
        time.sleep(pause)
    if torch.backends.cudnn.enabled and any(
        words in reason.lower() for words in hardware.NO_KERNEL
    ):
        with hardware.without_cudnn():
            return _retried(work, ())
    raise _NoMemory(reason)
