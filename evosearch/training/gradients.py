"""The loss of a stack's batches, and its gradient."""

import torch
from torch import Tensor

from evosearch.networks.call import contiguous_as


class CrossEntropy:
    """Adds up each replicate's loss. `smoothing` is spread evenly over the labels."""

    def __init__(self, classes: int, smoothing: float, device: torch.device) -> None:
        exact = torch.eye(classes, dtype=torch.float32, device=device)
        self._targets = exact * (1 - smoothing) + smoothing / classes
        self._sum: Tensor | None = None

    def gradient(self, logits: Tensor, labels: Tensor, shares: Tensor) -> Tensor:
        """Count a step's loss, and give its gradient.

        `logits` are (replicates, batch, classes), `labels` (replicates * batch,), and the windows'
        `shares` of the loss (replicates, 1, batch).
        """
        # Classes lead, because a softmax along a short last axis cannot use vector instructions.
        logs = contiguous_as(logits.mT, torch.float32).log_softmax(1)
        targets = self._targets.index_select(0, labels).view_as(logits).mT.mul_(shares)
        self._sum = logs * targets if self._sum is None else self._sum.addcmul_(logs, targets)
        return contiguous_as(logs.exp_().mul_(shares).sub_(targets).mT, logits.dtype)

    def collect(self) -> Tensor:
        """Give each replicate's loss, summed over the steps since the last call."""
        assert self._sum is not None
        total, self._sum = self._sum, None
        return -total.sum((1, 2))
