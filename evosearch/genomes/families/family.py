"""What a family of networks is."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from evosearch.genomes.sketch import Sketch
from evosearch.study.section import Section


class NoOptions(Section):
    """For a family with no genes beside its blocks."""


@dataclass(frozen=True)
class Family:
    """A kind of network: its genes, and how its layers follow from them.

    Args:
        draw: Called as `draw(sketch, options, blocks)` to add the layers to a `Sketch`. It must
            close each block by name. The head is added afterwards.
        block: The `Section` with the genes of one block.
        options: The `Section` with the genes of the whole network.
        raw: Whether it reads raw windows (channels, 1, samples), and not features (features,).
        least_blocks: The fewest blocks that a genome may have.

    Example:
        >>> class Hidden(evosearch.Section):
        ...     units: int
        >>> def draw(sketch, options, blocks):
        ...     for number, block in enumerate(blocks, 1):
        ...         sketch.dense(block.units)
        ...         sketch.activate()
        ...         sketch.block(f"hidden{number}")
        >>> family = evosearch.Family(draw, Hidden)
    """

    draw: Callable[[Sketch, Any, Sequence[Any]], None]
    block: type[Section]
    options: type[Section] = NoOptions
    raw: bool = False  # reads the raw view, not features
    least_blocks: int = 1
