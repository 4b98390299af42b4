"""Keeps a search within the processor time that its space allows for each genome."""

import math
from collections.abc import Iterable

from evosearch.fits.cost import costs
from evosearch.genomes import Design
from evosearch.search.evaluation import Evaluator


class Budget:
    """Counts the estimated cost of genomes. Work that genomes share is counted once."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, self._paid = evaluator, set[object]()
        self.left = 0.0  # seconds
        self.income = 0.0  # the seconds that each further genome adds
        self.left_for: dict[str, float] = {}  # the most that a family may still take

    def price(self, design: Design) -> float:
        """Estimate the seconds that scoring this genome would add."""
        return sum(cost for key, cost in self._pieces(design).items() if key not in self._paid)

    def pay(self, designs: Iterable[Design]) -> None:
        """Count genomes, whether or not there is time left for them."""
        for design in designs:
            price = self.price(design)
            self.left += self.income - price
            if design.genome.family in self.left_for:
                self.left_for[design.genome.family] -= price
            self._paid.update(self._pieces(design))

    def buy(self, design: Design) -> bool:
        """Count a genome if there is time left for it, and tell whether there was."""
        most = min(self.left + self.income, self.left_for.get(design.genome.family, math.inf))
        if affordable := self.price(design) <= most:
            self.pay([design])
        return affordable

    def advance(self, genomes: int) -> None:
        """Take the income of all the genomes to come at once, when none can be had from its own."""
        self.left, self.income = self.left + genomes * self.income, 0.0

    def _pieces(self, design: Design) -> dict[object, float]:
        epochs = self._evaluator.scheduler.data.study.training.epochs
        fits = self._evaluator.fits(design, epochs)
        return {key: cost for fit in fits for key, cost in costs(fit).items()}
