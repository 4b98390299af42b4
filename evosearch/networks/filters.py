"""The fast forms of convolutional layers. Each replicate of a stack is a group of its own."""

import torch
from torch import Tensor

from evosearch.networks.call import Back, LayerCall, Step, contiguous_as
from evosearch.networks.convolve import convolve

# Bytes in one sample of all channels, from which a depthwise stem is faster in two parts.
WIDE_SAMPLE = 64


def convolution(call: LayerCall) -> Step:
    kernel, bias = call.cast("weight").flatten(0, 1), call.cast("bias").view(-1)
    padding, groups = call.layer.arguments["padding"], call.layer.arguments["groups"]

    def step(x: Tensor) -> tuple[Tensor, Back]:
        y, gradients = convolve(x, kernel, bias, padding, groups * call.replicates)

        def back(gradient: Tensor) -> Tensor:
            below, own = gradients(gradient, call.passes_back, call.learns)
            if call.learns:
                call.found("weight", own)
            _find_bias(call, gradient)
            return below

        return y, back

    return step


def stem(temporal: LayerCall, spatial: LayerCall) -> Step:
    """Apply the temporal and spatial convolutions in the cheapest order. Both are linear."""
    _, _, channels, _, maps_read = spatial["weight"].shape
    wide = channels * spatial.dtype.itemsize >= WIDE_SAMPLE
    in_two_parts = maps_read == 1 and wide and spatial["weight"].is_cpu
    return (_across_channels_first if in_two_parts else _as_one_kernel)(temporal, spatial)


def _as_one_kernel(temporal: LayerCall, spatial: LayerCall) -> Step:
    arguments, taps = spatial.layer.arguments, temporal.layer.arguments["kernel"]
    groups, channels = arguments["groups"] * spatial.replicates, arguments["channels"]
    in_time = temporal["weight"].view(groups, -1, taps)
    in_space = spatial["weight"].view(groups, -1, in_time.shape[1])
    bias, padding = spatial.cast("bias").view(-1), (0, temporal.layer.arguments["padding"])

    def step(x: Tensor) -> tuple[Tensor, Back]:
        kernel = torch.bmm(in_space, in_time).view(-1, 1, channels, taps).mT
        y, gradients = convolve(
            x, contiguous_as(kernel, x.dtype), bias, padding, spatial.replicates
        )

        def back(gradient: Tensor) -> Tensor:
            learns = temporal.learns or spatial.learns
            below, own = gradients(gradient, temporal.passes_back, learns)
            if learns:
                own = own.view(-1, taps, channels).mT
                own = contiguous_as(own, torch.float32).view(groups, -1, taps)
            if temporal.learns:
                temporal.found("weight", torch.bmm(in_space.mT, own))
            if spatial.learns:
                spatial.found("weight", torch.bmm(own, in_time.mT))
            _find_bias(spatial, gradient)
            return below

        return y, back

    return step


def _across_channels_first(temporal: LayerCall, spatial: LayerCall) -> Step:
    """Mix the channels, and then filter each mixture in time, as only one filter reads it."""
    arguments, taps = spatial.layer.arguments, temporal.layer.arguments["kernel"]
    in_time = temporal.cast("weight").view(-1, 1, taps, 1)
    in_space = spatial.cast("weight").view(-1, 1, 1, arguments["channels"])
    bias, padding = spatial.cast("bias").view(-1), (0, temporal.layer.arguments["padding"])
    each = len(in_space) // len(in_time)

    def step(x: Tensor) -> tuple[Tensor, Back]:
        mixed, of_mixing = convolve(x, in_space, None, (0, 0), spatial.replicates)
        kernel = in_time.repeat_interleave(each, 0)
        y, of_filtering = convolve(mixed, kernel, bias, padding, len(kernel))

        def back(gradient: Tensor) -> Tensor:
            _find_bias(spatial, gradient)
            goes_on = spatial.learns or temporal.passes_back
            gradient, own = of_filtering(gradient, goes_on, temporal.learns)
            if temporal.learns:
                temporal.found("weight", own.view(-1, each, taps).sum(1))
            if goes_on:
                gradient, own = of_mixing(gradient, temporal.passes_back, spatial.learns)
            if spatial.learns:
                spatial.found("weight", own)
            return gradient

        return y, back

    return step


def _find_bias(call: LayerCall, gradient: Tensor) -> None:
    if call.bias_learns:
        call.found("bias", gradient.sum((0, 1, 2)))
