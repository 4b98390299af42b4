"""Shares out the processor time that a space allows, so that new networks get most of it."""

from collections import Counter
from collections.abc import Sequence

from evosearch.genomes import Design
from evosearch.search.budget import Budget
from evosearch.study import SearchSettings

PORTFOLIO, LINEAR, PLANS = "portfolio", "linear heads", "changes of plan"
# Of the time at effort 1: the most for the portfolio, and for one genome.
PORTFOLIO_SHARE, DEAREST = 0.45, 0.09
# Of the other time: the most for these, since many more would only fit the validation data.
SHARES = {LINEAR: 0.04, PLANS: 0.12}
QUICK = 2  # times the average: about what a child costs that inherits its weights
FAMILIES_SHARE = 0.3  # is set aside for new networks, equally for each family; all share the rest


class Purse:
    """Holds a pot for each kind of genome. They fill up a generation at a time.

    The last genome from a pot may overdraw it, or the cheap would always be taken over the good.
    """

    def __init__(
        self, budget: Budget, each: float, search: SearchSettings, families: Sequence[str]
    ) -> None:
        """A genome may take `each` seconds on average."""
        usual, effort = each * search.population * search.generations, search.effort or 1
        self._budget, self._seconds, self._step = budget, effort * usual, each * search.population
        self._portfolio = PORTFOLIO_SHARE * usual * min(1, effort)
        self._dearest = DEAREST * usual * max(1, effort) ** 0.5
        self._dearest_at_first = DEAREST * usual  # so that any effort affords the same portfolio
        self._families = [family for family in families if family != "linear"]
        self._spent, self._networks = Counter[str](), set[str]()
        self._filled, self._shared, self._bought = 0.0, False, 0.0
        # Where many workers wait for the driver: the least that a genome takes from its pot, so
        # that quick ones stay few. The families then have one pot.
        self.least, self._quick = 0.0, QUICK * each

    @property
    def unspent(self) -> float:
        return max(0.0, self._seconds - self._bought)

    def fill(self, shared: bool = False) -> None:
        """Allow one generation's time beyond what is spent.

        If it is `shared`, any new network may use it, however dear.
        """
        self._filled, self._shared = self._evolved + self._step, shared

    def is_too_dear(self, design: Design) -> bool:
        """Tell whether waiting would not help, so that the genome must train for less long."""
        most = self._dearest_at_first if design.operator == PORTFOLIO else self._dearest
        return self._budget.price(design) > min(most, self.unspent)

    def is_closed_to(self, design: Design) -> bool:
        """Tell without pricing it that there is no time for a genome, however it is shortened."""
        shortened = () if design.linear or self.least else (design.genome.family, PLANS)
        return all(self._left(pot) <= 0 for pot in (self._pot(design), *shortened))

    def spares_inheriting(self, design: Design) -> bool:
        """Tell whether a new network had better train in full, since workers would only wait."""
        return self.least > self._quick and design.network_id not in self._networks

    def covers(self, design: Design) -> bool:
        """Tell whether there is time for a genome."""
        left = self._left(self._pot(design))
        most = self.unspent if self._shared else min(self.unspent, self._dearest)
        return left > 0 and self._budget.price(design) <= most

    def pay(self, design: Design) -> None:
        """Count a genome, whether or not there is time for it."""
        pot, price = self._pot(design), self._budget.pay(design)
        self._bought += price
        self._spent[pot] += price if pot == PORTFOLIO else max(price, self.least)  # type: ignore[assignment]
        self._networks.add(design.network_id)

    @property
    def _evolved(self) -> float:
        return self._spent.total() - self._spent[PORTFOLIO]

    def _pot(self, design: Design) -> str:
        if design.operator == PORTFOLIO:
            return PORTFOLIO
        if design.linear or design.network_id in self._networks:
            return LINEAR if design.linear else PLANS
        return design.genome.family

    def _left(self, pot: str) -> float:
        if pot == PORTFOLIO:
            return 0.0 if self._shared else self._portfolio - self._spent[pot]
        if (self._shared or self.least) and (pot in self._families or not self._families):
            return self._filled - self._evolved
        if pot in SHARES:
            return SHARES[pot] * self._filled - self._spent[pot]
        aside = FAMILIES_SHARE * self._filled / max(1, len(self._families))
        theirs = sum(max(aside, self._spent[other]) for other in self._families if other != pot)
        common = (1 - sum(SHARES.values())) * self._filled - theirs
        return max(aside, common) - self._spent[pot]
