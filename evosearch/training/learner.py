"""One replicate's network, and the way from rows of the inputs to its answers."""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor, nn

from evosearch.networks import fast
from evosearch.networks.building import (
    load_weights,
    new_network,
    owner_of_blocks,
    weights_of,
    with_features,
)
from evosearch.signals.domain import Floats, Rows
from evosearch.training.episodes import Episodes
from evosearch.training.hardware import in_precision
from evosearch.training.inputs import Inputs, chunk_size
from evosearch.training.job import Arrays, Job, Replicate

NORMS = (nn.BatchNorm1d, nn.BatchNorm2d)


class Learner:
    """Builds a replicate's `network` from its seed and its transferred weights.

    The input layers are held apart as `scalers`, since some augmentation comes after them.
    """

    def __init__(
        self, job: Job, inputs: Inputs, replicate: Replicate, device: torch.device | str
    ) -> None:
        self.job, self.inputs, self.replicate = job, inputs, replicate
        self.device, self.chunk = torch.device(device), chunk_size(job.blueprint)
        self.rng = np.random.default_rng(replicate.seed)
        self.episodes = None
        if replicate.wearings is not None:
            rows, classes = replicate.train, job.blueprint.classes
            episodes = Episodes(rows, inputs.labels[rows], replicate.wearings, classes)
            self.episodes = episodes if episodes.people else None  # nobody has every class
        self.scaling = inputs.scaling(job, replicate)
        self.network = new_network(job.blueprint, replicate.seed, job.build)
        load_weights(self.network, {**replicate.start, **self.scaling})
        fast.fuse_stems(self.network.to(device)).eval()
        named = owner_of_blocks(self.network).named_parameters()
        self.fixed = {name for name, weight in named if not weight.requires_grad}  # by a user
        self.scalers = [self.network.get_submodule(b.input) for b in job.blueprint.branches]
        for branch in job.blueprint.branches:
            self.network.set_submodule(branch.input, nn.Identity())
        if job.recipe.renormalise and len(replicate.train) > 1:
            self._renormalise()

    @property
    def weights(self) -> Arrays:
        """A copy of all the weights as they are now, with the scaling."""
        return {**self.scaling, **weights_of(self.network)}

    def scaled(self, branch: int, windows: Floats) -> Tensor:
        """Bring windows of one view to the device, and through their input layer."""
        scaled: Tensor = self.scalers[branch](torch.from_numpy(windows).to(self.device))
        return scaled

    def chunks(self, rows: Rows) -> Iterator[list[Tensor]]:
        """Give each branch's scaled windows, a chunk at a time."""
        for first in range(0, len(rows), self.chunk):
            own = rows[first : first + self.chunk]
            yield [self.scaled(i, self.inputs.take(own, i)) for i in range(len(self.scalers))]

    @torch.no_grad()
    def _renormalise(self) -> None:
        """Give each batch normalisation the statistics of this domain (Li et al. 2016)."""
        layers = {own: own.momentum for own in self.network.modules() if isinstance(own, NORMS)}
        for layer in layers:
            layer.train().momentum = 1.0
        self.network(*next(self.chunks(self.rng.permutation(self.replicate.train))))
        for layer, momentum in layers.items():
            layer.eval().momentum = momentum

    @torch.no_grad()
    def logits(self, rows: Rows) -> Tensor:
        """Predict these windows."""
        self.network.eval()
        with in_precision(self.job, self.device):
            return torch.cat([self.network(*views) for views in self.chunks(rows)]).float()

    @torch.no_grad()
    def features(self, rows: Rows) -> Iterator[Floats]:
        """Compute what the classifier reads of these windows, a chunk at a time."""
        for views in self.chunks(rows):
            yield (
                with_features(self.network, self.job.blueprint.classifier, *views)[1].cpu().numpy()
            )
