"""Random search: what any other strategy has to beat."""

from collections.abc import Sequence

from evosearch.genomes import Design
from evosearch.search.evaluation import Evaluation
from evosearch.search.proposals import Proposer
from evosearch.study.settings import SearchSettings


class RandomSearch:
    def __init__(self, proposer: Proposer, settings: SearchSettings) -> None:
        self._proposer = proposer

    def ask(self, count: int) -> list[Design]:
        designs = (self._proposer.known() or self._proposer.random() for _ in range(count))
        return [design for design in designs if design]

    def tell(self, evaluations: Sequence[Evaluation]) -> None:
        """It learns nothing."""
