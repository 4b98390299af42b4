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
from evosearch.training.feed import Feed
from evosearch.training.gradients import differentiator
from evosearch.training.hardware import pick_dtype
from evosearch.training.job import Arrays, Inputs, Job, Replicate
from evosearch.training.supply import Supply

KEPT_BYTES = 192 << 20  # of prepared windows, for all members together
SMALLEST_BATCH = 16
MOMENTS = ("first", "second")


class Learner:
    """Members are known by their place in the stack, which `retain` changes."""

    def __init__(
        self,
        job: Job,
        inputs: Inputs,
        members: Sequence[Replicate],
        weights: Sequence[Arrays],
        moments: Sequence[Arrays],
        device: torch.device,
    ) -> None:
        self.recipe, self._labels, self._device = job.recipe, inputs.labels, device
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
        # The whole job sets their size, so that a smaller stack trains each member the same.
        most = max(len(member.train) for member in job.members)
        least = min(job.recipe.least_steps, most // SMALLEST_BATCH)
        self.steps = max(math.ceil(most / job.recipe.batch_size), least)
        self._size = max(2, math.ceil(most / self.steps))

        blocks = job.blueprint.blocks
        augments = any((self.recipe.noise, self.recipe.channel_dropout))
        skipped = 0 if augments else min(self._names, default=0)
        self._blocks = range(skipped, len(blocks))
        dtype = pick_dtype(job.recipe.precision, device)
        sizes = [math.prod(job.blueprint.shape)]
        for block in blocks:  # temporal filters are applied with the spatial ones, not before
            sizes.append(
                sizes[-1] if block.layers[-1].module == "Temporal" else math.prod(block.shape)
            )
        kept = job.blueprint.keep if job.blueprint.keep and not skipped else sizes[skipped]
        room = KEPT_BYTES // (len(members) * kept * dtype.itemsize)
        self.supplies = [
            Supply(
                member,
                Feed(job.blueprint, inputs, own, dtype, device),
                job.recipe,
                partial(self.stack.forward, blocks=range(skipped), tensors=self.member(place)),
                max(sizes),
                room,
            )
            for place, (member, own) in enumerate(zip(members, weights, strict=True))
        ]

    def member(self, place: int) -> dict[str, Tensor]:
        """One member's tensors, as a stack of one that shares their memory."""
        return {name: t.detach()[place : place + 1] for name, t in self.stack.tensors.items()}

    def retain(self, places: Sequence[int]) -> None:
        """Drop the other members, so that later steps do not pay for them."""
        self.supplies = [self.supplies[place] for place in places]
        for tensors in (self.stack.tensors, self.moments):
            tensors.update({name: t.detach()[list(places)] for name, t in tensors.items()})

    def epoch(self, done: int) -> Tensor:
        """Train one more epoch after `done`, and give each member's mean loss."""
        recipe, tensors = self.recipe, self.stack.tensors
        learning = [block for block in self._names if recipe.thaws[block] <= done]
        groups: dict[tuple[float, int], list[str]] = {}
        for block in learning:
            groups.setdefault((recipe.rates[block], recipe.thaws[block]), []).extend(
                self._names[block]
            )

        rngs = [np.random.default_rng([supply.member.seed, done]) for supply in self.supplies]
        pairs = list(zip(self.supplies, rngs, strict=True))
        orders = [supply.order(self.steps, self._size, rng) for supply, rng in pairs]
        labels, shares = self._targets(orders)
        noise = Noise(rngs)
        differentiate = differentiator(self.stack, self._blocks, learning, noise)
        feeds = [s.batches(order, rng) for (s, rng), order in zip(pairs, orders, strict=True)]
        total = torch.zeros(len(rngs) * self._size, device=self._device)
        for step, batches in enumerate(zip(*feeds, strict=True)):
            x = batches[0] if len(batches) == 1 else torch.cat(batches)
            if recipe.noise:
                x.add_(noise.normal(x), alpha=recipe.noise)
            share = shares[step]
            losses, gradients = differentiate(x, labels[step], share)
            total.addcmul_(losses, share)
            for (rate, thaw), names in groups.items():
                count = (done - thaw) * self.steps + step + 1
                adam_step(names, tensors, gradients, self.moments, count, rate, recipe.weight_decay)
        return total.view(len(rngs), -1).sum(1) / self.steps

    def logits(self, batches: Iterable[Tensor], tensors: Mapping[str, Tensor]) -> Tensor:
        """One member's output for batches from its supply."""
        with torch.inference_mode():
            outputs = [self.stack.forward(x, self._blocks, tensors=tensors) for x in batches]
        return torch.cat(outputs).float()

    def _targets(self, orders: Sequence[np.ndarray]) -> tuple[Tensor, Tensor]:
        """For each step, every window's label and its share of its member's loss."""
        labels, shares = [], []
        for supply, order in zip(self.supplies, orders, strict=True):
            own = self._labels[supply.member.train]
            share = np.ones(len(own), np.float32)
            if self.recipe.balanced:
                counts = np.bincount(own)
                share *= len(own) / np.count_nonzero(counts) / counts[own]
            labels.append(own[order])
            shares.append(share[order] / self._size)
        label, share_of_loss = (torch.from_numpy(np.hstack(part)) for part in (labels, shares))
        return label.to(self._device), share_of_loss.to(self._device)
