"""One replicate's windows as batches of network input: gathered, augmented and scaled."""

import math
from collections.abc import Callable, Iterator, Mapping

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from evosearch.genomes.blueprint import LIMITS, Blueprint, cropped_length
from evosearch.signals.domain import Rows
from evosearch.training.hardware import pick_dtype, resident_data
from evosearch.training.job import Arrays, Inputs, Job, Replicate
from evosearch.training.upload import upload

# Windows are prepared and predicted in chunks, of this many values at the network's widest. A CPU
# is fastest within its cache, and a GPU with few operators.
CPU_CHUNK_VALUES, GPU_CHUNK_VALUES = 1 << 19, 1 << 24
Draws = Mapping[str, Tensor]  # what `Batches.draw` gives, on the device


class Batches:
    """Supplies one replicate's windows to the first block that learns.

    Features come as (windows, columns), and raw windows as (windows, 1, samples, channels), cut
    from the one copy of the signal. Scaling and frozen blocks give the same output in every epoch,
    so that output is kept for up to `room` windows. `frozen` runs those blocks.
    """

    def __init__(
        self,
        job: Job,
        inputs: Inputs,
        replicate: Replicate,
        weights: Arrays,
        device: torch.device,
        frozen: Callable[[Tensor], Tensor],
        room: int,
    ) -> None:
        self.replicate, self._inputs, self._frozen = replicate, inputs, frozen
        self._blueprint, self._recipe, self._device = job.blueprint, job.recipe, device
        self._dtype = pick_dtype(job.recipe.precision, device)
        self._data, columns = resident_data(inputs, device), weights["input.columns"]
        # Scaling is repeated for each sample: a short last axis cannot use vector instructions.
        samples = math.prod(job.blueprint.shape[1:])
        fixed = {name: np.tile(weights[f"input.{name}"], samples) for name in ("mean", "gain")}
        fixed |= {"valid": self._firsts(replicate.valid), "test": self._firsts(replicate.test)}
        fixed["columns"] = columns
        if job.recipe.rotation and inputs.rotations is not None:
            fixed["rotations"] = inputs.rotations[:, columns]
        if job.recipe.channel_dropout and inputs.channels is not None:
            fixed["channels"] = inputs.channels[:, columns]
        (self._fixed,) = upload([fixed], device)
        values = CPU_CHUNK_VALUES if device.type == "cpu" else GPU_CHUNK_VALUES
        self._chunk = min(4096, max(16, values // _widest(job.blueprint)))
        self._valid = self._train = None
        recipe = job.recipe
        if len(replicate.valid) <= room and recipe.picks_epoch:
            self._valid = list(self._chunks(self._fixed["valid"]))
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

    def draw(self, places: Rows, rng: Generator) -> dict[str, np.ndarray]:
        """Say where these training windows lie, and draw how each is to be augmented."""
        recipe, count, length = self._recipe, len(places), self._blueprint.shape[-1]
        drawn: dict[str, np.ndarray]
        if self._train is None:
            drawn = {"firsts": self._firsts(self.replicate.train[places])}
        else:
            drawn = {"places": places}
        if recipe.time_shift:
            most = max(1, round(recipe.time_shift * length))
            drawn["shifts"] = rng.integers(-most, most + 1, count)
        if recipe.crop:
            skipped = rng.integers(length - cropped_length(length, recipe.crop) + 1, size=count)
            drawn["shifts" if recipe.time_shift else "firsts"] += skipped
        if "rotations" in self._fixed:
            drawn["turns"] = 1 + rng.choice((-1, 1), count) * (rng.random(count) < recipe.rotation)
        if recipe.channel_gain:
            size = (count, 1, len(self._fixed["columns"]))
            drawn["gains"] = rng.lognormal(0, recipe.channel_gain, size).astype(np.float32)
        if recipe.channel_dropout:
            assert self._inputs.channels is not None
            size = (count, 1, self._inputs.channels.max() + 1)
            drawn["live"] = rng.random(size) >= recipe.channel_dropout
        return drawn

    def epoch(self, draws: Draws, size: int) -> Iterator[Tensor]:
        """Make the drawn windows into batches. Small ones are made several at a time, for speed."""
        at_once = max(1, self._chunk // size) * size
        for first in range(0, len(next(iter(draws.values()))), at_once):
            x = self._drawn({name: own[first : first + at_once] for name, own in draws.items()})
            yield from x.split(size)

    def validation(self) -> Iterator[Tensor]:
        return self._chunks(self._fixed["valid"]) if self._valid is None else iter(self._valid)

    def test(self) -> Iterator[Tensor]:
        return self._chunks(self._fixed["test"])

    def fresh(self, rows: Rows) -> Iterator[Tensor]:
        """Run any windows through the frozen blocks, a chunk at a time."""
        return self._chunks(torch.tensor(self._firsts(rows), device=self._device))

    def _firsts(self, rows: Rows) -> Rows:
        """Give the row of the data at which each window starts."""
        return rows if self._inputs.starts is None else self._inputs.starts[rows]

    def _chunks(self, firsts: Tensor) -> Iterator[Tensor]:
        for first in range(0, len(firsts), self._chunk):
            x = self._gather(firsts[first : first + self._chunk], self._blueprint.shape[-1])
            yield self._through_frozen(self._scale(self._select(x)))

    def _drawn(self, draws: Draws) -> Tensor:
        if self._train is None:
            x = self._through_frozen(self._augmented(draws))
        else:
            x = self._train.index_select(0, draws["places"])
        if "live" in draws:  # a column is lost with either of the channels that it reads
            first, second = (draws["live"].index_select(2, c) for c in self._fixed["channels"])
            x.mul_((first & second).view(len(x), *[1] * (x.dim() - 2), -1))
        return x

    def _augmented(self, draws: Draws) -> Tensor:
        """Give scaled windows, each shifted, cropped, turned and amplified as was drawn."""
        length = self._blueprint.shape[-1]
        kept = cropped_length(length, self._recipe.crop)
        if "shifts" in draws:  # a shifted window repeats its edge: what lies beyond may be held out
            samples = torch.arange(kept, device=self._device) + draws["shifts"][:, None]
            samples.clamp_(0, length - 1).add_(draws["firsts"][:, None])
            x = self._data.index_select(0, samples.view(-1)).view(len(samples), kept, -1)
        else:
            x = self._gather(draws["firsts"], kept)
        if "turns" in draws:
            columns = self._fixed["rotations"].index_select(0, draws["turns"])
            x = x.gather(-1, columns.unsqueeze(1).expand(-1, kept, -1) if x.dim() > 2 else columns)
        else:
            x = self._select(x)
        x = self._scale(x)
        return x.mul_(draws["gains"]) if "gains" in draws else x

    def _gather(self, firsts: Tensor, length: int) -> Tensor:
        if self._inputs.starts is None:
            return self._data.index_select(0, firsts)
        channels = self._blueprint.shape[0]
        every = self._data.view(-1).unfold(0, length * channels, channels)
        return every.index_select(0, firsts).view(-1, length, channels)

    def _select(self, x: Tensor) -> Tensor:
        return x.index_select(-1, self._fixed["columns"]) if self._blueprint.keep else x

    def _scale(self, x: Tensor) -> Tensor:
        limit, rows = LIMITS[self._blueprint.scaling], x.view(len(x), -1)
        mean, gain = (self._fixed[name][: rows.shape[1]] for name in ("mean", "gain"))
        rows.sub_(mean).mul_(gain).clamp_(-limit, limit)
        return x

    def _through_frozen(self, x: Tensor) -> Tensor:
        return self._frozen((x.unsqueeze(1) if x.dim() > 2 else x).to(self._dtype))


def window_sizes(blueprint: Blueprint) -> list[int]:
    """Count the values that one window takes at the input and after each block."""
    sizes = [math.prod(blueprint.shape)]
    for block in blueprint.blocks:  # temporal filters are applied with the spatial ones, not before
        fused = block.layers[-1].module == "Temporal"
        sizes.append(sizes[-1] if fused else math.prod(block.shape))
    return sizes


def _widest(blueprint: Blueprint) -> int:
    """Count the most values that one window takes anywhere, which may be before a pooling layer."""
    sizes = window_sizes(blueprint)
    for position, _, layer in blueprint.layers():
        if layer.module == "Conv2d":
            sizes.append(layer.operations // math.prod(layer.weights["weight"][1:]))
        elif layer.module == "Spatial":
            sizes.append(layer.arguments["filters"] * blueprint.blocks[position - 1].shape[-1])
    return max(sizes)
