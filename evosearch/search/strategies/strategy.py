"""Ask and tell: a strategy proposes genomes and learns their scores, and trains nothing."""

from collections.abc import Sequence
from typing import Protocol

from evosearch.genomes import Design
from evosearch.search.evaluation import Evaluation

PROTECTED_GENERATIONS = 3  # in which no family can die out


class Strategy(Protocol):
    def ask(self, count: int) -> list[Design]:
        """New genomes; fewer than `count` only when the space is used up."""

    def tell(self, evaluations: Sequence[Evaluation]) -> None:
        """Scores of genomes that were asked for, each at the most epochs that it got."""
