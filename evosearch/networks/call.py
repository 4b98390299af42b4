"""What a layer's fast form is built from, and what it gives.

A stack's values are either vectors (replicates, batch, features), or maps (batch, height, width,
replicates * maps). Weights always have the replicates as their first axis.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import torch
from torch import Tensor

from evosearch.genomes.blueprint import Layer

Back = Callable[[Tensor], Tensor]  # from the gradient of a layer's output to that of its input
Step = Callable[[Tensor], tuple[Tensor, Back]]


@dataclass
class Copies:
    """Copies between contiguous tensors, made together: on a GPU, one kernel for each type."""

    _by_type: dict[torch.dtype, tuple[list[Tensor], list[Tensor]]] = field(default_factory=dict)

    def add(self, target: Tensor, source: Tensor) -> None:
        targets, sources = self._by_type.setdefault(source.dtype, ([], []))
        targets.append(target)
        sources.append(source)

    def make(self) -> None:
        for targets, sources in self._by_type.values():
            torch._foreach_copy_(targets, sources)

    def clear(self) -> None:
        self._by_type.clear()


@dataclass(frozen=True)
class LayerCall:
    """One layer of a stack, with its weights and its place in the network."""

    layer: Layer
    prefix: str
    tensors: Mapping[str, Tensor]
    gradients: Mapping[str, Tensor]  # where the gradients of the weights go
    before_forward: Copies
    after_backward: Copies
    replicates: int
    dtype: torch.dtype
    learns: bool
    passes_back: bool  # whether a layer below it learns
    before: str  # the module of the layer before it in its block, if any
    after: str

    def __getitem__(self, name: str) -> Tensor:
        return self.tensors[self.prefix + name]

    @property
    def bias_learns(self) -> bool:
        """Whether the bias has a gradient. Batch norm takes away whatever it adds."""
        return self.learns and not self.after.startswith("BatchNorm")

    def cast(self, name: str) -> Tensor:
        """Give a weight in the precision of the pass. It follows the weight as that learns."""
        weight = self[name]
        if weight.dtype == self.dtype:
            return weight
        return self.mirror(name, torch.empty_like(weight, dtype=self.dtype))

    def mirror(self, name: str, target: Tensor) -> Tensor:
        """Fill `target` with a weight, now and after each of its updates."""
        if self.learns:
            self.before_forward.add(target, self[name])
        return target.copy_(self[name])

    def found(self, name: str, gradient: Tensor) -> None:
        """Hand in a weight's gradient, in any shape that keeps the order of its values."""
        target = self.gradients[self.prefix + name]
        self.after_backward.add(target, gradient.contiguous().view_as(target))


def contiguous_as(x: Tensor, dtype: torch.dtype) -> Tensor:
    """Make a tensor contiguous and of a type, with one copy at most."""
    if x.dtype == dtype:
        return x.contiguous()
    return x.to(dtype, memory_format=torch.contiguous_format)
