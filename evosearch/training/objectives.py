"""What a network learns to lower. An objective gives each window's share of a batch's loss."""

from collections.abc import Callable

import torch
from torch import Tensor, nn
from torch.nn import functional

from evosearch.networks.building import with_features
from evosearch.training.batches import Batch
from evosearch.training.job import Job

Objective = Callable[[nn.Module, Batch, Job], Tensor]
PENALTY, TRUST = 0.4, 8.0  # of an episode's head, and the factor that makes logits of its output


def cross_entropy(network: nn.Module, batch: Batch, job: Job) -> Tensor:
    logits, smoothing = network(*batch.views).float(), job.recipe.label_smoothing
    losses = functional.cross_entropy(
        logits, batch.labels, reduction="none", label_smoothing=smoothing
    )
    return losses * batch.shares


def episodes(network: nn.Module, batch: Batch, job: Job) -> Tensor:
    """Learn features on which a head that is solved from one window a class labels the others.

    The head is a ridge regression in its dual form (Bertinetto et al. 2019), added to the network's
    own head, which all people share and which is also judged by itself.
    """
    if not batch.episodes:
        return cross_entropy(network, batch, job)
    logits, features = with_features(network, job.blueprint.classifier, *batch.views)
    shape = (batch.episodes, 2, job.blueprint.classes, -1)
    with torch.autocast(logits.device.type, enabled=False):
        logits, features = logits.float().view(shape), features.float().view(shape)
        centred = features - features[:, :1].mean(2, keepdim=True)
        support, queries = functional.normalize(centred, dim=3).unbind(1)
        gram = support @ support.mT + PENALTY * torch.eye(shape[2], device=logits.device)
        solved = torch.linalg.solve(gram, support @ queries.mT).mT
        both = torch.stack([logits[:, 0], TRUST * solved + logits[:, 1] / 2], 1)
        own, shared = (
            functional.cross_entropy(
                each.flatten(0, 2),
                batch.labels,
                reduction="none",
                label_smoothing=job.recipe.label_smoothing,
            )
            for each in (both, logits)
        )
    is_query = torch.arange(len(own), device=own.device) // shape[2] % 2
    return (2 * is_query * own + shared / 2) * batch.shares


OBJECTIVES: dict[str, Objective] = {"cross-entropy": cross_entropy, "episodes": episodes}
