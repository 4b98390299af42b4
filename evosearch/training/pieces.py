"""Which replicates of a job train together, and which can go to different workers."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from evosearch.genomes.sketch import ACTIVATIONS
from evosearch.training.job import Job, Outcome

# Past this, a CPU loses more by leaving its cache than a stack saves in overhead.
CPU_STACK_PARAMETERS = 600_000
GPU_STACK = 64
DENSE = {"Linear", "BatchNorm1d", "Dropout", *ACTIVATIONS.values()}
PIECE_SECONDS = 0.15  # a shorter piece would not be worth its way to a worker


def stacks(job: Job) -> bool:
    """Tell whether replicates share their steps, as dense networks do."""
    blueprint = job.blueprint
    dense = job.recipe.objective == "cross-entropy" and all(
        layer.module in DENSE for layer in blueprint.layers()
    )
    return dense and len(blueprint.branches) == 1 and len(blueprint.shapes[0]) == 1


def stack_size(job: Job, device: str) -> int:
    """Count the most replicates that share a step."""
    most = CPU_STACK_PARAMETERS // job.blueprint.parameters if device == "cpu" else GPU_STACK
    return max(1, min(most, len(job.replicates))) if stacks(job) else 1


def divide(job: Job, most: int) -> list[list[int]]:
    """Divide the places of a job's replicates among at most this many cores.

    No stack is torn apart, so each replicate comes out as it would in the whole job. Nor are the
    solved heads that share the statistics of one pool.
    """
    groups: dict[object, list[int]] = {}
    learns = any(job.recipe.rates) and job.recipe.solver == "adam"
    for place, replicate in enumerate(job.replicates):
        shared = replicate.epoch_windows if learns else replicate.pool_key or place
        groups.setdefault(shared, []).append(place)
    size = stack_size(job, "cpu") if learns else len(job.replicates)
    units = [own[i : i + size] for own in groups.values() for i in range(0, len(own), size)]
    count = max(1, min(most, len(units), int(job.seconds / PIECE_SECONDS)))
    return [sorted(chain(*(units[i] for i in own))) for own in _runs(len(units), count)]


def piece(job: Job, places: Sequence[int]) -> Job:
    """Narrow a job to some of its replicates."""
    replicates = tuple(job.replicates[place] for place in places)
    seconds = job.seconds * len(places) / len(job.replicates)
    return replace(job, replicates=replicates, seconds=seconds)


def joined(places: Sequence[Sequence[int]], outcomes: Sequence[Outcome]) -> Outcome:
    """Give a job's outcome from those of its pieces. It fails as its first failed piece does."""
    seconds = sum(outcome.seconds for outcome in outcomes)
    if failed := next((outcome for outcome in outcomes if outcome.failure), None):
        return replace(failed, seconds=seconds)
    order, fields = np.argsort([*chain(*places)]), {}
    for name in ("histories", "weights", "predictions"):
        if own := [*chain(*(getattr(outcome, name) for outcome in outcomes))]:
            fields[name] = tuple(own[i] for i in order)
    return replace(outcomes[0], seconds=seconds, **fields)  # type: ignore[arg-type]


def _runs(items: int, count: int) -> list[range]:
    return [range(i * items // count, (i + 1) * items // count) for i in range(count)]
