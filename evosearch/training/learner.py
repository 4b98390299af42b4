"""A stack in training: its optimiser, its batches, one epoch at a time."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import torch
from torch import Tensor

from evosearch.networks.noise import Noise
from evosearch.networks.passes import Pass
from evosearch.networks.stack import Stack, side_by_side
from evosearch.training.adam import adam_step
from evosearch.training.batches import Batches, Draws, window_sizes
from evosearch.training.gradients import CrossEntropy
from evosearch.training.hardware import pick_dtype
from evosearch.training.job import Arrays, Inputs, Job, Replicate
from evosearch.training.upload import upload

KEPT_BYTES = 192 << 20  # of prepared windows, for all replicates together
# Augmentation is drawn for this many values at a time. A change would alter every fit's draws.
DRAWN_VALUES = 1 << 20
SMALLEST_BATCH = 16
WARM_UP = 0.05  # of the steps
MOMENTS = ("first", "second")


class Learner:
    """Trains a stack with Adam. A replicate is known by its place, which `retain` changes."""

    def __init__(
        self,
        job: Job,
        inputs: Inputs,
        replicates: Sequence[Replicate],
        weights: Sequence[Arrays],
        moments: Sequence[Arrays],
        device: torch.device,
    ) -> None:
        self.recipe, self._labels, self._device = job.recipe, inputs.labels, device
        self._epochs = job.epochs
        self.stack = Stack(job.blueprint, weights, device)
        self._names = {
            block: self.stack.weight_names(block)
            for block, rate in enumerate(job.recipe.rates)
            if rate
        }
        self.moments = {
            f"{kind}.{name}": (
                self.stack.pack(name, [own[f"{kind}.{name}"] for own in moments], device)
                if moments
                else torch.zeros_like(self.stack.tensors[name])
            )
            for names in self._names.values()
            for name in names
            for kind in MOMENTS
        }
        # Batches are equal and even: 33 windows at 32 a batch are two of 17, never a batch of one.
        most = replicates[0].epoch_windows
        least = min(job.recipe.least_steps, most // SMALLEST_BATCH)
        self.steps = max(math.ceil(most / job.recipe.batch_size), least)
        self._size = max(2, math.ceil(most / self.steps))

        blocks = job.blueprint.blocks
        augments = any((self.recipe.noise, self.recipe.channel_dropout))
        skipped = 0 if augments else min(self._names, default=0)
        self._blocks = range(skipped, len(blocks))
        self._dtype = dtype = pick_dtype(job.recipe.precision, device)
        sizes = window_sizes(job.blueprint)
        kept = job.blueprint.keep if job.blueprint.keep and not skipped else sizes[skipped]
        room = KEPT_BYTES // (len(replicates) * kept * dtype.itemsize)
        self._steps_drawn = max(1, min(4096, max(16, DRAWN_VALUES // max(sizes))) // self._size)
        self._loss = CrossEntropy(blocks[-1].shape[0], job.recipe.label_smoothing, device)
        self._passes: dict[tuple[int, ...], Pass] = {}  # by the blocks that learn; only the latest
        self.batches = []
        for place, (replicate, own) in enumerate(zip(replicates, weights, strict=True)):
            frozen = Pass(job.blueprint, self.replicate(place), range(skipped), dtype).predict
            self.batches.append(Batches(job, inputs, replicate, own, device, frozen, room))

    def replicate(self, place: int) -> dict[str, Tensor]:
        """One replicate's tensors, as a stack of one that shares their memory."""
        return {name: t[place : place + 1] for name, t in self.stack.tensors.items()}

    def retain(self, places: Sequence[int]) -> None:
        """Drop the other replicates, so that later steps do not pay for them."""
        self.batches, self._passes = [self.batches[place] for place in places], {}
        for tensors in (self.stack.tensors, self.moments):
            tensors.update({n: torch.stack([t[i] for i in places]) for n, t in tensors.items()})

    def epoch(self, done: int) -> Tensor:
        """Train one more epoch after `done`, and give each replicate's mean loss."""
        recipe, tensors = self.recipe, self.stack.tensors
        learning = tuple(block for block in self._names if recipe.thaws[block] <= done)
        groups: dict[tuple[float, int], list[str]] = {}
        for block in learning:
            groups.setdefault((recipe.rates[block], recipe.thaws[block]), []).extend(
                self._names[block]
            )
        if learning not in self._passes:
            blueprint = self.stack.blueprint
            self._passes = {learning: Pass(blueprint, tensors, self._blocks, self._dtype, learning)}
        network = self._passes[learning]
        gradients = network.gradients

        with torch.inference_mode():
            noise, targets, draws = self._draw(done, network.masks + bool(recipe.noise))
            pairs = zip(self.batches, draws, strict=True)
            epochs = [each.epoch(own, self._size) for each, own in pairs]
            for step, batches in enumerate(zip(*epochs, strict=True)):
                x = side_by_side(batches)
                if recipe.noise:
                    x.add_(noise.normal(x), alpha=recipe.noise)
                labels, shares = targets["labels"][step], targets["shares"][step]
                network.backward(self._loss.gradient(network.forward(x, noise), labels, shares))
                pace, decay = self._pace(done * self.steps + step), recipe.weight_decay
                for (peak, thaw), names in groups.items():
                    count = (done - thaw) * self.steps + step + 1
                    adam_step(names, tensors, gradients, self.moments, count, pace * peak, decay)
            return self._loss.collect() / self.steps

    def logits(self, batches: Iterable[Tensor], tensors: Mapping[str, Tensor]) -> Tensor:
        """One replicate's output for batches of windows."""
        with torch.inference_mode():
            network = Pass(self.stack.blueprint, tensors, self._blocks, self._dtype)
            return torch.cat([network.predict(x) for x in batches]).float()

    def _draw(self, done: int, noises: int) -> tuple[Noise, Draws, Sequence[Draws]]:
        """Draw all that is random in an epoch with `noises` masks a step, and upload it at once."""
        rngs = [np.random.default_rng([each.replicate.seed, done]) for each in self.batches]
        pairs, noise = list(zip(self.batches, rngs, strict=True)), Noise(rngs)
        orders = [each.order(self.steps, self._size, rng) for each, rng in pairs]
        parts: list[list[dict[str, np.ndarray]]] = [[] for _ in pairs]
        for first in range(0, self.steps, self._steps_drawn):
            last = min(first + self._steps_drawn, self.steps)
            for (each, rng), order, own in zip(pairs, orders, parts, strict=True):
                own.append(each.draw(order[first:last].ravel(), rng))
            noise.draw_ahead(noises * last)
        drawn = [{k: np.concatenate([part[k] for part in own]) for k in own[0]} for own in parts]
        targets, *draws = upload([self._targets(orders), *drawn], self._device)
        return noise, targets, draws

    def _pace(self, step: int) -> float:
        """Give the share of the learning rate at a step: a short rise, and then half a cosine."""
        if not self.recipe.scheduled:
            return 1.0
        steps = self._epochs * self.steps
        return min(1, (step + 1) / (WARM_UP * steps)) * (1 + math.cos(math.pi * step / steps)) / 2

    def _targets(self, orders: Sequence[np.ndarray]) -> dict[str, np.ndarray]:
        """For each step, every window's label and its share of its replicate's loss."""
        labels, shares = [], []
        for each, order in zip(self.batches, orders, strict=True):
            own = self._labels[each.replicate.train]
            share = np.ones(len(own), np.float32)
            if self.recipe.balanced and not self.recipe.scheduled:
                counts = np.bincount(own)
                share *= len(own) / np.count_nonzero(counts) / counts[own]
            labels.append(own[order])
            shares.append(share[order] / self._size)
        return {"labels": np.hstack(labels), "shares": np.stack(shares, 1)[:, :, None]}
