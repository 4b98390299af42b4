"""One batch's losses, and the gradients of the blocks that learn."""

from collections.abc import Callable, Mapping, Sequence

import torch
from torch import Tensor
from torch.nn import functional

from evosearch.networks.dense import DensePass, is_dense
from evosearch.networks.noise import Noise
from evosearch.networks.stack import Stack

# From windows, their labels and their shares of the loss: each window's loss, and the gradients.
Differentiate = Callable[[Tensor, Tensor, Tensor], tuple[Tensor, Mapping[str, Tensor]]]


def differentiator(
    stack: Stack, blocks: range, learning: Sequence[int], noise: Noise, smoothing: float = 0.0
) -> Differentiate:
    """Pick the fastest way for this network. `smoothing` is spread evenly over the labels."""
    way = by_hand if is_dense(stack.blueprint) else by_autograd
    return way(stack, blocks, learning, noise, smoothing)


def by_autograd(
    stack: Stack, blocks: range, learning: Sequence[int], noise: Noise, smoothing: float = 0.0
) -> Differentiate:
    names = [name for block in learning for name in stack.weight_names(block)]
    weights = [stack.tensors[name].requires_grad_() for name in names]

    def step(x: Tensor, labels: Tensor, shares: Tensor) -> tuple[Tensor, Mapping[str, Tensor]]:
        logits = stack.forward(x, blocks, learning, noise)
        losses = functional.cross_entropy(
            logits.float(), labels, reduction="none", label_smoothing=smoothing
        )
        # One number: given a gradient to start from, autograd takes a second to import SymPy.
        found = torch.autograd.grad(losses @ shares, weights)
        return losses.detach(), dict(zip(names, found, strict=True))

    return step


def by_hand(
    stack: Stack, blocks: range, learning: Sequence[int], noise: Noise, smoothing: float = 0.0
) -> Differentiate:
    dense = DensePass(stack.blueprint, stack.tensors, blocks, learning)

    @torch.inference_mode()
    def step(x: Tensor, labels: Tensor, shares: Tensor) -> tuple[Tensor, Mapping[str, Tensor]]:
        # Classes lead, because a softmax along a short last axis cannot use vector instructions.
        logs = dense.forward(x, noise).T.float().contiguous().log_softmax(0)
        labels, shares = labels.unsqueeze(0), shares.unsqueeze(0)
        gradient, losses, own = logs.exp(), -logs.gather(0, labels)[0], -shares
        if smoothing:
            gradient.sub_(smoothing / len(logs))
            losses, own = losses.lerp(-logs.mean(0), smoothing), own * (1 - smoothing)
        gradient.mul_(shares).scatter_add_(0, labels, own)
        dense.backward(gradient.T.to(x.dtype).contiguous())
        return losses, dense.gradients

    return step
