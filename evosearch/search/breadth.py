"""How many genomes train at once, and what a search says where that leaves workers idle."""

import math

from evosearch.runs import Journal
from evosearch.search.budget import Budget
from evosearch.search.purse import Purse
from evosearch.study import SearchSettings

SPARE = 1.25  # genomes for each worker, so that none waits for a proposal
LEAST_GENERATIONS = 8  # with more genomes at once than this allows, few would have scored parents
PLANNED_A_GENOME = 3  # where time is the limit, since about a third of the planned are affordable
DRIVER_SECONDS = 0.02  # for one genome, during which no other worker can be given one
IDLE = 0.6  # of their time in fits, below which the workers are said to be too many


class Breadth:
    """Decides between generations and steady state, in which a genome starts whenever one ends."""

    def __init__(
        self, settings: SearchSettings, journal: Journal, budget: Budget, purse: Purse | None
    ) -> None:
        self._settings, self._journal, self._budget, self._purse = settings, journal, budget, purse
        self.at_once = 0  # in steady state, and otherwise 0
        self._workers, self._since = 0, (0.0, 0.0)

    def follow(self, workers: int) -> None:
        """Suit the search to this many workers. It never returns to generations."""
        if workers == self._workers:
            return
        settings, was, self._workers = self._settings, self.at_once, workers
        self._since = self._journal.elapsed, self._budget.trained
        wanted, crowded = math.ceil(SPARE * workers), workers > settings.population
        depth = LEAST_GENERATIONS * (PLANNED_A_GENOME if self._purse else 1)
        long = settings.planned > LEAST_GENERATIONS * settings.population
        if settings.strategy == "steady-state":
            self.at_once = wanted
        elif settings.strategy == "auto" and (was or (crowded and long)):
            self.at_once = min(wanted, max(settings.population, settings.planned // depth))
            if not was:
                self._journal.add("steady", "steady", workers=workers)
                self._say(
                    f"There are {workers} workers for a population of {settings.population}, so a "
                    "genome starts whenever one ends, and two runs with one seed can differ. For "
                    'generations that repeat exactly, set search.strategy = "nsga2".'
                )
        if self._purse and self.at_once and crowded:
            self._purse.least = DRIVER_SECONDS * workers
        if (at_once := self.at_once or settings.population) < workers:
            effort = depth * wanted / (settings.population * settings.generations)
            mend = f"search.effort to {math.ceil(effort)}"
            self._say(
                f"This search trains {at_once} genomes at once, so some of the {workers} workers "
                f"will wait. Raise {mend if settings.strategy == 'auto' else 'search.population'}, "
                "or ask for fewer workers."
            )

    def close(self) -> None:
        """Say if there were genomes enough, and the workers waited all the same."""
        began, before = self._since
        busy = (self._budget.trained - before) / max(self._journal.elapsed - began, 1e-9)
        if (
            self.at_once >= self._workers > self._settings.population
            and busy < IDLE * self._workers
        ):
            self._say(
                f"On average {busy:.0f} of the {self._workers} workers were training: the genomes "
                "were too few, or ended faster than one driver can hand them out. Ask for fewer "
                "workers, or search larger networks."
            )

    def _say(self, message: str) -> None:
        self._journal.add("notice", message=message)
