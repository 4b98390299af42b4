"""A stack of MLPs with its backward pass written out.

These networks are so small that recording and walking autograd's graph takes a sixth of a step.
Each layer gives its output, and a function from that output's gradient to its input's.
"""

from collections.abc import Callable, Collection, Mapping
from functools import partial

import torch
from torch import Tensor
from torch.nn import functional

from evosearch.genomes.blueprint import Blueprint
from evosearch.networks.noise import Noise

Back = Callable[[Tensor], Tensor]
Step = Callable[[Tensor, Noise], tuple[Tensor, Back]]
aten = torch.ops.aten
SLOPE = 0.01  # of LeakyReLU
MOMENTUM, EPSILON = 0.1, 1e-5  # of BatchNorm1d

# Each activation, and its input's gradient from (the output's gradient, the input, the output).
ACTIVATIONS: dict[str, tuple[Back, Callable[[Tensor, Tensor, Tensor], Tensor]]] = {
    "ReLU": (torch.relu, lambda g, _, y: aten.threshold_backward.default(g, y, 0)),
    "LeakyReLU": (
        functional.leaky_relu,
        lambda g, x, _: aten.leaky_relu_backward.default(g, x, SLOPE, False),
    ),
    "ELU": (functional.elu, lambda g, x, _: aten.elu_backward.default(g, 1, 1, 1, False, x)),
    "GELU": (functional.gelu, lambda g, x, _: aten.gelu_backward.default(g, x)),
    "Tanh": (torch.tanh, lambda g, _, y: aten.tanh_backward.default(g, y)),
    "Sigmoid": (torch.sigmoid, lambda g, _, y: aten.sigmoid_backward.default(g, y)),
}


def is_dense(blueprint: Blueprint) -> bool:
    """Tell whether `DensePass` can compute every layer of a network."""
    known = {"Linear", "BatchNorm1d", "Dropout", *ACTIVATIONS}
    return all(layer.module in known for _, _, layer in blueprint.layers())


class DensePass:
    """Computes what `Stack.forward` and autograd would, for a stack of MLPs."""

    def __init__(
        self,
        blueprint: Blueprint,
        tensors: Mapping[str, Tensor],
        blocks: range,
        learning: Collection[int],
    ) -> None:
        self._tensors, self._replicates = tensors, len(next(iter(tensors.values())))
        self.gradients: dict[str, Tensor] = {}
        self._steps: list[Step] = []
        self._backs: list[Back] = []
        self._lowest = 0  # the first step that learns; nothing below it needs a gradient
        for position, prefix, layer in blueprint.layers():
            if position not in blocks:
                continue
            learns, lowest = position in learning, not self.gradients
            if lowest:
                self._lowest = len(self._steps)
            if learns:
                names = (prefix + name for name in layer.weights)
                self.gradients |= {name: torch.empty_like(tensors[name]) for name in names}
            if layer.module == "Linear":
                self._steps.append(partial(self._linear, prefix, learns, lowest))
            elif layer.module == "BatchNorm1d":
                self._steps.append(partial(self._normalise, prefix, learns))
            elif layer.module != "Dropout":
                self._steps.append(partial(_activate, layer.module))
            elif learns:
                self._steps.append(partial(_drop, layer.arguments["p"]))

    def forward(self, x: Tensor, noise: Noise) -> Tensor:
        """Map inputs (replicates * batch, features) to logits."""
        x, self._backs = x.view(self._replicates, -1, x.shape[-1]), []
        for step in self._steps:
            x, back = step(x, noise)
            self._backs.append(back)
        return x.flatten(0, 1)

    def backward(self, gradient: Tensor) -> None:
        """Fill `gradients` for the blocks that learn, from the gradient of the logits."""
        gradient = gradient.view(self._replicates, -1, gradient.shape[-1])
        while len(self._backs) > self._lowest:
            gradient = self._backs.pop()(gradient)

    def _linear(
        self, prefix: str, learns: bool, lowest: bool, x: Tensor, _: Noise
    ) -> tuple[Tensor, Back]:
        weight = self._tensors[prefix + "weight"].to(x.dtype)
        bias = self._tensors[prefix + "bias"].to(x.dtype)

        def back(gradient: Tensor) -> Tensor:
            if learns:
                _multiply_into(self.gradients[prefix + "weight"], x.mT, gradient)
                self.gradients[prefix + "bias"].copy_(gradient.sum(1))
            return gradient if lowest else torch.bmm(gradient, weight.mT)

        return torch.baddbmm(bias.unsqueeze(1), x, weight), back

    def _normalise(self, prefix: str, learns: bool, x: Tensor, _: Noise) -> tuple[Tensor, Back]:
        """Apply batch norm, with replicates side by side so each has its own statistics."""
        names = ("weight", "bias", "running_mean", "running_var")
        weight, bias, *running = (self._tensors[prefix + name].view(-1) for name in names)
        wide = _side_by_side(x)
        y, *found = torch.native_batch_norm(
            wide, weight, bias, running[0], running[1], learns, MOMENTUM, EPSILON
        )

        def back(gradient: Tensor) -> Tensor:
            wanted = (True, learns, learns)
            below, *own = aten.native_batch_norm_backward.default(
                _side_by_side(gradient), wide, weight, *running, *found, learns, EPSILON, wanted
            )
            if learns:
                for name, tensor in zip(names[:2], own, strict=True):
                    self.gradients[prefix + name].view(-1).copy_(tensor)
            return self._by_replicate(below)

        return self._by_replicate(y), back

    def _by_replicate(self, wide: Tensor) -> Tensor:
        return wide.view(len(wide), self._replicates, -1).transpose(0, 1).contiguous()


def _multiply_into(out: Tensor, left: Tensor, right: Tensor) -> None:
    if out.dtype == left.dtype:
        torch.bmm(left, right, out=out)
    else:
        out.copy_(torch.bmm(left, right))


def _side_by_side(x: Tensor) -> Tensor:
    return x.transpose(0, 1).flatten(1)


def _activate(module: str, x: Tensor, _: Noise) -> tuple[Tensor, Back]:
    forward, backward = ACTIVATIONS[module]
    y = forward(x)
    return y, lambda gradient: backward(gradient, x, y)


def _drop(p: float, x: Tensor, noise: Noise) -> tuple[Tensor, Back]:
    mask = noise.mask(x, p)
    return x * mask, lambda gradient: gradient.mul_(mask)
