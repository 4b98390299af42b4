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
    """The genes of one block and of the whole, and how to draw them. The head is added after."""

    draw: Callable[[Sketch, Any, Sequence[Any]], None]
    block: type[Section]
    options: type[Section] = NoOptions
    raw: bool = False  # reads the raw view, not features
    least_blocks: int = 1
