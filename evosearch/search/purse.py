"""Shares out the processor time that a space allows, so that new networks get most of it."""

from collections import Counter
from collections.abc import Sequence

from evosearch.genomes import Design
from evosearch.search.budget import Budget
from evosearch.study import SearchSettings

LINEAR, PLANS = "linear heads", "changes of plan"
# The most that these may take, since many more of them would only fit the validation data.
SHARES = {LINEAR: 0.04, PLANS: 0.14}
FAMILIES_SHARE = 0.24  # is set aside for new networks, equally for each family; all share the rest
DEAREST = 0.09  # of the usual time: the most that one genome may take; it grows with the effort
AT_FIRST = 0.55  # of each share of the usual time; the rest comes as the search goes on


class Purse:
    """Holds a pot for each kind of genome, which fills up as genomes are proposed.

    When nothing can be bought, a `stretch` of 1 fills the pots, and one of 2 pours them together.
    """

    def __init__(
        self, budget: Budget, each: float, search: SearchSettings, families: Sequence[str]
    ) -> None:
        """A genome may take `each` seconds on average."""
        usual, effort = each * search.population * search.generations, search.effort or 1
        self._budget, self._seconds, self._planned = budget, effort * usual, search.planned
        self._at_first, self._dearest = AT_FIRST / max(1, effort), DEAREST * usual * effort**0.5
        self._families = [family for family in families if family != "linear"]
        self._spent, self._networks = Counter[str](), set[str]()
        self._count = self.stretch = 0

    @property
    def unspent(self) -> float:
        return max(0.0, self._seconds - self._spent.total())

    def is_too_dear(self, design: Design) -> bool:
        """Tell whether waiting would not help, so that the genome must train for less long."""
        return self._budget.price(design) > min(self._dearest, self.unspent)

    def buy(self, design: Design) -> bool:
        """Count a genome if there is time for it, and tell whether there was."""
        most = min(self.unspent, self._left(self._pot(design)))
        if affordable := self._budget.price(design) <= most:
            self.pay(design)
        return affordable

    def pay(self, design: Design) -> None:
        """Count a genome, whether or not there is time for it."""
        self._spent[self._pot(design)] += self._budget.pay(design)  # type: ignore[assignment]
        self._networks.add(design.network_id)
        self._count += 1

    def _pot(self, design: Design) -> str:
        if design.linear or design.network_id in self._networks:
            return LINEAR if design.linear else PLANS
        return design.genome.family

    def _left(self, pot: str) -> float:
        if self.stretch > 1:
            return self.unspent
        filled = self._at_first + (1 - self._at_first) * self._count / self._planned
        share = 1 if self.stretch else filled
        if pot in SHARES:
            return share * SHARES[pot] * self._seconds - self._spent[pot]
        aside = share * FAMILIES_SHARE * self._seconds / max(1, len(self._families))
        theirs = sum(max(aside, self._spent[other]) for other in self._families if other != pot)
        return share * (1 - sum(SHARES.values())) * self._seconds - theirs - self._spent[pot]
