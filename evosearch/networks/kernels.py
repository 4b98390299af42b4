"""The fast form of each layer that has weights. Their first axis is the stack's replicates."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn import functional

from evosearch.genomes.blueprint import Layer

CHANNELS_LAST = torch.channels_last


@dataclass(frozen=True)
class LayerCall:
    """One layer of a stack, with its weights and whether it is learning."""

    layer: Layer
    prefix: str
    tensors: Mapping[str, Tensor]
    training: bool

    def __getitem__(self, name: str) -> Tensor:
        return self.tensors[self.prefix + name]

    def only(self, name: str) -> Tensor:
        """Give a weight without its first axis, in a stack of one replicate."""
        return self[name].squeeze(0)


def linear(x: Tensor, call: LayerCall) -> Tensor:
    """Apply a dense layer, whose weights are (replicates, inputs, outputs), as one product."""
    weight, bias = call["weight"].to(x.dtype), call["bias"].to(x.dtype)
    stacked = x.reshape(len(weight), -1, x.shape[-1])
    return torch.baddbmm(bias.unsqueeze(1), stacked, weight).flatten(0, 1)


def batch_norm(x: Tensor, call: LayerCall) -> Tensor:
    """Apply batch norm, with replicates side by side so that each has its own statistics."""
    names = ("running_mean", "running_var", "weight", "bias")
    mean, variance, weight, bias = (call[name].view(-1) for name in names)
    if (replicates := len(call["weight"])) == 1:
        return functional.batch_norm(x, mean, variance, weight, bias, call.training)
    wide = x.view(replicates, -1, x.shape[-1]).transpose(0, 1).flatten(1)
    wide = functional.batch_norm(wide, mean, variance, weight, bias, call.training)
    return wide.view(len(wide), replicates, -1).transpose(0, 1).flatten(0, 1)


def convolution(x: Tensor, call: LayerCall) -> Tensor:
    arguments = call.layer.arguments
    return _convolve(
        x, call.only("weight"), call.only("bias"), arguments["padding"], arguments["groups"]
    )


def stem(x: Tensor, temporal: LayerCall, spatial: LayerCall) -> Tensor:
    """Apply the temporal and spatial convolutions as one kernel, exactly, as both are linear."""
    groups = spatial.layer.arguments["groups"]
    in_time = temporal.only("weight").flatten(1).unflatten(0, (groups, -1))
    in_space = spatial.only("weight").squeeze(-1).unflatten(0, (groups, -1))
    kernel = torch.einsum("gfmc,gmk->gfck", in_space, in_time).flatten(0, 1).unsqueeze(2)
    return _convolve(x, kernel, spatial.only("bias"), (0, temporal.layer.arguments["padding"]), 1)


def recurrent(x: Tensor, call: LayerCall) -> Tensor:
    arguments = call.layer.arguments
    lstm, both = arguments["cell"] == "lstm", arguments["bidirectional"]
    steps = x.squeeze(2).permute(2, 0, 1).contiguous()
    if not lstm and x.is_cpu:  # a GRU is many small products there, which bf16 slows down
        steps = steps.float()
    weights = [call.only(name).to(steps.dtype) for name in call.layer.weights]
    zeros = steps.new_zeros(1 + both, len(x), arguments["units"])
    # With biases, one layer, no dropout. cuDNN needs the training flag whenever gradients pass.
    settings = (weights, True, 1, 0.0, torch.is_grad_enabled(), both, False)
    out = (
        torch.lstm(steps, (zeros, zeros), *settings) if lstm else torch.gru(steps, zeros, *settings)
    )
    return out[0].permute(1, 2, 0).unsqueeze(2).to(x.dtype).contiguous(memory_format=CHANNELS_LAST)


def _convolve(x: Tensor, weight: Tensor, bias: Tensor, pad: tuple[int, int], groups: int) -> Tensor:
    # In bf16, oneDNN never returns from a depthwise kernel of 15 or more, and is reported to sum
    # wrongly where a kernel covers its whole input (PyTorch issue 163347). Both are cheap in fp32.
    unsafe = x.is_cpu and (groups > 1 or x.shape[2:] == weight.shape[2:])
    dtype = torch.float32 if unsafe else x.dtype
    weight = weight.to(dtype, memory_format=CHANNELS_LAST)
    out = functional.conv2d(x.to(dtype), weight, bias.to(dtype), padding=pad, groups=groups)
    return out.to(x.dtype)


KERNELS: dict[str, Callable[[Tensor, LayerCall], Tensor]] = {
    "Linear": linear,
    "BatchNorm1d": batch_norm,
    "BatchNorm2d": batch_norm,
    "Conv2d": convolution,
    "Recurrent": recurrent,
}
