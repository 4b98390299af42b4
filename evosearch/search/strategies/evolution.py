"""Evolution with DEvo's variation, under DEvo's own selection or NSGA-II's."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import partial

from evosearch.genomes import Design, DoesNotFit, Genome
from evosearch.genomes.variation import GENTLE, PAPER, Mutation, mate, replan
from evosearch.search.evaluation import Evaluation
from evosearch.search.pareto import by_merit, nsga2_order
from evosearch.search.proposals import Proposer
from evosearch.search.racing import champions
from evosearch.search.strategies.strategy import PROTECTED_GENERATIONS
from evosearch.study.settings import SearchSettings

REPLAN = 0.15  # the share of offspring that differ from a parent in their plan alone


class Evolution(ABC):
    """The best of parents and offspring survive. `population` is ranked, the best first."""

    def __init__(self, proposer: Proposer, settings: SearchSettings) -> None:
        self._proposer, self._settings, self._rng = proposer, settings, proposer.rng
        self.population: list[Evaluation] = []
        self._told = 0

    def ask(self, count: int) -> list[Design]:
        designs = []
        for turn in range(count):
            design = self._proposer.known()
            if design is None and self.population and self._told >= self._settings.population:
                design = self._proposer.fresh(partial(self._offspring, turn, count))
            designs.append(design or self._proposer.random())
        return [design for design in designs if design]

    def tell(self, evaluations: Sequence[Evaluation]) -> None:
        self._told += len(evaluations)
        ranked = self._rank([*self.population, *(e for e in evaluations if not e.failure)])
        safe = champions(ranked) if self._protecting else []
        if self._proposer.space.screen and safe:  # then families share the places equally
            each = self._settings.population // len(safe)
            families = [[e for e in ranked if _family(e) == _family(first)] for first in safe]
            safe = [evaluation for own in families for evaluation in own[: max(1, each)]]
        ids = dict.fromkeys(evaluation.design.id for evaluation in (*safe, *ranked))
        survivors = set(list(ids)[: max(self._settings.population, len(safe))])
        self.population = [evaluation for evaluation in ranked if evaluation.design.id in survivors]

    @property
    def _protecting(self) -> bool:
        """After a screen, its many linear genomes could crowd the networks out at any time."""
        early = self._told < PROTECTED_GENERATIONS * self._settings.population
        return early or self._proposer.space.screen

    @abstractmethod
    def _rank(self, evaluations: Sequence[Evaluation]) -> list[Evaluation]: ...

    @abstractmethod
    def _offspring(self, turn: int, count: int) -> Design: ...

    def _kin(self, parent: Genome) -> list[Genome]:
        """Whom a genome can mate with, in rank order: the others of its family, or else itself."""
        if parent.family not in self._proposer.space.families:
            raise DoesNotFit("a known genome from outside the space has no offspring")
        genomes = (evaluation.design.genome for evaluation in self.population)
        return [g for g in genomes if g.family == parent.family and g is not parent] or [parent]

    def _mate(self, first: Genome, second: Genome, mutation: Mutation) -> Design:
        space = self._proposer.space.families[first.family]
        return mate((first, second), space, self._proposer.constraints, mutation, self._rng)


class Devo(Evolution):
    """Algorithm 2 of Bird et al. 2020: each genome mates a random partner, and fitness ranks."""

    def _rank(self, evaluations: Sequence[Evaluation]) -> list[Evaluation]:
        return by_merit(evaluations)

    def _offspring(self, turn: int, count: int) -> Design:
        parent = self.population[turn % len(self.population)].design.genome
        kin = self._kin(parent)
        return self._mate(parent, kin[self._rng.integers(len(kin))], PAPER)


class Nsga2(Evolution):
    """Ranks on both accuracies, and picks parents by binary tournament."""

    def _rank(self, evaluations: Sequence[Evaluation]) -> list[Evaluation]:
        return nsga2_order(evaluations, self._settings.minimise_size)

    def _offspring(self, turn: int, count: int) -> Design:
        owed = champions(self.population) if self._protecting else []
        if self._proposer.space.screen:  # families take equal turns
            family = _family(owed[self._rng.integers(len(owed))])
            own = [e.design.genome for e in self.population if _family(e) == family]
            parent = own[self._tournament(len(own))]
        elif turn < len(owed) <= count:
            parent = owed[turn].design.genome
        else:
            parent = self.population[self._tournament(len(self.population))].design.genome
        kin = self._kin(parent)
        if self._proposer.constraints.transfers and self._rng.random() < REPLAN:
            space = self._proposer.space.families[parent.family]
            return replan(parent, space, self._proposer.constraints, self._rng)
        return self._mate(parent, kin[self._tournament(len(kin))], GENTLE)

    def _tournament(self, size: int) -> int:
        return int(self._rng.integers(size, size=2).min())


def _family(evaluation: Evaluation) -> str:
    return evaluation.design.genome.family
