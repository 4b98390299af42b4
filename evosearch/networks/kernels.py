"""The fast forms of dense layers, batch norm and activations."""

from collections.abc import Callable

import torch
from torch import Tensor
from torch.nn import functional

from evosearch.networks.call import Back, LayerCall, Step

aten = torch.ops.aten
SLOPE = 0.01  # of LeakyReLU
MOMENTUM, EPSILON = 0.1, 1e-5  # of batch norm
SPARE_OUTPUTS = ("Linear", "Conv2d", "Spatial", "BatchNorm1d", "BatchNorm2d")  # unread by `back`

# Each activation that can work in place, and its input's gradient from (the output's, the output).
ACTIVATIONS: dict[str, tuple[Back, Callable[[Tensor, Tensor], Tensor]]] = {
    "ReLU": (torch.relu_, lambda g, y: aten.threshold_backward.default(g, y, 0)),
    "LeakyReLU": (
        functional.leaky_relu_,
        lambda g, y: aten.leaky_relu_backward.default(g, y, SLOPE, True),
    ),
    "ELU": (functional.elu_, lambda g, y: aten.elu_backward.default(g, 1, 1, 1, True, y)),
    "Tanh": (torch.tanh_, aten.tanh_backward.default),
    "Sigmoid": (torch.sigmoid_, aten.sigmoid_backward.default),
}


def linear(call: LayerCall) -> Step:
    """Apply a dense layer, whose weights are (replicates, inputs, outputs), as one product."""
    weight, bias = call.cast("weight"), call.cast("bias").unsqueeze(1)
    transposed, target = weight.mT, call.gradients.get(call.prefix + "weight")

    def step(x: Tensor) -> tuple[Tensor, Back]:
        def back(gradient: Tensor) -> Tensor:
            if call.learns and x.dtype == torch.float32:
                torch.bmm(x.mT, gradient, out=target)
            elif call.learns:
                call.found("weight", torch.bmm(x.mT, gradient))
            if call.bias_learns:
                call.found("bias", gradient.sum(1))
            return torch.bmm(gradient, transposed) if call.passes_back else gradient

        return torch.baddbmm(bias, x, weight), back

    return step


def batch_norm(call: LayerCall) -> Step:
    """Apply batch norm, with replicates side by side so that each has its own statistics."""
    names = ("weight", "bias", "running_mean", "running_var")
    weight, bias, mean, variance = (call[name].view(-1) for name in names)
    swaps, learns = call.layer.module == "BatchNorm1d" and call.replicates > 1, call.learns

    def side_by_side(x: Tensor) -> Tensor:
        return (x.transpose(0, 1) if swaps else x).reshape(-1, len(weight))

    def shaped_as(x: Tensor, wide: Tensor) -> Tensor:
        if swaps:
            return wide.view(len(wide), call.replicates, -1).transpose(0, 1).contiguous()
        return wide.view_as(x)

    def step(x: Tensor) -> tuple[Tensor, Back]:
        wide = side_by_side(x)
        y, *found = torch.native_batch_norm(
            wide, weight, bias, mean, variance, learns, MOMENTUM, EPSILON
        )

        def back(gradient: Tensor) -> Tensor:
            settings = (weight, mean, variance, *found, learns, EPSILON, (True, learns, learns))
            below, of_weight, of_bias = aten.native_batch_norm_backward.default(
                side_by_side(gradient), wide, *settings
            )
            if learns:
                call.found("weight", of_weight)
                call.found("bias", of_bias)
            return shaped_as(x, below)

        return shaped_as(x, y), back

    return step


def with_norm_folded_in(convolution: LayerCall, norm: LayerCall) -> dict[str, Tensor]:
    """Give the weights with which a convolution also does what a frozen batch norm would."""
    scale = norm["weight"] / (norm["running_var"] + EPSILON).sqrt()
    weight = convolution["weight"] * scale[..., None, None, None]
    bias = norm["bias"].addcmul(convolution["bias"] - norm["running_mean"], scale)
    return {convolution.prefix + "weight": weight, convolution.prefix + "bias": bias}


def activation(call: LayerCall) -> Step:
    forward, backward = ACTIVATIONS[call.layer.module]

    def step(x: Tensor) -> tuple[Tensor, Back]:
        y = forward(x if call.before in SPARE_OUTPUTS else x.clone())
        return y, lambda gradient: backward(gradient, y)

    return step


def gelu(_: LayerCall) -> Step:
    return lambda x: (functional.gelu(x), lambda gradient: aten.gelu_backward.default(gradient, x))
