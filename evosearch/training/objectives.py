"""What a network learns to lower. An objective gives each window's share of a batch's loss."""

from collections.abc import Callable

from torch import Tensor, nn
from torch.nn import functional

from evosearch.training.batches import Batch
from evosearch.training.job import Job

Objective = Callable[[nn.Module, Batch, Job], Tensor]


def cross_entropy(network: nn.Module, batch: Batch, job: Job) -> Tensor:
    logits, smoothing = network(*batch.views).float(), job.recipe.label_smoothing
    losses = functional.cross_entropy(
        logits, batch.labels, reduction="none", label_smoothing=smoothing
    )
    return losses * batch.shares


OBJECTIVES: dict[str, Objective] = {"cross-entropy": cross_entropy}
