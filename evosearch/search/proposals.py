"""Makes genomes for the strategies: only ones that fit, and that were not proposed before."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice

from numpy.random import Generator, default_rng

from evosearch.errors import InputError
from evosearch.genomes import Constraints, Design, DoesNotFit, Space
from evosearch.genomes.lineage import made_by
from evosearch.networks.user_modules import MODULES
from evosearch.search.purse import Purse

TRIES = 30  # of one way to make a genome, before falling back on random ones
FEWER_STEPS = (20, 14, 10, 7, 5)  # an epoch, for a genome that would cost too much
RANDOM_TRIES = 500  # for each family, before it counts as used up


class Proposer:
    """The source of new genomes for every strategy. `known` ones are proposed before any other."""

    def __init__(
        self, space: Space, constraints: Constraints, rng: Generator, known: Sequence[Design] = ()
    ) -> None:
        self.space, self.constraints, self.rng = space, constraints, rng
        self.seen: set[str] = set()
        self.purse: Purse | None = None  # without one, every genome is affordable
        self.is_fast_enough: Callable[[Design], bool] = lambda design: True
        self._portfolio: list[Design] = []
        self._known = [made_by("given", design) for design in known]
        self.families, self._turns = list(space.families), list(space.families)
        self._misfits: dict[str, str] = {}

    def reseed(self, seed: int) -> None:
        """Make what is proposed next depend only on the seed and on the genomes seen so far."""
        self.rng.bit_generator.state = default_rng([seed, len(self.seen)]).bit_generator.state
        self.reopen()

    def reopen(self) -> None:
        """Try every family again, since one that was too dear may be affordable by now."""
        turn = len(self.seen) % len(self.families)
        self._turns = self.families[turn:] + self.families[:turn]

    def fresh(self, make: Callable[[], Design], tries: int = TRIES) -> Design | None:
        """Take the first new genome that `make` gives and that is affordable."""
        for _ in range(tries):
            try:
                design = make()
                if self.purse and self.purse.is_closed_to(design):
                    continue
                if self.purse and design.donor and self.purse.spares_inheriting(design):
                    design = replace(design, donor=None)
                design = self.shortened(design)
            except DoesNotFit:
                continue
            if design.id not in self.seen and self._buy(design):
                self.seen.add(design.id)
                return design
        return None

    def start_with(self, portfolio: Iterable[Design]) -> None:
        """Propose these networks first, if they are of the space's families."""
        own = (design for design in portfolio if design.genome.family in self.space.families)
        self._portfolio = [self.shortened(made_by("portfolio", design)) for design in own]

    def shortened(self, design: Design) -> Design:
        """Have a genome train for fewer steps, if the search could never afford it as it is."""
        for steps in FEWER_STEPS:
            if steps < design.genome.epoch_steps and self.purse and self.purse.is_too_dear(design):
                shorter = self.constraints.design(design.genome.changed(epoch_steps=steps))
                design = replace(shorter, operator=design.operator, parents=design.parents)
        return design

    def known(self) -> Design | None:
        """Take the next of the user's genomes, or else of the portfolio's that are affordable."""
        for designs, free in ((self._known, True), (self._portfolio, False)):
            for design in designs:
                if design.id not in self.seen and (free or self._buy(design)):
                    self.seen.add(design.id)
                    return design
        return None

    def all_known(self, most: int) -> list[Design]:
        """Take as many as `known` gives, up to this number."""
        return list(islice(iter(self.known, None), most))

    def random(self) -> Design | None:
        """Draw a random genome, from each family in turn. None when the space is used up."""
        while self._turns:
            family = self._turns.pop(0)
            tries = TRIES if self.space.seconds_per_genome else RANDOM_TRIES
            if design := self.fresh(partial(self._sample, family), tries):
                self._turns.append(family)
                return made_by("random", design)
        return None

    def check(self, name: str) -> list[str]:
        """Warn of families that cannot fit the data, and refuse a space where none can."""
        fitting = []
        for family in self.space.families:
            if self.fresh(partial(self._sample, family), RANDOM_TRIES):
                fitting.append(family)
        self.seen.clear()
        self.families, self._turns = fitting, list(fitting)
        misfits = [(f, reason) for f, reason in self._misfits.items() if f not in fitting]
        if not fitting:
            raise InputError(
                f"No network of the space '{name}' fits this data: "
                + "; ".join(f"for a genome of the family {f}, {reason}" for f, reason in misfits)
                + ". Lengthen the windows, raise the limit, or choose another space."
            )
        return [f"The family {f} is left out: for one genome, {reason}." for f, reason in misfits]

    def users_modules(self) -> list[Design]:
        """Resolve the space's own modules at the extremes of their genes, where they fit."""
        found = []
        for genome in (
            g for n in self.families if n in MODULES for g in self.space.families[n].extremes()
        ):
            with suppress(DoesNotFit):
                found.append(self.constraints.design(genome))
        return found

    def _buy(self, design: Design) -> bool:
        """Pay for a genome if it may be tried. Timing it takes a moment, and so comes last."""
        if (self.purse and not self.purse.covers(design)) or not self.is_fast_enough(design):
            return False
        if self.purse:
            self.purse.pay(design)
        return True

    def _sample(self, family: str) -> Design:
        try:
            return self.space.families[family].design(
                lambda _, g: g.sample(self.rng), self.constraints
            )
        except DoesNotFit as reason:
            self._misfits[family] = str(reason)
            raise
