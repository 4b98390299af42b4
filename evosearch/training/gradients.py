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
    stack: Stack, blocks: range, learning: Sequence[int], noise: Noise
) -> Differentiate:
    """The fastest way for this network."""
    return (by_hand if is_dense(stack.blueprint) else by_autograd)(stack, blocks, learning, noise)


def by_autograd(
    stack: Stack, blocks: range, learning: Sequence[int], noise: Noise
) -> Differentiate:
    names = [name for block in learning for name in stack.weight_names(block)]
    weights = [stack.tensors[name].requires_grad_() for name in names]

    def step(x: Tensor, labels: Tensor, shares: Tensor) -> tuple[Tensor, Mapping[str, Tensor]]:
        logits = stack.forward(x, blocks, learning, noise)
        losses = functional.cross_entropy(logits.float(), labels, reduction="none")
        # One number: given a gradient to start from, autograd takes a second to import SymPy.
        found = torch.autograd.grad(losses @ shares, weights)
        return losses.detach(), dict(zip(names, found, strict=True))

    return step


def by_hand(stack: Stack, blocks: range, learning: Sequence[int], noise: Noise) -> Differentiate:
    dense = DensePass(stack.blueprint, stack.tensors, blocks, learning)

    @torch.inference_mode()
    def step(x: Tensor, labels: Tensor, shares: Tensor) -> tuple[Tensor, Mapping[str, Tensor]]:
        # Classes lead, because a softmax along a short last axis cannot use vector instructions.
        logs = dense.forward(x, noise).T.float().contiguous().log_softmax(0)
        labels, shares = labels.unsqueeze(0), shares.unsqueeze(0)
        gradient = logs.exp().mul_(shares).scatter_add_(0, labels, -shares)
        dense.backward(gradient.T.to(x.dtype).contiguous())
        return -logs.gather(0, labels)[0], dense.gradients

    return step
