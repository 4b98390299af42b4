"""A network as plain data: named blocks of layers, with their sizes and cost."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from evosearch.digest import listed

Shape = tuple[int, ...]
# Scaled inputs are clipped, since one blink can lie a hundred deviations out. A shared scale
# leaves the largest features many deviations wide by design.
LIMITS = {"standard": 10.0, "shared": 100.0}


class DoesNotFit(ValueError):
    """A genome cannot be built for this data, or within these limits."""


class TooShort(DoesNotFit):
    """Kernels and pools leave nothing of the input."""


@dataclass(frozen=True)
class Layer:
    """One layer. `module(**arguments)` builds it, and `weights` names its trainable tensors."""

    module: str
    arguments: dict[str, Any] = field(default_factory=dict)
    weights: dict[str, Shape] = field(default_factory=dict)
    operations: int = 0  # multiply-adds for one window


@dataclass(frozen=True)
class Block:
    """A group of layers that a transfer plan freezes, tunes or resets as one."""

    name: str
    layers: tuple[Layer, ...]
    shape: Shape  # of its output
    reads_channels: bool = False

    @cached_property
    def parameters(self) -> int:
        return sum(math.prod(shape) for layer in self.layers for shape in layer.weights.values())


@dataclass(frozen=True)
class Blueprint:
    """All that is needed to build a network, with no knowledge of its family."""

    shape: Shape  # of one window's view
    keep: int  # columns left by feature selection; 0 for all
    scaling: str
    blocks: tuple[Block, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(block.name for block in self.blocks)

    @cached_property
    def parameters(self) -> int:
        return sum(block.parameters for block in self.blocks)

    @cached_property
    def operations(self) -> int:
        return sum(layer.operations for _, _, layer in self.layers())

    @property
    def head_inputs(self) -> int:
        """The number of features that the last layer reads."""
        return self.blocks[-1].layers[-1].weights["weight"][1]

    def as_dict(self) -> dict[str, Any]:
        """The form that models store and that genome ids hash. A change needs a new format."""
        blocks = [
            listed(block, "name shape reads_channels")
            | {"layers": [listed(x, "module arguments weights operations") for x in block.layers]}
            for block in self.blocks
        ]
        return listed(self, "shape keep scaling") | {"blocks": blocks}

    def layers(self) -> Iterator[tuple[int, str, Layer]]:
        """Each layer with its block's position and the prefix of its tensors' names."""
        for position, block in enumerate(self.blocks):
            for i, layer in enumerate(block.layers):
                yield position, f"{block.name}.{i}.", layer


def cropped_length(length: int, crop: float) -> int:
    """Give the samples that are left of a window once the share `crop` is cut away."""
    return max(1, round(length * (1 - crop)))
