"""Evolution with DEvo's variation, under DEvo's own selection or NSGA-II's."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import partial

from evosearch.genomes import Design, DoesNotFit, Genome
from evosearch.genomes.variation import GENTLE, PAPER, Mutation, mate, mutate, replan
from evosearch.search.evaluation import Evaluation
from evosearch.search.pareto import by_merit, nsga2_order
from evosearch.search.proposals import Proposer
from evosearch.search.racing import champions
from evosearch.search.strategies.strategy import PROTECTED_GENERATIONS
from evosearch.study.settings import SearchSettings

REPLAN = 0.15  # the share of offspring that differ from a parent in their plan alone
HELPERS, HELPERS_SHARE = 4, 0.7  # the networks that add most to the ensemble, and their offspring
SCREENED_REPLAN = 0.5  # as REPLAN after a screen, where the purse limits their time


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
                if design is None and self._proposer.purse and self._proposer.space.screen:
                    break  # a random genome would only take the time that a child is waiting for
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

    _helpers: Sequence[Evaluation] = ()

    def _rank(self, evaluations: Sequence[Evaluation]) -> list[Evaluation]:
        return nsga2_order(evaluations, self._settings.minimise_size)

    def tell(self, evaluations: Sequence[Evaluation]) -> None:
        super().tell(evaluations)
        best: dict[str, Evaluation] = {}
        networks = (e for e in (*self._helpers, *evaluations) if not e.design.linear)
        for own in sorted(networks, key=lambda e: (-(e.gain or 0), e.design.id)):
            if (own.gain or 0) > 0:
                best.setdefault(own.design.network_id, own)
        self._helpers = list(best.values())[:HELPERS]

    def _offspring(self, turn: int, count: int) -> Design:
        owed = champions(self.population) if self._protecting else []
        if self._proposer.space.screen:
            return self._child_of_one(owed)
        if turn < len(owed) <= count:
            parent = owed[turn].design.genome
        else:
            parent = self.population[self._tournament(len(self.population))].design.genome
        kin = self._kin(parent)
        if self._proposer.constraints.transfers and self._rng.random() < REPLAN:
            space = self._proposer.space.families[parent.family]
            return replan(parent, space, self._proposer.constraints, self._rng)
        return self._mate(parent, kin[self._tournament(len(kin))], GENTLE)

    def _child_of_one(self, families: Sequence[Evaluation]) -> Design:
        """Change a network that adds to the ensemble, or else a fit genome of any family."""
        own = self._helpers
        if not own or self._rng.random() >= HELPERS_SHARE:
            family = _family(families[self._rng.integers(len(families))])
            own = [evaluation for evaluation in self.population if _family(evaluation) == family]
        parent, constraints = (
            own[self._tournament(len(own))].design.genome,
            self._proposer.constraints,
        )
        if (space := self._proposer.space.families.get(parent.family)) is None:
            raise DoesNotFit("a known genome from outside the space has no offspring")
        replans = constraints.transfers and self._rng.random() < SCREENED_REPLAN
        return (replan if replans else mutate)(parent, space, constraints, self._rng)

    def _tournament(self, size: int) -> int:
        return int(self._rng.integers(size, size=2).min())


def _family(evaluation: Evaluation) -> str:
    return evaluation.design.genome.family
