"""The fast forms of the layers that pool maps, or turn maps and vectors into each other."""

import torch
from torch import Tensor
from torch.nn import functional

from evosearch.networks.call import Back, LayerCall, Step
from evosearch.networks.convolve import maps_first, maps_last

aten = torch.ops.aten
LEAST_POWER, ADDED_POWER = 1e-6, 1e-3  # as in `LogPowerPool` and `GlobalLogPower`


def mean_pool(call: LayerCall) -> Step:
    window, stride = call.layer.arguments["kernel_size"], call.layer.arguments["stride"]
    tiles_time = window[0] == stride[0] == 1 and window[1] == stride[1]

    def step(x: Tensor) -> tuple[Tensor, Back]:
        maps = maps_first(x)

        def back(gradient: Tensor) -> Tensor:
            if tiles_time and x.is_cpu:
                return _spread(gradient, window[1], x)
            settings = (window, stride, (0, 0), False, True, None)
            return maps_last(
                aten.avg_pool2d_backward.default(maps_first(gradient), maps, *settings)
            )

        return maps_last(functional.avg_pool2d(maps, window, stride)), back

    return step


def _spread(gradient: Tensor, span: int, like: Tensor) -> Tensor:
    """Share each gradient among the samples of its span. PyTorch's way is slow for long spans."""
    below, covered = like.new_empty(like.shape), gradient.shape[2] * span
    below[:, :, :covered].unflatten(2, (-1, span)).copy_((gradient / span).unsqueeze(3))
    below[:, :, covered:] = 0
    return below


def max_pool(call: LayerCall) -> Step:
    arguments = call.layer.arguments
    settings = (arguments["kernel_size"], arguments["stride"], (0, 0), (1, 1), False)

    def step(x: Tensor) -> tuple[Tensor, Back]:
        maps = maps_first(x)
        y, places = aten.max_pool2d_with_indices.default(maps, *settings)
        backward = aten.max_pool2d_with_indices_backward.default
        return maps_last(y), lambda g: maps_last(backward(maps_first(g), maps, *settings, places))

    return step


def log_power_pool(call: LayerCall) -> Step:
    pool = mean_pool(call)

    def step(x: Tensor) -> tuple[Tensor, Back]:
        power, spread = pool(x * x)

        def back(gradient: Tensor) -> Tensor:
            of_power = aten.threshold_backward.default(gradient / power, power, LEAST_POWER)
            return spread(of_power.mul_(2)).mul_(x)

        return power.clamp(min=LEAST_POWER).log_(), back

    return step


def global_mean(call: LayerCall) -> Step:
    def step(x: Tensor) -> tuple[Tensor, Back]:
        def back(gradient: Tensor) -> Tensor:
            return (_as_maps(gradient) / (x.shape[1] * x.shape[2])).expand_as(x).contiguous()

        return _as_vectors(x.mean((1, 2)), call.replicates), back

    return step


def global_log_power(call: LayerCall) -> Step:
    def step(x: Tensor) -> tuple[Tensor, Back]:
        power = _as_vectors((x * x).mean((1, 2)).add_(ADDED_POWER), call.replicates)

        def back(gradient: Tensor) -> Tensor:
            return x * _as_maps(gradient / (power * (x.shape[1] * x.shape[2] / 2)))

        return power.log(), back

    return step


def last_step(call: LayerCall) -> Step:
    def step(x: Tensor) -> tuple[Tensor, Back]:
        forwards = x.shape[3] // (1 + call.layer.arguments["bidirectional"])

        def back(gradient: Tensor) -> Tensor:
            below = x.new_zeros(x.shape)
            below[:, 0, -1, :forwards] = gradient[0, :, :forwards]
            below[:, 0, 0, forwards:] = gradient[0, :, forwards:]
            return below

        return torch.cat([x[:, 0, -1, :forwards], x[:, 0, 0, forwards:]], 1).unsqueeze(0), back

    return step


def flatten(call: LayerCall) -> Step:
    """Flatten maps as they lie. The stack orders the next layer's weight to match."""

    def step(x: Tensor) -> tuple[Tensor, Back]:
        apart = x.unflatten(3, (call.replicates, -1)).movedim(3, 0)
        return apart.flatten(2), lambda g: g.reshape(apart.shape).movedim(0, 3).flatten(3)

    return step


def image(call: LayerCall) -> Step:
    size = (call.layer.arguments["height"], call.layer.arguments["width"])
    used = size[0] * size[1]

    def step(x: Tensor) -> tuple[Tensor, Back]:
        def back(gradient: Tensor) -> Tensor:
            return functional.pad(gradient.movedim(3, 0).flatten(2), (0, x.shape[2] - used))

        return x[..., :used].unflatten(2, size).movedim(0, 3).contiguous(), back

    return step


def _as_vectors(x: Tensor, replicates: int) -> Tensor:
    return x.view(len(x), replicates, -1).transpose(0, 1)


def _as_maps(x: Tensor) -> Tensor:
    return x.transpose(0, 1).reshape(x.shape[1], 1, 1, -1)
