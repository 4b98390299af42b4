"""The one training loop: any module, under autograd, by Adam."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor, nn

from evosearch.networks import fast
from evosearch.networks.building import owner_of_blocks, seeded
from evosearch.training.adam import Adam
from evosearch.training.batches import Batch, epoch, steps_and_size
from evosearch.training.hardware import in_precision
from evosearch.training.inputs import Inputs
from evosearch.training.job import Job, Replicate
from evosearch.training.learner import Learner
from evosearch.training.objectives import OBJECTIVES
from evosearch.training.pieces import stacks
from evosearch.training.progress import Progress

WARM_UP = 0.05  # of the steps
Pace = tuple[float, int]  # a learning rate, and the epochs that pass before it applies


def train(
    job: Job, inputs: Inputs, replicates: Sequence[Replicate], device: torch.device
) -> list[Progress]:
    """Train one replicate, or several that can share their steps, until each has finished."""
    learners = [Learner(job, inputs, replicate, device) for replicate in replicates]
    results = going = [Progress(job, learner, inputs.labels) for learner in learners]
    for progress, learner in zip(going, learners, strict=True):
        progress.observe(learner)
    network, optimisers = None, dict[Pace, Adam]()
    with seeded(replicates[0].seed):  # for any randomness in a user's module
        while places := [place for place, progress in enumerate(going) if not progress.finished]:
            if network is None or len(places) < len(going):
                learners, going = [learners[i] for i in places], [going[i] for i in places]
                network = together(job, learners)
                for optimiser in optimisers.values():
                    optimiser.retain(places)
            losses = train_epoch(network, learners, optimisers, going[0].history.epochs)
            for progress, learner, loss in zip(going, learners, losses.tolist(), strict=True):
                progress.observe(learner, loss)
    return results


def train_epoch(
    network: nn.Module, learners: Sequence[Learner], optimisers: dict[Pace, Adam], done: int
) -> Tensor:
    """Train one more epoch after `done`, and give each replicate's mean loss."""
    job, device = learners[0].job, learners[0].device
    objective, total = OBJECTIVES[job.recipe.objective], torch.zeros(len(learners), device=device)
    steps = steps_and_size(job, learners[0].replicate.epoch_windows)[0]
    groups = _learning(network, learners[0], done)
    for pace in groups.keys() - optimisers.keys():
        optimisers[pace] = Adam(groups[pace], job.recipe.weight_decay)
    for step, batches in enumerate(zip(*map(epoch, learners), strict=True), done * steps):
        with in_precision(job, device):
            losses = objective(network, Batch.joined(batches), job)
        total += losses.detach().view(len(learners), -1).sum(1)
        if losses.requires_grad:  # a user's block may take no part in the output
            losses.sum().backward()
        share = _schedule(step, job.epochs * steps) if job.recipe.scheduled else 1.0
        for pace, weights in groups.items():
            optimisers[pace].step(weights, [*map(_take_gradient, weights)], share * pace[0])
    return total / steps


def together(job: Job, learners: Sequence[Learner]) -> nn.Module:
    """Give the module whose steps train these learners' networks."""
    networks = [learner.network for learner in learners]
    network = fast.Stack(networks) if stacks(job) else networks[0]
    if not job.blueprint.module:
        fast.replace_dropout(network, [learner.rng for learner in learners])
    for weight in network.parameters():
        weight.data = weight.data.contiguous()
    return network


def _learning(network: nn.Module, learner: Learner, done: int) -> dict[Pace, list[Tensor]]:
    """Freeze the blocks that do not learn in this epoch, and group the others' weights by pace.

    A frozen block keeps its statistics too, and has no dropout.
    """
    blueprint, recipe = learner.job.blueprint, learner.job.recipe
    paces = dict(zip(blueprint.names, zip(recipe.rates, recipe.thaws, strict=True), strict=True))
    owner = owner_of_blocks(network.train())
    for name, (rate, thaw) in paces.items():
        owner.get_submodule(name).train(rate > 0 and thaw <= done)
    groups: dict[Pace, list[Tensor]] = {}
    for name, weight in owner.named_parameters():
        rate, thaw = pace = paces[blueprint.block_of(name)]
        weight.requires_grad_(rate > 0 and thaw <= done and name not in learner.fixed)
        if weight.requires_grad:
            groups.setdefault(pace, []).append(weight)
    return groups


def _take_gradient(weight: Tensor) -> Tensor:
    gradient, weight.grad = weight.grad, None
    return torch.zeros_like(weight) if gradient is None else gradient


def _schedule(step: int, steps: int) -> float:
    """Give the share of the learning rate at a step: a short rise, and then half a cosine."""
    return min(1, (step + 1) / (WARM_UP * steps)) * (1 + math.cos(math.pi * step / steps)) / 2
