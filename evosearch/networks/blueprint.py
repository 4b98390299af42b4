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
LIMITS = {"standard": 10.0, "shared": 100.0, "none": 1e38}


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

    @property
    def sizes(self) -> list[dict[str, Shape]]:
        """The shapes of its weights, layer by layer."""
        return [layer.weights for layer in self.layers if layer.weights]

    def as_dict(self) -> dict[str, Any]:
        layers = [listed(layer, "module arguments weights operations") for layer in self.layers]
        return listed(self, "name shape reads_channels") | {"layers": layers}


@dataclass(frozen=True)
class Branch:
    """The way of one view to the head: it is selected and scaled, and then read by the blocks."""

    shape: Shape  # of one window's view: (columns,), or (columns, time)
    keep: int  # columns left by feature selection; 0 for all
    scaling: str
    blocks: tuple[Block, ...]
    input: str = "input"  # the name of the layer that selects and scales

    @property
    def input_layer(self) -> Layer:
        size, raw = self.keep or self.shape[0], len(self.shape) > 1
        return Layer("Input", {"size": size, "raw": raw, "limit": LIMITS[self.scaling]})

    def as_dict(self, *more: Block) -> dict[str, Any]:
        blocks = [block.as_dict() for block in (*self.blocks, *more)]
        return listed(self, "shape keep scaling") | {"blocks": blocks}


@dataclass(frozen=True)
class Blueprint:
    """All that is needed to build a network, with no knowledge of its family.

    For a user's module the blocks only describe it, and `module` says how it is built: its
    registered `name`, its `arguments`, its `classifier` layer if that can be solved, a hash of the
    user's `weights`, and the blocks that are `pretrained` by them.
    """

    branches: tuple[Branch, ...]
    head: Block
    module: dict[str, Any] | None = None

    @cached_property
    def blocks(self) -> tuple[Block, ...]:
        """The blocks of each branch in turn, and then the head."""
        return (*(block for branch in self.branches for block in branch.blocks), self.head)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(block.name for block in self.blocks)

    @property
    def shapes(self) -> tuple[Shape, ...]:
        """The shape of one window of each view."""
        return tuple(branch.shape for branch in self.branches)

    @property
    def classes(self) -> int:
        return self.head.shape[0]

    @cached_property
    def parameters(self) -> int:
        return sum(block.parameters for block in self.blocks)

    @cached_property
    def operations(self) -> int:
        return sum(layer.operations for layer in self.layers())

    @cached_property
    def values(self) -> int:
        """About how many numbers one window makes on its way through the network."""
        # Temporal filters are applied together with the spatial ones, and so make no maps.
        made = (block for block in self.blocks if block.layers[-1].module != "Temporal")
        return sum(map(math.prod, self.shapes)) + sum(2 * math.prod(block.shape) for block in made)

    @property
    def classifier(self) -> str:
        """The name of the linear layer that gives the logits, or "" if there is none."""
        return self.module["classifier"] if self.module else f"head.{len(self.head.layers) - 1}"

    @property
    def pretrained(self) -> list[str]:
        """The blocks that start from the user's weights."""
        return self.module["pretrained"] if self.module else []

    @property
    def head_inputs(self) -> int:
        """The number of features that the classifier reads."""
        return math.prod(self.head.sizes[-1]["weight"][1:]) if self.classifier else 0

    @property
    def is_head_alone(self) -> bool:
        """Whether it is one dense layer on features, which NumPy can run."""
        dense = [layer.module for layer in self.layers()] == ["Linear"]
        return dense and all(len(shape) == 1 for shape in self.shapes)

    def layers(self) -> Iterator[Layer]:
        return (layer for block in self.blocks for layer in block.layers)

    def blocks_like(self, other: "Blueprint") -> list[str]:
        """Name the blocks whose weights have the same names and shapes in another network."""

        def layout(block: Block) -> object:
            return block.name, [
                (i, own.weights) for i, own in enumerate(block.layers) if own.weights
            ]

        theirs = [*map(layout, other.blocks)]
        return [block.name for block in self.blocks if layout(block) in theirs]

    def block_of(self, weight: str) -> str:
        """Name the block that holds a weight. That of every branch's scaling is ""."""
        owner, _, rest = weight.partition(".")
        if rest in ("columns", "mean", "gain") and any(b.input == owner for b in self.branches):
            return ""
        return owner if owner in self.names else self.names[0]  # as for a module's own weights

    def as_dict(self) -> dict[str, Any]:
        """The form that models store and that genome ids hash. A change needs a new format."""
        first, *others = self.branches
        more = {
            "branches": [branch.as_dict() | {"input": branch.input} for branch in others],
            "module": self.module,
        }
        return first.as_dict(self.head) | {key: value for key, value in more.items() if value}


def cropped_length(length: int, crop: float) -> int:
    """Give the samples that are left of a window once the share `crop` is cut away."""
    return max(1, round(length * (1 - crop)))
