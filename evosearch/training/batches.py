"""A replicate's training windows as batches: drawn, scaled and augmented."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from evosearch.networks import fast
from evosearch.networks.blueprint import cropped_length
from evosearch.signals.domain import Floats, Rows
from evosearch.training.job import Job
from evosearch.training.learner import Learner

SMALLEST_BATCH = 16


class Batch(NamedTuple):
    """The windows of one step, in each branch's view, with each one's share of the loss."""

    views: Sequence[Tensor]
    labels: Tensor
    shares: Tensor

    @classmethod
    def joined(cls, batches: Sequence["Batch"]) -> "Batch":
        """Put the batches of a stack's replicates end to end."""
        if len(batches) == 1:
            return batches[0]
        views, labels, shares = zip(*batches, strict=True)
        return cls(
            [*map(torch.cat, zip(*views, strict=True))], torch.cat(labels), torch.cat(shares)
        )


def steps_and_size(job: Job, windows: int) -> tuple[int, int]:
    """Divide an epoch evenly: 33 windows at 32 a batch are two of 17, never a batch of one."""
    least = min(job.recipe.least_steps, windows // SMALLEST_BATCH)
    steps = max(math.ceil(windows / job.recipe.batch_size), least)
    return steps, max(2, math.ceil(windows / steps))


def epoch(learner: Learner) -> Iterator[Batch]:
    """Draw an epoch's batches. Small ones are prepared several at a time, for speed."""
    steps, size = steps_and_size(learner.job, learner.replicate.epoch_windows)
    rows, shares = _drawn(learner, steps * size)
    labels = torch.from_numpy(learner.inputs.labels[rows]).to(learner.device).split(size)
    shares = torch.from_numpy(shares / np.float32(size)).to(learner.device).split(size)
    for first in range(0, steps, at_once := max(1, learner.chunk // size)):
        views = _augmented(learner, rows[first * size : (first + at_once) * size])
        for step, own in enumerate(zip(*(view.split(size) for view in views), strict=True), first):
            yield Batch(own, labels[step], shares[step])


def _drawn(learner: Learner, count: int) -> tuple[Rows, Floats]:
    """Shuffle the training windows, reusing some if need be, and give their weights in the loss.

    A scheduled fit may see only a few of its windows. Where the classes are to weigh the same, it
    therefore draws them equally, and does not weight them.
    """
    recipe, rows, rng = learner.job.recipe, learner.replicate.train, learner.rng
    weights = np.ones(len(rows))
    if recipe.balanced:
        labels = learner.inputs.labels[rows]
        weights /= np.bincount(labels)[labels]
    if recipe.balanced and recipe.scheduled:
        return rng.choice(rows, count, p=weights / weights.sum()), np.ones(count, np.float32)
    places = np.concatenate([rng.permutation(len(rows)) for _ in range(0, count, len(rows))])[
        :count
    ]
    return rows[places], (weights[places] / weights.mean()).astype(np.float32)


def _augmented(learner: Learner, rows: Rows) -> list[Tensor]:
    """Give each branch's view of the windows. A window turns, and loses channels, alike in all."""
    job, recipe, rng, views = learner.job, learner.job.recipe, learner.rng, []
    if job.rotations:
        turns = rng.choice((0, 2), len(rows)) + 3 * (rng.random(len(rows)) >= recipe.rotation)
    if job.channels:
        most = max(channels.max() for channels in job.channels)
        live = rng.random((len(rows), most + 1)) >= recipe.channel_dropout
    for place, branch in enumerate(job.blueprint.branches):
        windows, factors = learner.inputs.take(rows, place), list[np.ndarray]()
        if windows.ndim > 2 and (recipe.time_shift or recipe.crop):
            windows = _moved(learner, windows)
        for turn in (0, 2) if job.rotations else ():
            windows[turns == turn] = windows[turns == turn].take(job.rotations[place][turn], 1)
        x = learner.scaled(place, windows)
        if windows.ndim > 2 and recipe.channel_gain:
            factors.append(rng.lognormal(0, recipe.channel_gain, x.shape[:2]))
        if job.channels:  # a column is lost with either of the channels that it reads
            first, second = job.channels[place][:, learner.scaling[f"{branch.input}.columns"]]
            factors.append(live[:, first] & live[:, second])
        for factor in factors:
            x *= torch.from_numpy(factor).to(x).view(*x.shape[:2], *[1] * (x.dim() - 2))
        views.append(x.add_(fast.noise(x, rng), alpha=recipe.noise) if recipe.noise else x)
    return views


def _moved(learner: Learner, windows: Floats) -> Floats:
    """Crop and shift windows in time. They repeat their edge: what lies beyond may be held out."""
    recipe, (count, columns, length) = learner.job.recipe, windows.shape
    kept = cropped_length(length, recipe.crop)
    most = max(1, round(recipe.time_shift * length)) if recipe.time_shift else 0
    firsts = learner.rng.integers((0, -most), (length - kept + 1, most + 1), (count, 2)).sum(1)
    moments = (firsts[:, None] + np.arange(kept)).clip(0, length - 1)
    moments += length * np.arange(count)[:, None]
    return np.asarray(windows.mT.reshape(-1, columns).take(moments, 0).mT)
