"""Evolution with DEvo's variation, under DEvo's own selection or NSGA-II's."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import partial

from evosearch.genomes import Design, DoesNotFit
from evosearch.genomes.lineage import inheriting, made_by
from evosearch.genomes.space import FamilySpace
from evosearch.genomes.variation import (
    GENTLE,
    PAPER,
    Mutation,
    graft,
    mate,
    mutate,
    opposite_plan,
    replan,
)
from evosearch.search.evaluation import Evaluation
from evosearch.search.pareto import by_merit, nsga2_order
from evosearch.search.proposals import Proposer
from evosearch.search.racing import champions
from evosearch.search.strategies.strategy import PROTECTED_GENERATIONS
from evosearch.study.settings import SearchSettings

REPLAN = 0.15  # the share of offspring that differ from a parent in their plan alone
HELPERS, HELPERS_SHARE = 4, 0.7  # the networks that add most to the ensemble, and their offspring
GRAFT, OPPOSITE = 0.1, 0.1  # the shares of offspring with a branch more or less, or the other plan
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

    def _space(self, parent: Design) -> FamilySpace:
        if (space := self._proposer.space.families.get(parent.genome.family)) is None:
            raise DoesNotFit("a known genome from outside the space has no offspring")
        return space

    def _kin(self, parent: Design) -> list[Design]:
        """Whom a genome can mate with, in rank order: the others of its family, or else itself."""
        family = self._space(parent).family
        kin = (e.design for e in self.population if _family(e) == family)
        return [design for design in kin if design is not parent] or [parent]

    def _mate(self, first: Design, second: Design, mutation: Mutation) -> Design:
        parents, constraints = (first.genome, second.genome), self._proposer.constraints
        child = mate(parents, self._space(first), constraints, mutation, self._rng)
        return made_by("mating", child, first, second)

    def _change(self, parent: Design, replans: bool) -> Design:
        operator, constraints = replan if replans else mutate, self._proposer.constraints
        child = operator(parent.genome, self._space(parent), constraints, self._rng)
        return made_by("replanning" if replans else "mutation", child, parent)


class Devo(Evolution):
    """Algorithm 2 of Bird et al. 2020: each genome mates a random partner, and fitness ranks."""

    def _rank(self, evaluations: Sequence[Evaluation]) -> list[Evaluation]:
        return by_merit(evaluations)

    def _offspring(self, turn: int, count: int) -> Design:
        parent = self.population[turn % len(self.population)].design
        kin = self._kin(parent)
        return self._mate(parent, kin[self._rng.integers(len(kin))], PAPER)


class Nsga2(Evolution):
    """Ranks on both accuracies, and picks parents by binary tournament."""

    _helpers: Sequence[Evaluation] = ()

    def _rank(self, evaluations: Sequence[Evaluation]) -> list[Evaluation]:
        return nsga2_order(evaluations, self._settings.minimise_size)

    def tell(self, evaluations: Sequence[Evaluation]) -> None:
        super().tell(evaluations)
        best: dict[object, Evaluation] = {}
        networks = (e for e in (*self._helpers, *evaluations) if not e.design.linear)
        for own in sorted(networks, key=lambda e: (-(e.gain or 0), e.design.id)):
            if (own.gain or 0) > 0:
                best.setdefault(_species(own.design), own)
        self._helpers = list(best.values())[:HELPERS]

    def _offspring(self, turn: int, count: int) -> Design:
        owed = champions(self.population) if self._protecting else []
        if self._proposer.space.screen:
            return self._child_of_one(owed)
        if turn < len(owed) <= count:
            parent = owed[turn].design
        else:
            parent = self.population[self._tournament(len(self.population))].design
        kin = self._kin(parent)
        if self._proposer.constraints.transfers and self._rng.random() < REPLAN:
            return self._change(parent, replans=True)
        return self._mate(parent, kin[self._tournament(len(kin))], GENTLE)

    def _child_of_one(self, families: Sequence[Evaluation]) -> Design:
        """Change a network that adds to the ensemble, or else a fit genome of any family."""
        own = self._helpers
        if not own or self._rng.random() >= HELPERS_SHARE:
            family = _family(families[int(self._rng.integers(len(families)))])
            own = [evaluation for evaluation in self.population if _family(evaluation) == family]
        parent = own[self._tournament(len(own))].design
        others = [e.design for e in (*self._helpers, *self.population) if not e.design.linear]
        if not parent.linear and self._rng.random() < GRAFT:
            other = others[self._tournament(len(others))]
            child = graft(parent.genome, other.genome, self._proposer.constraints)
            parents = (parent, other)[: 1 + len(child.genome.branches)]
            return inheriting(made_by("grafting", child, *parents), parent)
        if (
            self._proposer.constraints.transfers
            and not parent.linear
            and self._rng.random() < OPPOSITE
        ):
            child = opposite_plan(parent.genome, self._proposer.constraints)
            return inheriting(made_by("replanning", child, parent), parent)
        replans = self._proposer.constraints.transfers and self._rng.random() < SCREENED_REPLAN
        return inheriting(self._change(parent, replans), parent)

    def _tournament(self, size: int) -> int:
        return int(self._rng.integers(size, size=2).min())


def _species(design: Design) -> object:
    """Give what near relatives share. Only the best of them breeds, since they err alike."""
    encoders = design.genome.encoders
    return tuple((own.family, own.view, getattr(own.options, "readout", "")) for own in encoders)


def _family(evaluation: Evaluation) -> str:
    return evaluation.design.genome.family
