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
    episodes: int = 0  # if so many, its windows are in the order of `Episodes.draw`

    @classmethod
    def joined(cls, batches: Sequence["Batch"]) -> "Batch":
        """Put the batches of a stack's replicates end to end."""
        if len(batches) == 1:
            return batches[0]
        views, labels, shares, _ = zip(*batches, strict=True)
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
    episodes, together = 0, 1
    if learner.episodes:
        together = learner.job.blueprint.classes
        episodes = math.ceil(size / together / 2)
        rows, size = (
            learner.episodes.draw(steps * episodes, learner.rng).ravel(),
            2 * episodes * together,
        )
        weights = np.ones(len(rows), np.float32)
    else:
        rows, weights = _drawn(learner, steps * size)
    labels = torch.from_numpy(learner.inputs.labels[rows]).to(learner.device).split(size)
    shares = torch.from_numpy(weights / np.float32(size)).to(learner.device).split(size)
    for first in range(0, steps, at_once := max(1, learner.chunk // size)):
        views = _augmented(learner, rows[first * size : (first + at_once) * size], together)
        for step, own in enumerate(zip(*(view.split(size) for view in views), strict=True), first):
            yield Batch(own, labels[step], shares[step], episodes)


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


def _augmented(learner: Learner, rows: Rows, together: int) -> list[Tensor]:
    """Give each branch's view of the windows.

    A window turns, and its channels change, alike in all views. So many windows in a row turn
    `together`, as those of one session would.
    """
    job, recipe, rng, views = learner.job, learner.job.recipe, learner.rng, []
    if job.rotations:
        count = len(rows) // together
        whole = rng.choice((-1, 1), count) * (rng.random(count) < recipe.rotation)
        turns = (whole + rng.normal(0, recipe.turning, count)).clip(-1, 1).repeat(together)
    if job.channels:
        size = (len(rows), 1 + max(channels.max() for channels in job.channels))
        live, gains = (
            rng.random(size) >= recipe.channel_dropout,
            rng.normal(0, recipe.channel_gain, size),
        )
    for place, branch in enumerate(job.blueprint.branches):
        windows = learner.inputs.take(rows, place)
        if windows.ndim > 2 and (recipe.time_shift or recipe.crop):
            windows = _moved(learner, windows)
        if job.rotations:
            _turn(np.moveaxis(windows, 1, -1), turns, job.rotations[place])
        amplified = windows.ndim > 2 and recipe.channel_gain
        if amplified and job.levels[place].any():  # logarithms of power
            shifts = 2 * gains[:, job.channels[place][0]] * job.levels[place]
            windows += shifts.astype(np.float32)[..., None]
        x, factors = learner.scaled(place, windows), list[np.ndarray]()
        if amplified and not job.levels[place].any():
            factors.append(np.exp(gains[:, job.channels[place][0]]))
        if recipe.channel_dropout:  # a column is lost with either of the channels that it reads
            first, second = job.channels[place][:, learner.scaling[f"{branch.input}.columns"]]
            factors.append(live[:, first] & live[:, second])
        for factor in factors:
            x *= torch.from_numpy(factor).to(x).view(*x.shape[:2], *[1] * (x.dim() - 2))
        views.append(x.add_(fast.noise(x, rng), alpha=recipe.noise) if recipe.noise else x)
    return views


def _turn(windows: Floats, turns: np.ndarray, orders: Rows) -> None:
    """Turn windows in place, whose last axis is the columns, by up to one electrode each way."""
    for order, chosen in ((orders[0], turns < 0), (orders[2], turns > 0)):
        own, share = windows[chosen], np.abs(turns[chosen], dtype=np.float32)
        windows[chosen] = own + (own.take(order, -1) - own) * share.reshape(
            -1, *[1] * (own.ndim - 1)
        )


def _moved(learner: Learner, windows: Floats) -> Floats:
    """Crop and shift windows in time. They repeat their edge: what lies beyond may be held out."""
    recipe, (count, columns, length) = learner.job.recipe, windows.shape
    kept = cropped_length(length, recipe.crop)
    most = max(1, round(recipe.time_shift * length)) if recipe.time_shift else 0
    firsts = learner.rng.integers((0, -most), (length - kept + 1, most + 1), (count, 2)).sum(1)
    moments = (firsts[:, None] + np.arange(kept)).clip(0, length - 1)
    moments += length * np.arange(count)[:, None]
    return np.asarray(windows.mT.reshape(-1, columns).take(moments, 0).mT)
