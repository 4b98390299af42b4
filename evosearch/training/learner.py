"""A stack in training: its optimiser, its batches, one epoch at a time."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import partial

import numpy as np
import torch
from torch import Tensor

from evosearch.networks.noise import Noise
from evosearch.networks.stack import Stack
from evosearch.training.adam import adam_step
from evosearch.training.batches import Batches, window_sizes
from evosearch.training.gradients import differentiator
from evosearch.training.hardware import pick_dtype
from evosearch.training.job import Arrays, Inputs, Job, Replicate

KEPT_BYTES = 192 << 20  # of prepared windows, for all replicates together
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
        dtype = pick_dtype(job.recipe.precision, device)
        sizes = window_sizes(job.blueprint)
        kept = job.blueprint.keep if job.blueprint.keep and not skipped else sizes[skipped]
        room = KEPT_BYTES // (len(replicates) * kept * dtype.itemsize)
        self.batches = []
        for place, (replicate, own) in enumerate(zip(replicates, weights, strict=True)):
            tensors = self.replicate(place)
            frozen = partial(self.stack.forward, blocks=range(skipped), tensors=tensors)
            self.batches.append(
                Batches(job, inputs, replicate, own, device, frozen, max(sizes), room)
            )

    def replicate(self, place: int) -> dict[str, Tensor]:
        """One replicate's tensors, as a stack of one that shares their memory."""
        return {name: t.detach()[place : place + 1] for name, t in self.stack.tensors.items()}

    def retain(self, places: Sequence[int]) -> None:
        """Drop the other replicates, so that later steps do not pay for them."""
        self.batches = [self.batches[place] for place in places]
        for tensors in (self.stack.tensors, self.moments):
            tensors.update({name: t.detach()[list(places)] for name, t in tensors.items()})

    def epoch(self, done: int) -> Tensor:
        """Train one more epoch after `done`, and give each replicate's mean loss."""
        recipe, tensors = self.recipe, self.stack.tensors
        learning = [block for block in self._names if recipe.thaws[block] <= done]
        groups: dict[tuple[float, int], list[str]] = {}
        for block in learning:
            groups.setdefault((recipe.rates[block], recipe.thaws[block]), []).extend(
                self._names[block]
            )

        rngs = [np.random.default_rng([each.replicate.seed, done]) for each in self.batches]
        pairs = list(zip(self.batches, rngs, strict=True))
        orders = [each.order(self.steps, self._size, rng) for each, rng in pairs]
        labels, shares = self._targets(orders)
        noise = Noise(rngs)
        differentiate = differentiator(
            self.stack, self._blocks, learning, noise, recipe.label_smoothing
        )
        epochs = [s.epoch(order, rng) for (s, rng), order in zip(pairs, orders, strict=True)]
        total = torch.zeros(len(rngs) * self._size, device=self._device)
        for step, batches in enumerate(zip(*epochs, strict=True)):
            x = batches[0] if len(batches) == 1 else torch.cat(batches)
            if recipe.noise:
                x.add_(noise.normal(x), alpha=recipe.noise)
            share = shares[step]
            losses, gradients = differentiate(x, labels[step], share)
            total.addcmul_(losses, share)
            pace = self._pace(done * self.steps + step)
            for (peak, thaw), names in groups.items():
                count, rate = (done - thaw) * self.steps + step + 1, pace * peak
                adam_step(names, tensors, gradients, self.moments, count, rate, recipe.weight_decay)
        return total.view(len(rngs), -1).sum(1) / self.steps

    def logits(self, batches: Iterable[Tensor], tensors: Mapping[str, Tensor]) -> Tensor:
        """One replicate's output for batches of windows."""
        with torch.inference_mode():
            outputs = [self.stack.forward(x, self._blocks, tensors=tensors) for x in batches]
        return torch.cat(outputs).float()

    def _pace(self, step: int) -> float:
        """Give the share of the learning rate at a step: a short rise, and then half a cosine."""
        if not self.recipe.scheduled:
            return 1.0
        steps = self._epochs * self.steps
        return min(1, (step + 1) / (WARM_UP * steps)) * (1 + math.cos(math.pi * step / steps)) / 2

    def _targets(self, orders: Sequence[np.ndarray]) -> tuple[Tensor, Tensor]:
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
        label, share_of_loss = (torch.from_numpy(np.hstack(part)) for part in (labels, shares))
        return label.to(self._device), share_of_loss.to(self._device)
