"""A job trained by scaled conjugate gradient, one replicate and all its windows at a time.

The method needs the same loss at every call. So the network runs as it would to predict: with no
dropout, augmentation or weight decay, and with batch norm as a plain scale and shift.
"""

from itertools import islice

import numpy as np
import torch
from torch import nn
from torch.nn import functional
from torch.nn.utils import parameters_to_vector, vector_to_parameters

from evosearch.training.conjugate import scaled_conjugate_gradient
from evosearch.training.inputs import Inputs
from evosearch.training.job import Arrays, History, Job, Outcome, Replicate
from evosearch.training.learner import Learner

PROBE = 5e-3  # Møller's 1e-4 would drown in the rounding of float32


def fit_full_batch(job: Job, inputs: Inputs, device: torch.device) -> Outcome:
    """Train with one iteration an epoch. There is no validation, so the last weights count."""
    done = [_fit_replicate(job, inputs, replicate, device) for replicate in job.replicates]
    histories, weights, predictions = zip(*done, strict=True)
    if not all(np.isfinite(own["best"]).all() for own in predictions if own):
        return Outcome(failure="its output is not a number")
    return Outcome(histories, weights if job.return_weights else (), predictions)


def _fit_replicate(
    job: Job, inputs: Inputs, replicate: Replicate, device: torch.device
) -> tuple[History, Arrays, Arrays]:
    learner = Learner(job, inputs, replicate, device)
    network, chunk = learner.network, learner.chunk
    for module in network.modules():
        if isinstance(module, nn.RNNBase):
            module.train()  # cuDNN gives no gradient otherwise
    parameters = [weight for weight in network.parameters() if weight.requires_grad]

    # A window that is listed several times is computed once, and weighs that much more.
    rows, counts = np.unique(replicate.train, return_counts=True)
    labels = inputs.labels[rows]
    shares = counts / np.bincount(labels, counts)[labels] if job.recipe.balanced else counts
    targets = torch.tensor(labels, device=device).split(chunk)
    weights = torch.tensor(shares / shares.sum(), dtype=torch.float32, device=device).split(chunk)
    data = list(zip(learner.chunks(rows), targets, weights, strict=True))

    def load(point: np.ndarray) -> None:
        vector_to_parameters(torch.tensor(point, dtype=torch.float32, device=device), parameters)

    def objective(point: np.ndarray) -> tuple[float, np.ndarray]:
        load(point)
        value, gradient = 0.0, np.zeros_like(point)
        for x, y, share in data:
            loss = functional.cross_entropy(network(*x), y, reduction="none") @ share
            parts = torch.autograd.grad(loss, parameters, materialize_grads=True)
            value += loss.item()
            gradient += torch.cat([part.reshape(-1) for part in parts]).cpu().numpy()
        return value, gradient

    best = parameters_to_vector(parameters).detach().cpu().double().numpy()
    history = History()
    for point, value in islice(scaled_conjugate_gradient(objective, best, PROBE), job.epochs):
        best = point
        history.train_loss.append(round(value, 5))
    history.best_epoch = history.epochs
    load(best)
    predictions = {}
    if len(replicate.test):
        predictions["best"] = learner.logits(replicate.test).softmax(1).cpu().numpy()
    return history, learner.weights, predictions
