"""Faster forms of some layers, made of ordinary operators.

Each replaces a layer of a built network and shares its weights, so the network is the same with
it and without. `python -m experiments.speed training` measures what each gains on a whole fit, and
docs/speed.md has the figures.
"""

from collections import OrderedDict
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn
from torch.nn import functional

from evosearch.networks.layers import Spatial, Temporal

MANY_CHANNELS = 16  # from which a depthwise stem is faster if it mixes the channels first
TABLE_OFFSETS = 1 << 18


def fuse_stems(network: nn.Module) -> nn.Module:
    """Replace each pair of `Temporal` and `Spatial` layers, in place, and give the network."""
    for (first, temporal), (second, spatial) in pairwise(_leaves(network)):
        if type(temporal) is Temporal and type(spatial) is Spatial:
            holder = nn.Identity()
            holder.weight = temporal.weight
            network.set_submodule(first, holder)
            network.set_submodule(second, _Stem(temporal, spatial))
    return network


class _Stem(nn.Module):
    """Filters along time and across channels at once. Both are linear, so their order is free."""

    def __init__(self, temporal: Temporal, spatial: Spatial) -> None:
        super().__init__()
        self.weight, self.bias = spatial.weight, spatial.bias
        self._in_time = (temporal.weight,)  # in a tuple, since it belongs to the block before
        self._groups, self._padding = spatial.groups, temporal.padding

    def forward(self, x: Tensor) -> Tensor:
        (in_time,), (filters, maps, channels, _) = self._in_time, self.weight.shape
        if maps == 1 and channels >= MANY_CHANNELS:
            mixed = functional.conv2d(x, self.weight.view(filters, channels, 1, 1))
            kernel = in_time.repeat_interleave(filters // len(in_time), 0)
            return functional.conv2d(mixed, kernel, self.bias, 1, self._padding, 1, filters)
        in_space = self.weight.view(self._groups, -1, maps, channels).transpose(2, 3)
        kernel = in_space @ in_time.view(self._groups, 1, maps, -1)
        return functional.conv2d(
            x, kernel.view(filters, channels, 1, -1), self.bias, 1, self._padding
        )


class Stack(nn.Sequential):
    """Dense networks of one blueprint that take each step together, as one batched product.

    Its batch holds each network's windows in turn. The networks' own weights become parts of the
    stack's, so they learn as it does.
    """

    def __init__(self, networks: Sequence[nn.Module]) -> None:
        blocks = OrderedDict[str, nn.Module]()
        for name, first in networks[0].named_children():
            if isinstance(first, nn.Sequential):
                columns = zip(
                    *(own.get_submodule(name).children() for own in networks), strict=True
                )
                blocks[name] = nn.Sequential(*map(_stacked, columns))
        super().__init__(blocks)
        self.count = len(networks)

    def forward(self, input: Tensor) -> Tensor:
        return super().forward(input.view(self.count, -1, input.shape[1])).flatten(0, 1)


def _stacked(layers: Sequence[nn.Module]) -> nn.Module:
    if isinstance(layers[0], nn.Linear):
        return _StackedLinear(layers)
    return _StackedNorm(layers) if isinstance(layers[0], nn.BatchNorm1d) else layers[0]


def _join(layers: Sequence[nn.Module], name: str, transposed: bool = False) -> Tensor:
    """Stack one tensor of each layer, and leave each layer with its part of the result."""
    tensors: list[Tensor] = [getattr(layer, name) for layer in layers]
    joined = torch.stack([own.detach().T if transposed else own.detach() for own in tensors])
    for own, part in zip(tensors, joined, strict=True):
        own.data = part.T if transposed else part
    return joined


class _StackedLinear(nn.Module):
    def __init__(self, layers: Sequence[nn.Module]) -> None:
        super().__init__()
        # Transposed, so that the gradient comes out of its product with no copy.
        self.weight = nn.Parameter(_join(layers, "weight", transposed=True))
        self.bias = nn.Parameter(_join(layers, "bias").unsqueeze(1))

    def forward(self, x: Tensor) -> Tensor:
        return torch.baddbmm(self.bias, x, self.weight)


class _StackedNorm(nn.Module):
    def __init__(self, layers: Sequence[nn.Module]) -> None:
        super().__init__()
        self.weight, self.bias = (nn.Parameter(_join(layers, n)) for n in ("weight", "bias"))
        self._mean, self._variance = (_join(layers, f"running_{n}") for n in ("mean", "var"))

    def forward(self, x: Tensor) -> Tensor:
        count, windows, _ = x.shape
        mean, variance, weight, bias = (
            own.view(-1) for own in (self._mean, self._variance, self.weight, self.bias)
        )
        side_by_side = x.transpose(0, 1).reshape(windows, -1)
        y = functional.batch_norm(side_by_side, mean, variance, weight, bias, self.training)
        return y.view(windows, count, -1).transpose(0, 1).contiguous()


def replace_dropout(network: nn.Module, rngs: Sequence[Generator]) -> None:
    """Have each dropout layer take its masks from `noise`, with a generator for each network."""
    for name, layer in _leaves(network):
        if isinstance(layer, nn.Dropout):
            network.set_submodule(name, _Dropout(layer.p, rngs))


class _Dropout(nn.Dropout):
    def __init__(self, p: float, rngs: Sequence[Generator]) -> None:
        super().__init__(p)
        self._rngs = rngs

    def forward(self, input: Tensor) -> Tensor:
        if not self.training:
            return input
        if len(self._rngs) == 1:
            return input * noise(input, self._rngs[0], self.p)
        return input * torch.stack([noise(input[0], rng, self.p) for rng in self._rngs])


def noise(like: Tensor, rng: Generator, dropout: float | None = None) -> Tensor:
    """Give standard normal noise, or a dropout mask, in the shape of a tensor.

    On a CPU, drawing them costs more than the layer that they follow. A slice of a fixed table at a
    random offset has the same distribution, and costs nothing.
    """
    size, strides = like.numel(), torch.empty_like(like).stride()
    table = _table(dropout, 1 << (size + TABLE_OFFSETS).bit_length(), like.dtype, like.device)
    return table.as_strided(like.shape, strides, int(rng.random() * TABLE_OFFSETS))


@lru_cache(maxsize=24)
def _table(dropout: float | None, size: int, dtype: torch.dtype, device: torch.device) -> Tensor:
    rng = np.random.default_rng(0)
    if dropout is None:
        values = rng.standard_normal(size, np.float32)
    else:
        values = (rng.random(size, np.float32) >= dropout).astype(np.float32)
        values /= 1 - dropout
    return torch.from_numpy(values).to(device, dtype)


def _leaves(network: nn.Module) -> list[tuple[str, nn.Module]]:
    return [(name, own) for name, own in network.named_modules() if not [*own.children()]]
