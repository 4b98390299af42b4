"""One replicate's windows as batches of network input: gathered, augmented and scaled."""

import math
from collections.abc import Callable, Iterator

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from evosearch.genomes.blueprint import Blueprint, cropped_length
from evosearch.networks.plain import LIMITS
from evosearch.signals.domain import Rows
from evosearch.training.hardware import pick_dtype, resident_data, share
from evosearch.training.job import Arrays, Inputs, Job, Replicate

CHUNK_VALUES = 1 << 20


class Batches:
    """Supplies one replicate's windows to the first block that learns.

    Features come as (windows, columns), and raw windows as (windows, channels, 1, samples), cut
    from the one copy of the signal. Scaling and frozen blocks give the same output in every epoch,
    so that output is kept for up to `room` windows. `frozen` runs those blocks, and `widest` is the
    most values that a window takes in any block.
    """

    def __init__(
        self,
        job: Job,
        inputs: Inputs,
        replicate: Replicate,
        weights: Arrays,
        device: torch.device,
        frozen: Callable[[Tensor], Tensor],
        widest: int,
        room: int,
    ) -> None:
        self.replicate, self._inputs, self._frozen = replicate, inputs, frozen
        self._blueprint, self._recipe, self._device = job.blueprint, job.recipe, device
        self._dtype = pick_dtype(job.recipe.precision, device)
        self._data, self._columns = resident_data(inputs, device), weights["input.columns"]
        self._mean, self._gain = (share(weights[k], device) for k in ("input.mean", "input.gain"))
        self._chunk = min(4096, max(16, CHUNK_VALUES // widest))
        self._valid = self._train = None
        recipe = job.recipe
        if len(replicate.valid) <= room and recipe.picks_epoch:
            self._valid = list(self.fresh(replicate.valid))
        moves = recipe.time_shift or recipe.rotation or recipe.crop or recipe.channel_gain
        reads = any(recipe.rates) and len(replicate.train)
        if reads and not moves and len(replicate.valid) + len(replicate.train) <= room:
            self._train = torch.cat(list(self.fresh(replicate.train)))

    def order(self, steps: int, size: int, rng: Generator) -> Rows:
        """Shuffle the training windows into (steps, size) places, reusing some if need be.

        A scheduled fit may see only a few of its windows, so it draws the classes equally where
        they are to weigh the same.
        """
        count = len(self.replicate.train)
        if self._recipe.scheduled and self._recipe.balanced:
            labels = self._inputs.labels[self.replicate.train]
            chances = 1 / np.bincount(labels)[labels]
            return rng.choice(count, (steps, size), p=chances / chances.sum())
        rounds = [rng.permutation(count) for _ in range(math.ceil(steps * size / count))]
        return np.concatenate(rounds)[: steps * size].reshape(steps, size)

    def epoch(self, order: Rows, rng: Generator) -> Iterator[Tensor]:
        """A batch for each step of `order`. Small ones are made several at a time, for speed."""
        size = order.shape[1]
        steps_at_once = max(1, self._chunk // size)
        for first in range(0, len(order), steps_at_once):
            yield from self.batch(order[first : first + steps_at_once].ravel(), rng).split(size)

    def batch(self, places: Rows, rng: Generator) -> Tensor:
        if self._train is None:
            x = self._frozen(self.augmented(self.replicate.train[places], rng))
        else:
            x = _rows_of(self._train, torch.from_numpy(places).to(self._train.device))
        if self._recipe.channel_dropout:
            live = self.live_columns(len(x), self._recipe.channel_dropout, rng)
            x.mul_(live[..., None, None] if x.dim() > 2 else live)
        return x

    def validation(self) -> Iterator[Tensor]:
        return self.fresh(self.replicate.valid) if self._valid is None else iter(self._valid)

    def test(self) -> Iterator[Tensor]:
        return self.fresh(self.replicate.test)

    def fresh(self, rows: Rows) -> Iterator[Tensor]:
        """Run any windows through the frozen blocks, a chunk at a time."""
        for first in range(0, len(rows), self._chunk):
            yield self._frozen(self.plain(rows[first : first + self._chunk]))

    def plain(self, rows: Rows) -> Tensor:
        """Network input for these windows, without augmentation."""
        return self._scale(self._select(self._gather(rows)))

    def augmented(self, rows: Rows, rng: Generator) -> Tensor:
        """Network input with each window shifted, cropped, turned and amplified at random."""
        recipe, shifts = self._recipe, None
        if recipe.time_shift:
            most = max(1, round(recipe.time_shift * self._blueprint.shape[1]))
            shifts = rng.integers(-most, most + 1, (len(rows), 1))
        length = cropped_length(self._blueprint.shape[-1], recipe.crop)
        if recipe.crop:
            skipped = rng.integers(self._blueprint.shape[-1] - length + 1, size=(len(rows), 1))
            shifts = skipped if shifts is None else shifts + skipped
        x = self._gather(rows, shifts, length)
        if not recipe.rotation or self._inputs.rotations is None:
            x = self._select(x)
        else:
            turns = 1 + rng.choice((-1, 1), len(rows)) * (rng.random(len(rows)) < recipe.rotation)
            columns = self._index(self._inputs.rotations[:, self._columns])[self._index(turns)]
            x = x.gather(-1, columns.unsqueeze(1).expand_as(x) if x.dim() > 2 else columns)
        x = self._scale(x)
        if recipe.channel_gain:
            gains = rng.lognormal(0, recipe.channel_gain, (*x.shape[:2], 1, 1))
            x.mul_(torch.from_numpy(gains).to(x))
        return x

    def live_columns(self, windows: int, chance: float, rng: Generator) -> Tensor:
        """A mask (windows, columns) that is 0 where a column reads a randomly dropped channel."""
        assert self._inputs.channels is not None
        first, second = self._index(self._inputs.channels[:, self._columns])
        live = rng.random((windows, self._inputs.channels.max() + 1)) >= chance
        channels = torch.from_numpy(live).to(self._device, self._dtype)
        return channels.index_select(1, first).mul_(channels.index_select(1, second))

    def _gather(self, rows: Rows, shifts: Rows | None = None, kept: int = 0) -> Tensor:
        if self._inputs.starts is None:
            return self._data.index_select(0, self._index(rows))
        channels, length = self._blueprint.shape
        starts = self._inputs.starts[rows]
        if shifts is None:
            every = self._data.view(-1).unfold(0, length * channels, channels)
            return every.index_select(0, self._index(starts)).view(-1, length, channels)
        # A shifted window repeats its edge: what lies beyond it may be held out.
        samples = starts[:, None] + np.clip(np.arange(kept) + shifts, 0, length - 1)
        return self._data.index_select(0, self._index(samples.ravel())).view(-1, kept, channels)

    def _select(self, x: Tensor) -> Tensor:
        return x.index_select(-1, self._index(self._columns)) if self._blueprint.keep else x

    def _scale(self, x: Tensor) -> Tensor:
        limit = LIMITS[self._blueprint.scaling]
        x = x.sub_(self._mean).mul_(self._gain).clamp_(-limit, limit).to(self._dtype)
        return x.unsqueeze(1).permute(0, 3, 1, 2) if x.dim() > 2 else x

    def _index(self, rows: Rows) -> Tensor:
        return torch.tensor(rows, device=self._device)


def window_sizes(blueprint: Blueprint) -> list[int]:
    """Count the values that one window takes at the input and after each block."""
    sizes = [math.prod(blueprint.shape)]
    for block in blueprint.blocks:  # temporal filters are applied with the spatial ones, not before
        fused = block.layers[-1].module == "Temporal"
        sizes.append(sizes[-1] if fused else math.prod(block.shape))
    return sizes


def _rows_of(x: Tensor, places: Tensor) -> Tensor:
    if x.dim() < 4:
        return x.index_select(0, places)
    return x.permute(0, 2, 3, 1).index_select(0, places).permute(0, 3, 1, 2)  # stays channels-last
