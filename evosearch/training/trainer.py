"""The one primitive: fit a stack of members of one network."""

import time
from collections.abc import Sequence

import torch

from evosearch.networks.initial import initial_weights
from evosearch.networks.stack import stacks
from evosearch.training.full_batch import fit_full_batch
from evosearch.training.hardware import no_subnormals, one_thread, pick_device, release_memory
from evosearch.training.job import Arrays, Inputs, Job, Outcome
from evosearch.training.learner import Learner
from evosearch.training.progress import Diverged, Progress
from evosearch.training.scaling import fit_input

# Past this, a CPU loses more by leaving its cache than a stack saves in overhead.
CPU_STACK_PARAMETERS = 3_000_000


def fit(job: Job, inputs: Inputs, device: str = "cpu") -> Outcome:
    """Train every member. Divergence and lack of memory are outcomes; other errors are raised."""
    began, place = time.perf_counter(), pick_device(device)
    if job.recipe.optimiser == "scg":
        return fit_full_batch(job, inputs, place)
    size = stack_size(job, place)
    done: list[Progress] = []
    with one_thread(), no_subnormals(), torch.enable_grad():
        while len(done) < len(job.members):
            try:
                done += _fit_stack(job, inputs, range(len(job.members))[len(done) :][:size], place)
                continue
            except Diverged as error:
                return Outcome(failure=str(error), seconds=time.perf_counter() - began)
            except (MemoryError, RuntimeError) as error:
                if not _out_of_memory(error):
                    raise
            release_memory()  # after the handler, whose traceback holds the tensors
            if size == 1:
                reason = f"out of memory on {place.type}, even with one member at a time"
                return Outcome(failure=reason, seconds=time.perf_counter() - began)
            size //= 2
    return Outcome(
        tuple(member.history for member in done),
        tuple(member.best for member in done if job.return_weights),
        tuple(member.tests for member in done),
        tuple(member.checkpoint for member in done if job.return_checkpoints and member.checkpoint),
        time.perf_counter() - began,
    )


def stack_size(job: Job, device: torch.device) -> int:
    """How many members share a step."""
    if not stacks(job.blueprint):
        return 1
    most = CPU_STACK_PARAMETERS // job.blueprint.parameters if device.type == "cpu" else 64
    return max(1, min(most, len(job.members)))


def _fit_stack(job: Job, inputs: Inputs, chosen: range, device: torch.device) -> list[Progress]:
    every = {
        i: Progress(job, job.members[i], inputs.labels, job.resume[i] if job.resume else None)
        for i in chosen
    }
    active = [i for i in chosen if not (job.resume and every[i].finished)]
    if not active:
        return list(every.values())
    weights = {i: _first_weights(job, inputs, i) for i in active}
    moments = [job.resume[i].moments for i in active] if job.resume else []
    members = [job.members[i] for i in active]
    learner = Learner(job, inputs, members, list(weights.values()), moments, device)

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
            return list(every.values())
        if len(going) < len(active):
            learner.retain(going)
            active = [active[place] for place in going]
        losses = learner.epoch(every[active[0]].history.epochs).tolist()


def _first_weights(job: Job, inputs: Inputs, index: int) -> Arrays:
    if job.resume:
        return job.resume[index].weights
    member = job.members[index]
    fresh = initial_weights(job.blueprint, member.seed)
    return {**fresh, **member.start, **fit_input(job.blueprint, inputs, member)}


def _out_of_memory(error: Exception) -> bool:
    known = isinstance(error, MemoryError | torch.OutOfMemoryError)
    return known or "can't allocate memory" in str(error)
